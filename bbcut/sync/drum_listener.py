"""Listens to the audio input for `--follow`, away from the sound process."""

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from bbcut.analysis.follow import make_tracker
from bbcut.analysis.follow.downbeats import DownbeatFinder
from bbcut.engine.tables import Samples
from bbcut.sync.messages import DrummerBeat

_LEAST_CONFIDENCE = 0.3
_logger = logging.getLogger(__name__)


class DrumReader:
    """Turns audio into the drummer's beats, counted as we play them."""

    def __init__(self, rate: int) -> None:
        self.ratio = 1.0  # our beats to each of the drummer's
        self._rate = rate
        self._tracker, self._downbeats = make_tracker(rate), DownbeatFinder(rate)
        self._fed_frames = 0
        self._anchor: float | None = None  # a beat of the drummer's that is also one of ours

    def read(self, samples: Samples, first_frame: int) -> DrummerBeat | None:
        """The latest sure beat, if these samples give one."""
        start_seconds = (first_frame - self._fed_frames) / self._rate  # the tracker's time zero, which a gap moves
        self._fed_frames += len(samples)
        self._downbeats.hear(samples)
        reading, ratio = self._tracker.feed(samples), self.ratio
        if not reading or reading.beat_seconds is None or reading.confidence < _LEAST_CONFIDENCE:
            return None
        period, stride = 60 / reading.bpm, max(round(1 / ratio), 1)
        missed = 0 if self._anchor is None else round((reading.beat_seconds - self._anchor) / period) % stride
        self._anchor = reading.beat_seconds - missed * period
        # Bars are looked for at the slower of the two counts: each of its bar lines is one of ours.
        place = self._downbeats.place_of(self._anchor, reading.bpm / stride)
        return DrummerBeat(start_seconds + self._anchor, reading.bpm * ratio, place and place * ratio * stride)


class DrumListener:
    """Reads the drummer in a thread of its own, and sends each beat."""

    def __init__(self, rate: int, send: Callable[[DrummerBeat], None]) -> None:
        self._reader, self._send = DrumReader(rate), send
        self._heard: SimpleQueue[tuple[list[Samples], int] | None] = SimpleQueue()
        threading.Thread(target=self._run, daemon=True).start()

    def hear(self, blocks: list[Samples], first_frame: int = 0) -> None:
        if blocks:
            self._heard.put((blocks, first_frame))

    def scale_tempo(self, factor: float) -> str:
        self._reader.ratio = min(max(self._reader.ratio * factor, 0.5), 2)
        return f"Playing {self._reader.ratio:g} beats to each of the drummer's."

    def close(self) -> None:
        self._heard.put(None)

    def _run(self) -> None:
        while (heard := self._heard.get()) is not None:
            try:
                if beat := self._reader.read(np.concatenate(heard[0]), heard[1]):
                    self._send(beat)
            except Exception:  # one strange sound must not end the following
                _logger.exception("The drummer could not be read.")
