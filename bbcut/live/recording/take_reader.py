"""Turns a take's records back into messages. Every number is checked, since the file may have been edited."""

import base64
import contextlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from bbcut.core.actions import ACTIONS, Set, checked_pad
from bbcut.core.breaks import Break, Kit, OneShot, Slice
from bbcut.core.errors import BBCutError
from bbcut.core.events import DRUMS, EVENT_PARAMETERS, Event
from bbcut.core.limits import MAX_LAYERS, MAX_OUTPUT_SECONDS, MAX_SOURCE_SECONDS
from bbcut.core.parameters import Parameter
from bbcut.core.storage import PathLike, check_version, open_text, reason
from bbcut.core.time import Metre
from bbcut.engine.parameters import BLOCK_FRAMES, GLOBAL_PARAMETERS, RATE, SOUND_PARAMETERS
from bbcut.engine.sounds import LayerSound, Tape, kit_tables
from bbcut.engine.tables import Samples
from bbcut.engine.voice_parameters import VOICE_PARAMETERS
from bbcut.live.input.history import InputBlock
from bbcut.live.messages import Cuts, End, LayerPlan, Scene, SequencerMessage, Steer, Tempos, Transport
from bbcut.live.recording.take_writer import KIND, VERSION
from bbcut.rendering.tracks import Track

_MAX_LINE_CHARACTERS = 16 << 20
_NOT_IN_VERSION_1 = {*VOICE_PARAMETERS, "output"}  # there, such a key is a script's own
_beat = Parameter("beat", 0.0, -1e3, 1e8).check
_exact_beat = Parameter("beat", Fraction(0), -1e3, 1e8).check
_seconds = Parameter("seconds", 0.0, 0, 2 * MAX_SOURCE_SECONDS).check
_share = Parameter("share", 0.0, 0, 1).check
_speed = Parameter("speed", 1.0, 1e-3, 1e3).check
_source_rate = Parameter("rate", 44100, 1000, 1_000_000).check
_input_frame = Parameter("frame", 0, -1e6, 1e11).check
_channels = Parameter("channels", 2, 2, 64).check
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


