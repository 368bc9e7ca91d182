"""Listens to the audio input for `--follow`, away from the sound process."""

import threading
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from bbcut.analysis.follow import make_tracker
from bbcut.engine.tables import Samples
from bbcut.sync.messages import DrummerBeat

_LEAST_CONFIDENCE = 0.3


class DrumListener:
    """Tracks the beat in a thread of its own, and sends each sure reading."""

    def __init__(self, rate: int, send: Callable[[DrummerBeat], None]) -> None:
        self.ratio = 1.0  # our beats to each of the drummer's
        self._heard: SimpleQueue[tuple[list[Samples], int] | None] = SimpleQueue()
        threading.Thread(target=self._run, args=(rate, send), daemon=True).start()

    def hear(self, blocks: list[Samples], first_frame: int = 0) -> None:
        if blocks:
            self._heard.put((blocks, first_frame))

    def scale_tempo(self, factor: float) -> str:
        self.ratio = min(max(self.ratio * factor, 0.5), 2)
        return f"Playing {self.ratio:g} beats to each of the drummer's."

    def close(self) -> None:
        self._heard.put(None)

    def _run(self, rate: int, send: Callable[[DrummerBeat], None]) -> None:
        tracker = make_tracker(rate)
        fed_frames = 0
        anchor: float | None = None  # a beat of the drummer's that is also one of ours
        while (heard := self._heard.get()) is not None:
            samples = np.concatenate(heard[0])
            start_seconds = (heard[1] - fed_frames) / rate  # the tracker's time zero, which a gap moves
            fed_frames += len(samples)
            reading = tracker.feed(samples)
            if reading and reading.beat_seconds is not None and reading.confidence >= _LEAST_CONFIDENCE:
                beat_seconds = start_seconds + reading.beat_seconds
                period, stride = 60 / reading.bpm, max(round(1 / self.ratio), 1)
                missed = 0 if anchor is None else round((beat_seconds - anchor) / period) % stride
                anchor = beat_seconds - missed * period
                send(DrummerBeat(anchor, reading.bpm * self.ratio))
