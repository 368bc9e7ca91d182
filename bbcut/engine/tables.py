"""Stereo audio that voices read at any speed, band-limited."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Kernel = NDArray[np.complex64]  # a row of taps for each phase

TAPS = 32
_CHUNK_FRAMES = 768  # interpolation is fastest while its taps stay in the processor's cache
_PHASE_BITS = 10
PHASES = 1 << _PHASE_BITS
MOST_SEMITONES = 42  # a lower cutoff than this is narrower than the taps can draw


@cache
def _window() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    offsets = np.arange(TAPS) - (TAPS // 2 - 1) - (np.arange(PHASES)[:, None] + 0.5) / PHASES
    kaiser = np.i0(7 * np.sqrt(1 - (offsets / (TAPS / 2)) ** 2))
    return offsets.astype(np.float32), kaiser.astype(np.float32)


def windowed(impulse: Callable[[Samples], Samples]) -> Kernel:
    """The kernel for an impulse response, which is a function of the distance in frames."""
    offsets, kaiser = _window()
    kernel = impulse(offsets) * kaiser
    return (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.complex64)


@cache
def _kernel(semitones_down: int) -> Kernel:
    return windowed(lambda offsets: np.sinc(offsets * np.float32(0.9 * 2 ** (-semitones_down / 12))))


def prepare_kernels() -> None:
    """Build every filter now, so that none is built while sound is playing."""
    for semitones in range(MOST_SEMITONES + 1):
        _kernel(semitones)


def scaled(sound: Samples, left: float | Samples, right: float | Samples) -> Samples:
    """A side at a time: numpy is three times slower at broadcasting over rows of two."""
    out = np.empty(sound.shape, np.float32)
    np.multiply(sound[:, 0], left, out=out[:, 0])
    np.multiply(sound[:, 1], right, out=out[:, 1])
    return out


def resampled(samples: Samples, ratio: float) -> Samples:
    """The sound with `ratio` times as many frames."""
    import soxr

    return soxr.resample(samples, 1, ratio)


def filtered(frames: Samples, first_taps: NDArray[np.int64], kernel: Kernel, phases: NDArray[np.int64]) -> Samples:
    """One frame of output for each run of taps, weighted by the kernel's row for its phase."""
    # A stereo frame is read as one complex number and a run of taps as one record, which numpy gathers fastest.
    runs = np.ndarray((len(frames) - TAPS + 1,), f"V{TAPS * 8}", frames, strides=(8,))
    out = np.empty((len(phases), 2), np.float32)
    pairs = out.view(np.complex64)[:, 0]
    for first in range(0, len(phases), _CHUNK_FRAMES):
        chunk = slice(first, first + _CHUNK_FRAMES)
        taps = runs[first_taps[chunk]].view(np.complex64).reshape(-1, TAPS)
        np.vecdot(kernel.take(phases[chunk], axis=0), taps, out=pairs[chunk])
    return out


class Table:
    """A loop of frames. Positions wrap round its end."""

    sounds_as_stored = True  # at its own speed, so that `run` may stand in for `interpolate`

    def __init__(self, samples: Samples) -> None:
        self.frames = len(samples)
        ends = samples.take(np.arange(-TAPS, TAPS), axis=0, mode="wrap")
        self._padded = np.empty((self.frames + 2 * TAPS, 2), np.float32)
        np.concatenate((ends[:TAPS], samples, ends[TAPS:]), out=self._padded)

    @classmethod
    def one_shot(cls, samples: Samples) -> "Table":
        """A table whose end does not lead round to its start."""
        return cls(np.pad(samples, ((0, TAPS), (0, 0))))

    def with_samples(self, samples: Samples) -> "Table":
        """A table that is read in the same way, holding other sound."""
        return Table(samples)

    def run(self, first: int, count: int) -> Samples:
        """Consecutive frames as they are stored. The result may be a view: do not write to it."""
        first %= self.frames
        if first + count <= self.frames:
            return self._padded[TAPS + first : TAPS + first + count]
        return self._padded[TAPS:-TAPS].take(np.arange(first, first + count), axis=0, mode="wrap")

    def run_backwards(self, first: int, count: int) -> Samples:
        """The same frames as `run`, in reverse order."""
        return self.run(first, count).view(np.int64)[::-1].copy().view(np.float32)  # moves whole frames

    def interpolate(self, positions: NDArray[np.float64], step: float, damping: float) -> Samples:
        """The sound at fractional positions, filtered so that reading `step` frames at a time does not alias."""
        semitones = 12 * math.log2(max(abs(step), 1)) + 24 * damping
        return self._through(_kernel(min(round(semitones), MOST_SEMITONES)), positions)

    def _through(self, kernel: Kernel, positions: NDArray[np.float64]) -> Samples:
        ticks = np.floor(positions * PHASES).astype(np.int64)
        first_taps = ticks >> _PHASE_BITS
        if first_taps.min() < 0 or first_taps.max() >= self.frames:
            first_taps %= self.frames  # slow, and seldom needed
        first_taps += TAPS // 2 + 1
        return filtered(self._padded, first_taps, kernel, ticks & (PHASES - 1))

    def to_fill(self, first: int, count: int) -> Samples:
        """Frames to be written in place. They must be clear of both ends by `TAPS`, as the ends are stored twice."""
        return self._padded[TAPS + first : TAPS + first + count]

    def write(self, first: int, samples: Samples) -> None:
        """Record over the loop, which makes it a ring buffer."""
        body = self._padded[TAPS:-TAPS]
        first %= self.frames
        fits = min(len(samples), self.frames - first)
        body[first : first + fits] = samples[:fits]
        if first < TAPS or first + len(samples) > self.frames - TAPS:
            body[: len(samples) - fits] = samples[fits:]
            self._padded[:TAPS] = body[-TAPS:]
            self._padded[-TAPS:] = body[:TAPS]
