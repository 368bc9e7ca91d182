"""Copies of a break's hits that ring on, to fill the gap when the next hit is moved away."""

import math
import threading
from collections import deque

import numpy as np

from bbcut.breaks.tails import grow_tail, tail_span
from bbcut.engine.tables import TAPS, Table

_SLOWEST_DECAY_SECONDS = 0.09  # for the tail to fall by 1/e
_LEAD_IN_SECONDS = 0.05  # kept before the hit: a fade's worth, read four octaves up


class RingingHit:
    """The sound of `source` from frame `start` to `end`, with a tail. `rate` is its frames to a second of the break.

    A tail takes longer to grow than a live block lasts, so it is grown in steps while the hit itself is heard.
    """

    def __init__(self, source: Table, start: float, end: float, rate: float) -> None:
        lead, first = round(_LEAD_IN_SECONDS * rate), math.floor(start)
        sound = source.run(first - lead, lead + round(end) - first)
        kept, total = tail_span(len(sound) - lead, round(rate), _SLOWEST_DECAY_SECONDS)
        samples = np.zeros((lead + total + TAPS, 2), np.float32)
        samples[: lead + kept] = sound[: lead + kept]
        self.table = source.with_samples(samples)
        self.hit_end = end - first + lead  # where in `table` the next hit would have come
        self._tail_start = lead + kept
        tail = self.table.to_fill(self._tail_start, total - kept)
        self._steps = grow_tail(sound[lead:], round(rate), _SLOWEST_DECAY_SECONDS, tail)
        self._lock = threading.Lock()  # renders on several threads share a break's tapes

    def grow(self, position: float, step: float) -> None:
        """Take a step, or all that are left if reading up to `position` at this `step` would touch the tail."""
        with self._lock:
            if position + TAPS * (1 + step) < self._tail_start:
                next(self._steps, None)
            else:
                deque(self._steps, maxlen=0)
