"""The main process's part: offering the input as a break, and grabbing its last bars for analysis."""

import math
from collections import deque
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from bbcut.breaks.loading import break_from_samples
from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError
from bbcut.core.time import Metre
from bbcut.engine.tables import Table
from bbcut.live.input.history import KEPT_SECONDS, BeatMap, InputBlock, stand_in
from bbcut.live.status import Status

if TYPE_CHECKING:
    from bbcut.live.client.live_set import LiveSet

_EARLY_BEATS = 1  # a pad pressed this soon before a bar line means that bar line
_KEPT_GRABS = 8
_QUIETEST = 0.003  # about -50 dB


class InputGrabber:
    """Makes the input a set's first break. Attach it before the set starts."""

    def __init__(self, live_set: "LiveSet") -> None:
        self._live_set = live_set
        self._bars = live_set.connection.rig.input_bars
        preset, sources = live_set.selection.written.preset, live_set.break_store.sources
        if sources == [None]:  # no break was named
            sources.clear()
        sources.insert(0, stand_in(self._bars, (preset.metre if preset else Metre()).signatures[0]))
        self._ring: Table | None = None
        self._beat_map = BeatMap()
        self._heard_frames = 0
        self._peak = 0.0
        self._wanted: tuple[float, float] | None = None  # the beats to grab, once they have all been heard
        self._grabs: deque[Break] = deque()
        self._numbers = count(1)

    @property
    def badge(self) -> str:
        """The input's level, so that a missing cable shows at once."""
        return f"input {20 * math.log10(self._peak):.0f} dB" if self._peak > _QUIETEST else "input silent"

    def hear(self, status: Status) -> None:
        rate = self._live_set.ready.rate
        self._ring = self._ring or Table(np.zeros((KEPT_SECONDS * rate, 2), np.float32))
        self._beat_map.note(status.beat, status.frame, rate * 60 / status.bpm)
        self._peak *= 0.98
        for _, message in status.journal:
            if isinstance(message, InputBlock):
                self._ring.write(message.first_frame, message.samples)
                self._heard_frames = message.first_frame + len(message.samples)
                self._peak = max(self._peak, float(np.abs(message.samples).max(initial=0)))
        if not status.running:
            self._wanted = None
        if self._wanted and self._beat_map.frame_at(self._wanted[1]) <= self._heard_frames:
            first, last = map(self._beat_map.frame_at, self._wanted)
            self._wanted = None
            samples = self._ring.run(first, last - first).copy()
            self._live_set.later(lambda: self._play(samples))

    def close(self) -> None:
        """There is nothing to end."""

    def grab(self, frame: int | None) -> None:
        """Play the last whole bars before a frame, or before now, as soon as they are heard and analysed."""
        entry, status = self._live_set.launcher.feeds[0].entry, self._live_set.connection.status
        beat = status.beat if frame is None else self._beat_map.beat_at(frame)
        bar = entry.metre.bar_at(beat + _EARLY_BEATS - float(entry.origin))
        first, last = (float(entry.origin + entry.metre.bar_start(one)) for one in (bar - self._bars, bar))
        if not status.running or first < 0:
            raise BBCutError("Too few bars have been played to grab; play on.")
        if (last - first) * 60 / status.bpm > KEPT_SECONDS / 2:
            raise BBCutError(f"{self._bars} bars are too long to grab at this tempo; lower --input-bars.")
        self._wanted = (first, last)

    def _play(self, samples: np.ndarray) -> None:
        live_set = self._live_set
        if np.abs(samples).max() < _QUIETEST:
            raise BBCutError("The input was silent, so nothing was grabbed; check its cable and gain.")
        beats_per_bar = live_set.launcher.preset.metre.signatures[0][0]
        name = f"grab {next(self._numbers)}"
        grabbed = break_from_samples(
            samples, live_set.ready.rate, name=name, bars=self._bars, beats_per_bar=beats_per_bar
        )
        live_set.change(None, [grabbed])
        live_set.say(f"Playing {name}, with {len(grabbed.slices)} slices, from the next {live_set.quantise}.")
        self._grabs.append(grabbed)
        if len(self._grabs) > _KEPT_GRABS:
            live_set.break_store.forget(self._grabs.popleft())
