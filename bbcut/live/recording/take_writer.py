"""Take files: one JSON object a line, holding the seed, the breaks and every message that the sequencer was given.

Nothing is analysed or generated again, so a take sounds the same whatever becomes of its scripts and audio files.
"""

import base64
import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple, TextIO
from weakref import WeakKeyDictionary

import numpy as np

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.engine.tables import Samples
from bbcut.live.input.history import InputBlock
from bbcut.live.messages import Cuts, Scene, SequencerMessage
from bbcut.live.status import Status
from bbcut.rendering.tracks import Track

VERSION = 2
KIND = "bbcut take"
_LINE_FRAMES = 1 << 15
_EVENT_DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Event)} | {"values": {}}


class SceneContents(NamedTuple):
    """What a scene that has been sent was made of. The sound process reports only when it arrived."""

    epoch: int
    tracks: Sequence[Track]
    speeds: Sequence[float]  # of their tapes
    own_keys: Sequence[Sequence[str]]  # for each, the names of the engine's that its script uses for itself


class TakeWriter:
    def __init__(self, file: TextIO, rate: int, block_frames: int, channels: int, seed: int) -> None:
        self._file = file
        self._scene_layers: dict[int, list[dict[str, Any]]] = {}
        self._numbers: WeakKeyDictionary[Break | Kit, int] = WeakKeyDictionary()  # a set may grab break after break
        self._next_number = count()
        self._sounds = self._frame = self._marked = 0
        self._rate = rate
        header = {"format": KIND, "version": VERSION, "rate": rate, "block": block_frames, "seed": seed}
        self._write(header | {"channels": channels})

    def add(self, item: Status | SceneContents) -> None:
        if isinstance(item, SceneContents):
            self._scene_layers[item.epoch] = list(map(self._layer, item.tracks, item.speeds, item.own_keys))
            return
        for frame, message in item.journal:
            self._write({"frame": frame, type(message).__name__.lower(): self._body(message)})
        self._frame = item.frame
        if item.finished or item.frame >= self._marked + self._rate // 4:
            self.mark()

    def mark(self) -> None:
        """Note how far the set has got, so that the take renders up to there."""
        if self._frame > self._marked:
            self._marked = self._frame
            self._write({"frame": self._frame})
        self._file.flush()

    def _body(self, message: SequencerMessage) -> dict[str, Any]:
        body = message._asdict()
        if isinstance(message, Scene):
            body["layers"] = self._scene_layers.pop(message.epoch, [])
        elif isinstance(message, InputBlock):
            body["samples"] = _encoded(message.samples)
        elif isinstance(message, Cuts):
            body["events"] = [
                {key: value for key, usual in _EVENT_DEFAULTS.items() if (value := getattr(event, key)) != usual}
                for event in message.events
            ]
        return body

    def _layer(self, track: Track, speed: float, own_keys: Sequence[str]) -> dict[str, Any]:
        source, kit = track.source, track.kit
        if source not in self._numbers:
            facts = {"name": source.name, "rate": source.rate, "beats": source.beats}
            facts |= {"metre": source.metre, "beat_seconds": source.beat_seconds}
            facts |= {"sound": self._sound(source.samples), "slices": list(map(asdict, source.slices))}
            self._write({"break": facts | {"number": self._numbers.setdefault(source, next(self._next_number))}})
        if kit and kit not in self._numbers:
            takes = {
                drum: [{"rate": shot.rate, "sound": self._sound(shot.samples)} for shot in shots]
                for drum, shots in kit.shots.items()
            }
            self._write({"kit": {"number": self._numbers.setdefault(kit, next(self._next_number)), "takes": takes}})
        numbers = {"break": self._numbers[source], "kit": kit and self._numbers[kit]}
        return {"name": track.name, **numbers, "speed": speed, "values": track.values, "own_keys": own_keys}

    def _sound(self, samples: Samples) -> int:
        self._sounds += 1
        for start in range(0, len(samples), _LINE_FRAMES):
            self._write({"sound": {"number": self._sounds, "samples": _encoded(samples[start : start + _LINE_FRAMES])}})
        return self._sounds

    def _write(self, record: dict[str, Any]) -> None:
        self._file.write(json.dumps(record, separators=(",", ":"), default=_plain) + "\n")


def _encoded(samples: Samples) -> str:
    return base64.b64encode(np.ascontiguousarray(samples, "<f4").tobytes()).decode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Fraction | Metre) else repr(value)
