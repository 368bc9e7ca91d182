"""Take files: one JSON object a line, holding the seed, the breaks and every message that the sequencer was given.

Nothing is analysed or generated again, so a take sounds the same whatever becomes of its scripts and audio files.
"""

import base64
import contextlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, fields
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple, TextIO

import numpy as np

from bbcut.core.breaks import Break, Kit
from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.storage import PathLike, check_outputs, check_version, open_text, reason
from bbcut.core.time import Metre
from bbcut.engine.parameters import BLOCK_FRAMES, RATE
from bbcut.engine.tables import Samples
from bbcut.files.writing import open_writer
from bbcut.live.messages import Cuts, Scene, SequencerMessage
from bbcut.live.recording.take_reader import TakeReader
from bbcut.live.server.sequencer import Sequencer
from bbcut.live.status import Status
from bbcut.rendering.tracks import Track

VERSION = 1
_KIND = "bbcut take"
_LINE_FRAMES = 1 << 15
_MAX_LINE_CHARACTERS = 16 << 20
_EVENT_DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Event)} | {"values": {}}


class SceneContents(NamedTuple):
    """What a scene that has been sent was made of. The sound process reports only when it arrived."""

    epoch: int
    tracks: Sequence[Track]
    speeds: Sequence[float]  # of their tapes


class TakeWriter:
    def __init__(self, file: TextIO, rate: int, block_frames: int, seed: int) -> None:
        self._file = file
        self._scene_layers: dict[int, list[dict[str, Any]]] = {}
        self._numbers: dict[Break | Kit, int] = {}
        self._sounds = self._marked = 0
        self._rate = rate
        self._write({"format": _KIND, "version": VERSION, "rate": rate, "block": block_frames, "seed": seed})

    def add(self, item: Status | SceneContents) -> None:
        if isinstance(item, SceneContents):
            self._scene_layers[item.epoch] = list(map(self._layer, item.tracks, item.speeds))
            return
        for frame, message in item.journal:
            self._write({"frame": frame, type(message).__name__.lower(): self._body(message)})
        if item.finished or item.frame >= self._marked + self._rate // 4:
            self._marked = item.frame
            self._write({"frame": item.frame})
            self._file.flush()

    def _body(self, message: SequencerMessage) -> dict[str, Any]:
        body = message._asdict()
        if isinstance(message, Scene):
            body["layers"] = self._scene_layers.pop(message.epoch, [])
        elif isinstance(message, Cuts):
            body["events"] = [
                {key: value for key, usual in _EVENT_DEFAULTS.items() if (value := getattr(event, key)) != usual}
                for event in message.events
            ]
        return body

    def _layer(self, track: Track, speed: float) -> dict[str, Any]:
        source, kit = track.source, track.kit
        if source not in self._numbers:
            facts = {"name": source.name, "rate": source.rate, "beats": source.beats}
            facts |= {"sound": self._sound(source.samples), "slices": list(map(asdict, source.slices))}
            self._write({"break": facts | {"number": self._numbers.setdefault(source, len(self._numbers))}})
        if kit and kit not in self._numbers:
            takes = {
                drum: [{"rate": shot.rate, "sound": self._sound(shot.samples)} for shot in shots]
                for drum, shots in kit.shots.items()
            }
            self._write({"kit": {"number": self._numbers.setdefault(kit, len(self._numbers)), "takes": takes}})
        numbers = {"break": self._numbers[source], "kit": kit and self._numbers[kit]}
        return {"name": track.name, **numbers, "speed": speed, "values": track.values}

    def _sound(self, samples: Samples) -> int:
        self._sounds += 1
        for start in range(0, len(samples), _LINE_FRAMES):
            data = np.ascontiguousarray(samples[start : start + _LINE_FRAMES], "<f4").tobytes()
            self._write({"sound": {"number": self._sounds, "samples": base64.b64encode(data).decode()}})
        return self._sounds

    def _write(self, record: dict[str, Any]) -> None:
        self._file.write(json.dumps(record, separators=(",", ":"), default=_plain) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Fraction | Metre) else repr(value)


def render_take(path: PathLike, output: PathLike, depth: int, progress: Callable[[float], None]) -> float:
    """Write the performance again, and return its length in seconds."""
    check_outputs([output], [path])
    with contextlib.ExitStack() as stack:
        records = _records(stack.enter_context(open_text(path)), path, progress)
        number, header = next(records, (0, {"format": None}))
        if header.get("format") != _KIND:
            raise BBCutError(f"{path} is not a take; give the .take file that 'play --record' wrote beside its WAV.")
        check_version(header.get("version"), VERSION, path)
        with _blaming(path, number):
            rate, block_frames = RATE.check(header["rate"]), BLOCK_FRAMES.check(header["block"])
        writer = stack.enter_context(open_writer(output, rate, depth))
        sequencer, reader = Sequencer(rate, block_frames), TakeReader(rate)
        stack.callback(sequencer.engine.close)
        for number, record in records:
            with _blaming(path, number):
                frame, message = reader.read(record)
            while sequencer.engine.frame < frame and not sequencer.finished:
                writer.write(sequencer.for_the_record(sequencer.process()))
            if message is not None:
                with _blaming(path, number):
                    sequencer.take(message)
        if not writer.frames:
            raise BBCutError(f"{path} ends before any sound was played; there is nothing to render.")
        return writer.frames / rate


@contextlib.contextmanager
def _blaming(path: PathLike, line: int) -> Iterator[None]:
    try:
        yield
    except (BBCutError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise BBCutError(f"{path} is damaged at line {line}; restore it, or cut it off there.") from None


def _records(file: TextIO, path: PathLike, progress: Callable[[float], None]) -> Iterator[tuple[int, Any]]:
    size = max(os.fstat(file.fileno()).st_size, 1)
    for number in count(1):
        line = "\n"
        try:
            with _blaming(path, number):
                line = file.readline(_MAX_LINE_CHARACTERS)
                if not line:
                    return
                if not line.strip(" \t\n\x1a"):
                    continue
                record = dict(json.loads(line))
        except BBCutError:
            if number == 1 or not (line.endswith("\n") or len(line) == _MAX_LINE_CHARACTERS):
                return  # it is no take at all, or its last line was cut short by a kill
            raise
        except OSError as error:
            raise BBCutError(f"Cannot read {path}: {reason(error)}; check the disk.") from None
        progress(min(file.buffer.tell() / size, 1) if file.seekable() else 0)
        yield number, record
