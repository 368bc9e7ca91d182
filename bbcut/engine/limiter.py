"""The master limiter: looks ahead, never lets a sample past the ceiling, and leaves quieter sound untouched."""

import math

import numpy as np

from bbcut.engine.sounds import CEILING
from bbcut.engine.tables import Samples

_LOOKAHEAD_SECONDS = 0.0015
_RELEASE_DB_PER_SECOND = 40
# Gain reduction is counted in whole units, so that sums are exact and the block size cannot change them.
_UNITS_PER_NEPER = 1 << 28


class Limiter:
    def __init__(self, rate: int, channels: int = 2) -> None:
        self.ceiling = CEILING
        self.delay_frames = round(_LOOKAHEAD_SECONDS * rate)
        self._release = round(_RELEASE_DB_PER_SECOND / 20 * math.log(10) * _UNITS_PER_NEPER / rate)
        self._held = np.zeros((self.delay_frames, channels), np.float32)
        self._reductions = np.zeros(self.delay_frames, np.int64)
        self._working = False

    def process(self, block: Samples) -> Samples:
        """The same number of frames, `delay_frames` later."""
        peak = max(block.max(), -block.min())
        if not math.isfinite(peak):
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0)
        delayed = np.concatenate((self._held, block))
        out, self._held = delayed[: len(block)], delayed[len(block) :]
        if self._working or not peak <= self.ceiling:
            out *= self._gains(block)[:, None]
            np.clip(out, -self.ceiling, self.ceiling, out=out)
            self._working = bool(self._reductions.any()) or np.abs(self._held).max() > self.ceiling
        return out

    def _gains(self, block: Samples) -> Samples:
        level = np.abs(block[:, 0])
        for channel in range(1, block.shape[1]):
            np.maximum(level, np.abs(block[:, channel]), out=level)
        over = np.flatnonzero(level > self.ceiling * 1.00001)  # rounding in a crossfade is not an overload
        needed = np.zeros(len(block), np.int64)
        # The margin covers what is released while the peak travels through the delay.
        needed[over] = np.log(level[over] / self.ceiling) * _UNITS_PER_NEPER + self._release * self.delay_frames
        needed[0] = max(needed[0], self._reductions[-1] - self._release)
        slope = np.arange(len(block)) * self._release
        reductions = np.concatenate((self._reductions, np.maximum.accumulate(needed + slope) - slope))
        self._reductions = reductions[-self.delay_frames :]
        totals = np.concatenate(([0], np.cumsum(reductions)))
        window = self.delay_frames + 1
        return np.exp((totals[:-window] - totals[window:]) / (window * _UNITS_PER_NEPER)).astype(np.float32)
