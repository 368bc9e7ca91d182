"""The master limiter: looks ahead, never lets a sample past the ceiling, and leaves quieter sound untouched."""

import math

import numpy as np

from bbcut.engine.sounds import CEILING
from bbcut.engine.tables import Samples

_LOOKAHEAD_SECONDS = 0.0015
# Gain reduction is counted in whole units, so that sums are exact and the block size cannot change them.
_UNITS_PER_NEPER = 1 << 28


class Limiter:
    """Listens to the first two channels. Any others are turned down with them."""

    def __init__(self, rate: int, channels: int = 2, release_db_per_second: float = 40) -> None:
        self.ceiling = CEILING
        self.delay_frames = round(_LOOKAHEAD_SECONDS * rate)
        self._release = round(release_db_per_second / 20 * math.log(10) * _UNITS_PER_NEPER / rate)
        self._held = np.zeros((self.delay_frames, channels), np.float32)
        self._reductions = np.zeros(self.delay_frames, np.int64)
        self._working = False

    def set_ceiling(self, ceiling: float) -> None:
        self._working |= ceiling != self.ceiling
        self.ceiling = ceiling

    def process(self, block: Samples, levels: Samples | None = None) -> Samples:
        """The same number of frames, `delay_frames` later. `levels` stand in for the frames' own peaks."""
        heard = block[:, :2] if levels is None else levels
        peak = max(heard.max(), -heard.min())
        if not math.isfinite(peak):
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0)
        delayed = np.concatenate((self._held, block))
        out, self._held = delayed[: len(block)], delayed[len(block) :]
        if self._working or not peak <= self.ceiling:
            self._turn_down(out, np.maximum(np.abs(block[:, 0]), np.abs(block[:, 1])) if levels is None else levels)
            np.clip(out[:, :2], -self.ceiling, self.ceiling, out=out[:, :2])
            self._working = bool(self._reductions.any() or np.abs(self._held[:, :2]).max() > self.ceiling)
        return out

    def _turn_down(self, out: Samples, levels: Samples) -> None:
        over = np.flatnonzero(levels > self.ceiling * 1.00001)  # rounding in a crossfade is not an overload
        # The margin covers what is released while the peak travels through the delay.
        needed = np.log(levels[over] / self.ceiling) * _UNITS_PER_NEPER + self._release * self.delay_frames
        needed = needed.astype(np.int64)
        # Each reduction dies away in a straight line. Work only from the first of them to the end of the last.
        carried = int(self._reductions[-1]) - self._release
        reach = max(carried, (needed + over * self._release).max(initial=0))
        first = 0 if self._reductions.any() or not len(over) else over[0]
        last = min(reach // self._release + self.delay_frames + 2, len(out))
        reaches = np.zeros(last - first, np.int64)
        reaches[over - first] = needed + over * self._release
        reaches[0] = max(reaches[0], carried)
        falling = np.maximum.accumulate(reaches) - np.arange(first, last) * self._release
        reductions = np.concatenate(([0], self._reductions, np.maximum(falling, 0, out=falling)))
        self._reductions = reductions[-self.delay_frames :]
        totals = np.cumsum(reductions)
        window = self.delay_frames + 1
        gains = np.exp((totals[:-window] - totals[window:]) / (window * _UNITS_PER_NEPER)).astype(np.float32)
        for channel in out.T:
            channel[first:last] *= gains