@contextlib.contextmanager
def blaming(name: PathLike, line: int) -> Iterator[None]:
    """Whatever goes wrong within is put down to a line of the take."""
    try:
        yield
    except (BBCutError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise BBCutError(f"{name} is damaged at line {line}; restore it, or cut it off there.") from None


class TakeReader:
    """Opens a take in a `with` block. Iterating gives each record's frame, and its message if it has one."""

    def __init__(self, path: PathLike, name: PathLike) -> None:
        self.name, self.line = name, 0
        self.on_scene: Callable[[int, Sequence[Track]], None] = lambda epoch, tracks: None
        self._path, self._files = path, contextlib.ExitStack()
        self._own_keys: set[tuple[str, str]] = set()  # by layer
        self._sounds: dict[int, list[bytes]] = defaultdict(list)
        self._breaks: dict[int, Break] = {}
        self._kits: dict[int, Kit] = {}
        self._has_layers = False

    def __enter__(self) -> "TakeReader":
        with contextlib.ExitStack() as files:
            self._file = files.enter_context(open_text(self._path))
            header = self._next_record() or {}
            if header.get("format") != KIND:
                remedy = "give the .take file that 'play --record' wrote beside its WAV"
                raise BBCutError(f"{self.name} is not a take; {remedy}.")
            check_version(header.get("version"), VERSION, self.name)
            with blaming(self.name, self.line):
                self.rate, self.block_frames = RATE.check(header["rate"]), BLOCK_FRAMES.check(header["block"])
                self.channels = _channels(header.get("channels", 2)) // 2 * 2
            self.seed = header["seed"] if isinstance(header.get("seed"), int) else 0
            self._is_version_1 = header["version"] == 1
            self._files = files.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._files.close()

    def __iter__(self) -> Iterator[tuple[int, SequencerMessage | None]]:
        checked_frame = Parameter("frame", 0, 0, MAX_OUTPUT_SECONDS * self.rate).check
        while (record := self._next_record()) is not None:
            with blaming(self.name, self.line):
                frame, message = checked_frame(record.pop("frame", 0)), None
                if record:
                    ((kind, body),) = record.items()
                    message = getattr(self, f"_read_{kind}")(body)
            yield frame, message

    def _next_record(self) -> dict[str, Any] | None:
        text = "\n"
        try:
            while not text.strip(" \t\n\x1a"):
                self.line += 1
                with blaming(self.name, self.line):
                    if not (text := self._file.readline(_MAX_LINE_CHARACTERS)):
                        return None
            with blaming(self.name, self.line):
                return dict(json.loads(text))
        except BBCutError:
            if self.line == 1 or not (text.endswith("\n") or len(text) == _MAX_LINE_CHARACTERS):
                return None  # it is no take at all, or its last line was cut short by a kill
            raise
        except OSError as error:
            raise BBCutError(f"Cannot read {self.name}: {reason(error)}; check the disk.") from None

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
        (metre,) = Metre.parse("{}/{}".format(*body.get("metre", (4, 4)))).signatures
        source = Break(
            name=str(body["name"]),
            samples=samples,
            rate=rate,
            beats=beats,
            slices=slices,
            metre=metre,
            beat_seconds=tuple(map(_seconds, body.get("beat_seconds", ()))),
        )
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
        tables = body["layers"][:MAX_LAYERS]
        tracks = list(map(self._track, tables))
        layers = tuple(map(self._layer, tracks, tables))
        if layers:
            self.on_scene(int(body["epoch"]), tracks)
            self._own_keys = {(table["name"], key) for table in tables for key in table.get("own_keys", ())}
        self._has_layers |= bool(layers)
        if not self._has_layers:
            raise ValueError
        beats = _exact_beat(body["beat"]), _exact_beat(body["origin"])
        return Scene(int(body["epoch"]), *beats, Metre.parse(body["metre"]), layers, _volume(body["volume_db"]))

    def _read_cuts(self, body: dict[str, Any]) -> Cuts:
        events = [Event(**{key: _EVENT_FIELDS[key](value) for key, value in one.items()}) for one in body["events"]]
        if any(event.length <= 0 or event.index >= event.count or event.layer != body["layer"] for event in events):
            raise ValueError
        return Cuts(body["epoch"], body["layer"], events, _beat(body["until"]))

    def _read_inputblock(self, body: dict[str, Any]) -> InputBlock:
        samples = np.frombuffer(base64.b64decode(body["samples"], validate=True), "<f4").reshape(-1, 2)
        if len(samples) != self.block_frames and (len(samples) or body["dry"]):
            raise ValueError
        return InputBlock(_input_frame(body["first_frame"]), samples.astype(np.float32), _share(body["dry"]))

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
        is_own = (body["layer"], body["key"]) in self._own_keys or (
            self._is_version_1 and body["key"] in _NOT_IN_VERSION_1
        )
        if parameter is None or is_own:
            return None
        return Set(body["layer"], parameter.name, parameter.check(body["value"]), bool(body["driven"]))

    def _read_pad(self, body: dict[str, Any]) -> SequencerMessage | None:
        if body["action"] not in ACTIONS or not ACTIONS[body["action"]].is_held:
            return None
        return checked_pad(body["action"], body["value"])._replace(velocity=_share(body["velocity"]))

    def _track(self, table: dict[str, Any]) -> Track:
        if not table["name"].replace("_", "0").isalnum():  # stems are named after it
            raise ValueError
        kit = None if table["kit"] is None else self._kits[table["kit"]]
        return Track(table["name"], self._breaks[table["break"]], _sound_values(table["values"]), kit)

    def _layer(self, track: Track, table: dict[str, Any]) -> LayerPlan:
        tape = Tape(track.source, self.rate, _speed(table["speed"]))
        kit = kit_tables(track.kit, self.rate) if track.kit else {}
        return LayerPlan(track.name, LayerSound(tape, dict(track.values), kit, self._is_version_1), {}, {})

    def _samples(self, body: dict[str, Any]) -> Samples:
        samples = np.frombuffer(b"".join(self._sounds.pop(body["sound"])), "<f4").reshape(-1, 2)
        if not np.abs(samples).max() < 1e6:
            raise ValueError
        return samples.astype(np.float32)


def _sound_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: SOUND_PARAMETERS[key].check(value) for key, value in values.items()}
