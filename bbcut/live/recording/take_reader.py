"""Turns a take's records back into messages. Every number is checked, since the file may have been edited."""

import base64
from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from bbcut.core.actions import ACTIONS, Set, checked_pad
from bbcut.core.breaks import Break, Kit, OneShot, Slice
from bbcut.core.events import DRUMS, EVENT_PARAMETERS, Event
from bbcut.core.limits import MAX_LAYERS, MAX_OUTPUT_SECONDS, MAX_SOURCE_SECONDS
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS
from bbcut.engine.sounds import LayerSound, Tape, kit_tables
from bbcut.engine.tables import Samples
from bbcut.live.messages import Cuts, End, LayerPlan, Scene, SequencerMessage, Steer, Tempos, Transport

_beat = Parameter("beat", 0.0, -1e3, 1e8).check
_exact_beat = Parameter("beat", Fraction(0), -1e3, 1e8).check
_seconds = Parameter("seconds", 0.0, 0, 2 * MAX_SOURCE_SECONDS).check
_share = Parameter("share", 0.0, 0, 1).check
_speed = Parameter("speed", 1.0, 1e-3, 1e3).check
_source_rate = Parameter("rate", 44100, 1000, 1_000_000).check
_bpm, _volume = GLOBAL_PARAMETERS["bpm"].check, GLOBAL_PARAMETERS["volume"].check
_EVENT_FIELDS: dict[str, Callable[[Any], Any]] = {
    **{key: parameter.check for key, parameter in EVENT_PARAMETERS.items()},
    **dict.fromkeys(("beat", "length", "source", "phrase_start", "phrase_length"), _exact_beat),
    **dict.fromkeys(("block", "luck"), int),
    **dict.fromkeys(("exact", "leads_on"), bool),
    "layer": Parameter("layer", 0, 0, MAX_LAYERS - 1).check,
    "drum": Parameter("drum", "kick", choices=DRUMS).check,
    "source_seconds": _seconds,
    "values": lambda values: _sound_values(values),
}


class TakeReader:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._frame = Parameter("frame", 0, 0, MAX_OUTPUT_SECONDS * rate).check
        self._sounds: dict[int, list[bytes]] = defaultdict(list)
        self._breaks: dict[int, Break] = {}
        self._kits: dict[int, Kit] = {}
        self._has_layers = False

    def read(self, record: dict[str, Any]) -> tuple[int, SequencerMessage | None]:
        """A record's frame, and its message if it has one for the sequencer."""
        frame = self._frame(record.pop("frame", 0))
        if not record:
            return frame, None
        ((kind, body),) = record.items()
        return frame, getattr(self, f"_read_{kind}")(body)

    def _read_sound(self, body: dict[str, Any]) -> None:
        self._sounds[body["number"]].append(base64.b64decode(body["samples"], validate=True))

    def _read_break(self, body: dict[str, Any]) -> None:
        slices = tuple(
            Slice(
                start_seconds=_seconds(piece["start_seconds"]),
                end_seconds=_seconds(piece["end_seconds"]),
                beat=_exact_beat(piece["beat"]),
                deviation_beats=_beat(piece["deviation_beats"]),
                strength=_beat(piece["strength"]),
                drums=tuple(map(str, piece["drums"])),
            )
            for piece in body["slices"]
        )
        samples, rate, beats = self._samples(body), _source_rate(body["rate"]), _exact_beat(body["beats"])
        source = Break(name=body["name"], samples=samples, rate=rate, beats=beats, slices=slices)
        starts = [piece.start_seconds for piece in slices]
        if not 1 <= source.bpm <= 4000 or starts != sorted(starts) or max(starts, default=0) > source.seconds:
            raise ValueError
        self._breaks[body["number"]] = source

    def _read_kit(self, body: dict[str, Any]) -> None:
        takes = {
            drum: tuple(OneShot(samples=self._samples(shot), rate=_source_rate(shot["rate"])) for shot in shots)
            for drum, shots in body["takes"].items()
        }
        self._kits[body["number"]] = Kit(shots=takes)

    def _read_scene(self, body: dict[str, Any]) -> Scene:
        layers = tuple(map(self._layer, body["layers"][:MAX_LAYERS]))
        self._has_layers |= bool(layers)
        if not self._has_layers:
            raise ValueError
        beats = _exact_beat(body["beat"]), _exact_beat(body["origin"])
        return Scene(body["epoch"], *beats, Metre.parse(body["metre"]), layers, _volume(body["volume_db"]))

    def _read_cuts(self, body: dict[str, Any]) -> Cuts:
        events = [Event(**{key: _EVENT_FIELDS[key](value) for key, value in one.items()}) for one in body["events"]]
        if any(event.length <= 0 or event.index >= event.count for event in events):
            raise ValueError
        return Cuts(body["epoch"], body["layer"], events, _beat(body["until"]))

    def _read_tempos(self, body: dict[str, Any]) -> Tempos:
        return Tempos([(_beat(beat), _bpm(bpm)) for beat, bpm in body["changes"]])

    def _read_steer(self, body: dict[str, Any]) -> Steer:
        return Steer(_beat(body["beat"]), _bpm(body["bpm"]))

    def _read_transport(self, body: dict[str, Any]) -> Transport:
        return Transport(bool(body["running"]), _beat(body["beat"]))

    def _read_end(self, body: dict[str, Any]) -> End:
        return End(_beat(body["beats"]), None if body.get("beat") is None else _beat(body["beat"]))

    def _read_set(self, body: dict[str, Any]) -> Set | None:
        """A procedure's parameters have had their say already, in the cuts."""
        parameter = SOUND_PARAMETERS.get(body["key"]) or GLOBAL_PARAMETERS.get(body["key"])
        if parameter is None:
            return None
        return Set(body["layer"], parameter.name, parameter.check(body["value"]), bool(body["driven"]))

    def _read_pad(self, body: dict[str, Any]) -> SequencerMessage | None:
        if body["action"] not in ACTIONS or not ACTIONS[body["action"]].is_held:
            return None
        return checked_pad(body["action"], body["value"])._replace(velocity=_share(body["velocity"]))

    def _layer(self, layer: dict[str, Any]) -> LayerPlan:
        tape = Tape(self._breaks[layer["break"]], self._rate, _speed(layer["speed"]))
        kit = {} if layer["kit"] is None else kit_tables(self._kits[layer["kit"]], self._rate)
        return LayerPlan(layer["name"], LayerSound(tape, _sound_values(layer["values"]), kit), {}, {})

    def _samples(self, body: dict[str, Any]) -> Samples:
        samples = np.frombuffer(b"".join(self._sounds.pop(body["sound"])), "<f4").reshape(-1, 2)
        if not np.abs(samples).max() < 1e6:
            raise ValueError
        return samples.astype(np.float32)


def _sound_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: SOUND_PARAMETERS[key].check(value) for key, value in values.items()}
