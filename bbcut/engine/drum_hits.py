"""A kit's one-shots as they are played: tuned, shortened and dulled once, then kept for the next hit."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bbcut.engine.samplers import Sampler, SamplerTable, to_twelve_bits
from bbcut.engine.tables import TAPS, Samples, Table, resampled, scaled

_LOG_OF_60_DB = math.log(1000)  # what a one-shot falls over its length
_STEP_FRAMES = 1536  # the least that is worked out at a time
_LONGEST_FRAMES = 1 << 19  # however far down it is tuned


def drum_table(
    shot: Table, rate: int, semitones: float, damping: float, decay: float, sampler: Sampler | None
) -> Table:
    """A one-shot to be read frame by frame. Its pitch is rounded to 10 cents, so that hits can share their tables."""
    return _variation(shot, rate, round(semitones * 10), round(damping * 24), round(decay * 100), sampler)


@lru_cache(maxsize=256)
def _variation(
    shot: Table, rate: int, tenths_up: int, semitones_duller: int, decay_percent: int, sampler: Sampler | None
) -> Table:
    step = 2 ** (tenths_up / 120)
    if sampler:
        shot, step = _sampled(shot, rate, sampler), step * sampler.hertz / rate
    elif not (tenths_up or semitones_duller) and decay_percent == 100:
        return shot
    return _Variation(shot, step, semitones_duller / 24, decay_percent / 100)


@lru_cache(maxsize=64)
def _sampled(shot: Table, rate: int, sampler: Sampler) -> Table:
    samples = resampled(shot.run(0, shot.frames), sampler.hertz / rate)
    return SamplerTable(np.pad(to_twelve_bits(samples), ((0, TAPS), (0, 0))), sampler, rate)


class _Variation(Table):
    """It is worked out only as far as it has been played, so that a new one holds up no single block."""

    def __init__(self, shot: Table, step: float, damping: float, decay: float) -> None:
        self._length = min(max(int((shot.frames - TAPS) / step * decay), 1), _LONGEST_FRAMES)
        self.frames = self._length + TAPS
        self._padded = np.zeros((self.frames + 2 * TAPS, 2), np.float32)
        self._shot, self._step, self._damping = shot, step, damping
        self._fall = _LOG_OF_60_DB * (1 - decay) / self._length
        self._made = 0

    def run(self, first: int, count: int) -> Samples:
        self._make(first + count if first >= 0 else self._length)
        return super().run(first, count)

    def interpolate(self, positions: NDArray[np.float64], step: float, damping: float) -> Samples:
        self._make(int(positions.max()) + TAPS)
        return super().interpolate(positions, step, damping)

    def _make(self, until: int) -> None:
        if self._made < min(until, self._length):
            first, last = self._made, min(max(until, self._made + _STEP_FRAMES), self._length)
            frames = np.arange(first, last, dtype=np.float64)
            sound = self._shot.interpolate(np.multiply(frames, self._step), self._step, self._damping)
            if self._fall:
                gains = np.exp(frames * -self._fall).astype(np.float32)
                sound = scaled(sound, gains, gains)
            self._padded[TAPS + first : TAPS + last] = sound
            self._made = last
