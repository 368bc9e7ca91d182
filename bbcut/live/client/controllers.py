"""The main process's part in MIDI control: choosing and saving maps, and keeping the pads lit."""

import logging
import threading
import time
from collections.abc import Collection, Mapping

from bbcut.control.controller import PortMaps
from bbcut.control.known_devices import device_maps, is_auto, map_for
from bbcut.control.lights import Lights
from bbcut.control.mappings import ControllerMap
from bbcut.control.maps import read_map, save_map
from bbcut.control.wiring import Display
from bbcut.core.storage import PathLike
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.now_playing import pad_states
from bbcut.live.rig import Rig
from bbcut.live.status import Status

_FRAME_SECONDS = 1 / 30
_OPENING_SECONDS = 0.25  # for the port of the lights, which would hold up the first ticks of the clock


class MidiControllers:
    """Reads the map at once, so that a mistake in it is told before anything plays."""

    _live_set: LiveSet

    def __init__(self, given_map: PathLike | None, rig: Rig) -> None:
        self._given_map, self._rig = given_map, rig
        self._maps: list[ControllerMap] = []  # for each port
        self._lights: list[Lights] = []
        self._closed = threading.Event()
        if rig.midi_in or given_map is not None:
            self._usual_map = read_map(None if is_auto(given_map) else given_map)

    @property
    def is_connected(self) -> bool:
        """Whether there is a controller to learn from."""
        return bool(self._maps)

    @property
    def programs(self) -> Mapping[int, str]:
        """The presets that the maps pin to program numbers, from 0."""
        return {number: name for mapping in reversed(self._maps) for number, name in mapping.programs.items()}

    def label(self, targets: Collection[str]) -> str:
        """The knob that turns a parameter, given all the names that a map may call it by."""
        labels = [knob.label for mapping in self._maps for knob in mapping.knobs if knob.target in targets]
        return labels[-1] if labels else ""

    def start(self, live_set: LiveSet) -> None:
        """Once the ports are open, and before the music begins."""
        self._live_set = live_set
        if not (ports := live_set.ready.controllers):
            return
        known = device_maps() if self._given_map is None or is_auto(self._given_map) else []
        for port in ports:
            own = map_for(port, known)
            if own and self._given_map is None and own != self._usual_map:
                live_set.say(f"There is a map made for {port}; play with --map {own.name} to use it.")
            self._maps.append(own if own and self._given_map is not None else self._usual_map)
        self._lights = list(map(Lights, self._maps))
        set_up = [lights.display(place, None) for place, lights in enumerate(self._lights) if lights.has_output]
        live_set.connection.send(PortMaps(tuple(self._maps)), *set_up)
        if set_up:
            time.sleep(_OPENING_SECONDS if self._rig.clock_out else 0)
            threading.Thread(target=self._keep_lit, daemon=True).start()

    def hear(self, status: Status) -> None:
        """Saves what has been learnt."""
        if learnt := status.learnt:
            self._maps = [learnt if mapping.name == learnt.name else mapping for mapping in self._maps]
            self._lights = list(map(Lights, self._maps))
            self._live_set.later(lambda: self._live_set.say(f"Learnt, and saved in {save_map(learnt)}."))

    def close(self) -> None:
        """The MIDI process puts the devices back, so that it happens however this one ends."""
        self._closed.set()

    def _keep_lit(self) -> None:
        shown: dict[int, Display] = {}
        has_failed = False
        while not self._closed.wait(_FRAME_SECONDS):
            try:
                states = pad_states(self._live_set) if self._live_set.launcher.feeds else None
            except Exception:  # read while other threads change it; the next frame will do
                if not has_failed:
                    logging.getLogger(__name__).exception("The lights missed a frame")
                has_failed = True
                continue
            for place, lights in enumerate(self._lights):
                display = lights.display(place, states)
                if lights.has_output and display != shown.get(place):
                    shown[place] = display
                    self._live_set.connection.send(display)
