"""Listens to the audio input for `--follow`, away from the sound process."""

import threading
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from bbcut.analysis.follow import make_tracker
from bbcut.engine.tables import Samples
from bbcut.live.messages import DrummerBeat

_LEAST_CONFIDENCE = 0.3


class DrumListener:
    def __init__(self, rate: int, send: Callable[[DrummerBeat], None]) -> None:
        self.ratio = 1.0  # our beats to each of the drummer's
        self._blocks: SimpleQueue[list[Samples] | None] = SimpleQueue()
        threading.Thread(target=self._run, args=(rate, send), daemon=True).start()

    def hear(self, blocks: list[Samples]) -> None:
        if blocks:
            self._blocks.put(blocks)

    def close(self) -> None:
        self._blocks.put(None)

    def _run(self, rate: int, send: Callable[[DrummerBeat], None]) -> None:
        tracker = make_tracker(rate)
        anchor: float | None = None  # a beat of the drummer's that is also one of ours
        while (blocks := self._blocks.get()) is not None:
            reading = tracker.feed(np.concatenate(blocks))
            if reading and reading.beat_seconds is not None and reading.confidence >= _LEAST_CONFIDENCE:
                period, stride = 60 / reading.bpm, max(round(1 / self.ratio), 1)
                missed = 0 if anchor is None else round((reading.beat_seconds - anchor) / period) % stride
                anchor = reading.beat_seconds - missed * period
                send(DrummerBeat(anchor, reading.bpm * self.ratio))
