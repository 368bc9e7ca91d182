"""Turns controllers' messages into actions and settings, by their maps."""

from collections.abc import Callable
from typing import NamedTuple

from bbcut.control.knobs import Control, Knob, NrpnSelection, Turn
from bbcut.control.learning import KnobLearner
from bbcut.control.mappings import ControllerMap, PadMapping
from bbcut.control.midi_messages import ALL_SOUND_OFF, CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE, is_panic
from bbcut.control.wiring import LOST, Heard
from bbcut.core.actions import Pad, Set

FindControl = Callable[[str], Control | None]  # what a target is now, or None if the preset has no such parameter


class PortMaps(NamedTuple):
    """A map for each controller's port, in their order."""

    maps: tuple[ControllerMap, ...]


class Controller:
    """What comes in on one port."""

    def __init__(self, mapping: ControllerMap, find: FindControl) -> None:
        self._find = find
        self._nrpn = NrpnSelection()
        self._down: dict[tuple[str, int, int], Pad] = {}  # by kind, channel and number
        self._wanted: str | Pad | None = None
        self._learner: KnobLearner | None = None  # it stays on after its first guess, to better it
        self._unlearnt = mapping
        self.use(mapping)

    @property
    def learning(self) -> str | Pad | None:
        """A target or an action, for the next control that is touched."""
        return self._wanted

    @learning.setter
    def learning(self, wanted: str | Pad | None) -> None:
        self._wanted, self._unlearnt = wanted, self.map
        self._learner = KnobLearner(wanted) if isinstance(wanted, str) else None

    def use(self, mapping: ControllerMap) -> None:
        """Change the map. Pads that are down still end what they began."""
        self.map = mapping
        self._knobs = list(map(Knob, mapping.knobs))

    def hear(self, message: bytes, seconds: float = 0.0) -> list[Set | Pad]:
        """What one message amounts to."""
        if message == LOST:
            return self._let_go()
        kind, channel = message[0] & 0xF0, (message[0] & 15) + 1
        if is_panic(message) and not (kind == CONTROL_CHANGE and self._is_own_use(channel, *message[1:])):
            return [*self._let_go(), Pad("panic")]
        if kind == PROGRAM_CHANGE and len(message) == 2:
            return [self._pad_at("program", channel, message[1]) or Pad("program", message[1])]
        if kind not in (NOTE_ON, NOTE_OFF, CONTROL_CHANGE) or len(message) != 3:
            return []
        _, number, data = message
        if kind != CONTROL_CHANGE:
            return [*self._press("note", channel, number, data if kind == NOTE_ON else 0)]
        turn = Turn(channel, number, data, self._nrpn.hear(channel, number, data), seconds)
        if self._learns_knob(turn):
            return []
        return [*self._turn(turn), *self._press("cc", channel, number, data)]

    def _is_own_use(self, channel: int, cc: int, data: int) -> bool:
        """Some gear has knobs and buttons on the numbers that MIDI keeps for panic."""
        if self._wanted and data and cc >= ALL_SOUND_OFF:
            return True
        is_a_knob = any(knob.cc == cc and knob.channel in (None, channel) for knob in self.map.knobs)
        return is_a_knob or bool(self._pad_at("cc", channel, cc))

    def _let_go(self) -> list[Set | Pad]:
        down, self._down = self._down, {}
        return [pad._replace(velocity=0.0) for pad in down.values()]

    def _turn(self, turn: Turn) -> list[Set]:
        changes = []
        for knob in self._knobs:
            if knob.is_moved_by(turn) and (control := self._find(knob.mapping.target)):
                value = knob.turn(turn, control)
                if value is not None and value != control.value:
                    changes += [Set(layer, control.key, value) for layer in control.layers]
        return changes

    def _press(self, kind: str, channel: int, number: int, data: int) -> list[Pad]:
        control = (kind, channel, number)
        if not data:
            pad = self._down.pop(control, None)
            return [pad._replace(velocity=0.0)] if pad else []
        if isinstance(wanted := self._wanted, Pad):
            note, cc = (number, None) if kind == "note" else (None, number)
            learnt = PadMapping(note=note, cc=cc, channel=channel, action=wanted.action, value=wanted.value)
            self.use(self.map.learning(learnt))
            self.learning = None
            return []
        pad = self._pad_at(kind, channel, number)
        if not pad or (kind == "cc" and control in self._down):  # in CC mode a pad sends its pressure while held
            return []
        self._down[control] = pad
        return [pad._replace(velocity=data / 127)]

    def _pad_at(self, kind: str, channel: int, number: int) -> Pad | None:
        for mapping in self.map.pads:
            if mapping.kind == kind and mapping.channel in (None, channel) and number in mapping.numbers:
                return mapping.pad_at(number)
        return None

    def _learns_knob(self, turn: Turn) -> bool:
        if not (learner := self._learner):
            return False
        last_guess = learner.guess
        learner.hear(turn)
        if learner.guess and learner.guess != last_guess:
            self._wanted = None
            self.use(self._unlearnt.learning(learner.guess))
        return last_guess is None


class Controllers:
    """Every controller's port. Those with the same map learn together."""

    def __init__(self, ports: PortMaps, find: FindControl) -> None:
        self._controllers = [Controller(mapping, find) for mapping in ports.maps]
        self._learnt: ControllerMap | None = None

    @property
    def learning(self) -> str | Pad | None:
        """A target or an action, for the next control that is touched on any port."""
        return self._controllers[0].learning if self._controllers else None

    @learning.setter
    def learning(self, wanted: str | Pad | None) -> None:
        for controller in self._controllers:
            controller.learning = wanted

    def hear(self, heard: Heard) -> list[Set | Pad]:
        """What one message amounts to."""
        controller = self._controllers[heard.controller]
        mapping = controller.map
        changes = controller.hear(heard.message, heard.seconds)
        if controller.map is not mapping:
            self._learnt = controller.map
            for other in self._controllers:
                if other is not controller:
                    other.learning = None
                if other.map is mapping:
                    other.use(controller.map)
        return changes

    def take_learnt(self) -> ControllerMap | None:
        """A map that has changed since this was last asked."""
        learnt, self._learnt = self._learnt, None
        return learnt
