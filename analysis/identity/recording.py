"""A track or a break, in the form that every method here takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcut.analysis.signal import Floats, resample, to_mono

RATE_HZ = 22_050


@dataclass(frozen=True, eq=False)
class Recording:
    mono: Floats  # at RATE_HZ
    onsets: Floats  # seconds, in order

    @classmethod
    def of(cls, samples: NDArray, rate: float, onsets: ArrayLike = ()) -> "Recording":
        return cls(resample(to_mono(samples), rate, RATE_HZ), np.asarray(onsets, float))

    @property
    def seconds(self) -> float:
        return len(self.mono) / RATE_HZ

    @cached_property
    def lengths(self) -> Floats:
        """Seconds from each onset to the next, or to the end."""
        return np.diff(self.onsets, append=self.seconds)

    def pitched(self, semitones: float) -> "Recording":
        """Faster and higher, or slower and lower, as a sampler would play it."""
        speed = speed_of(semitones)
        return Recording(resample(self.mono, RATE_HZ * speed, RATE_HZ), self.onsets / speed)

    def with_at_most(self, count: int) -> "Recording":
        """With the onsets thinned to the loudest of each of `count` runs, so that every part is still heard."""
        if len(self.onsets) <= count:
            return self
        levels = np.diff(windows(self.mono, self.onsets, RATE_HZ // 40)).std(axis=1)
        runs = np.array_split(np.arange(len(levels)), count)
        return Recording(self.mono, self.onsets[[run[levels[run].argmax()] for run in runs]])


def speed_of(semitones: float) -> float:
    return float(2 ** (semitones / 12))


def windows(signal: NDArray, seconds: Floats, size: int) -> NDArray:
    """`size` samples from each time, with silence where they lie outside the signal."""
    places = np.rint(np.asarray(seconds) * RATE_HZ).astype(int)[:, None] + np.arange(size)
    return signal[places.clip(0, len(signal) - 1)] * ((places >= 0) & (places < len(signal)))
