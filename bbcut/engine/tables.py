"""Stereo audio that voices read at any speed, band-limited."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

TAPS = 32
_PHASES = 1024
_MOST_SEMITONES = 42  # a lower cutoff than this is narrower than the taps can draw


@cache
def _window() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    offsets = np.arange(TAPS) - (TAPS // 2 - 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
    kaiser = np.i0(7 * np.sqrt(1 - (offsets / (TAPS / 2)) ** 2))
    return offsets.astype(np.float32), kaiser.astype(np.float32)


@cache
def _kernel(semitones_down: int) -> NDArray[np.complex64]:
    offsets, kaiser = _window()
    kernel = np.sinc(offsets * np.float32(0.9 * 2 ** (-semitones_down / 12))) * kaiser
    return (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.complex64)


def prepare_kernels() -> None:
    """Build every filter now, so that none is built while sound is playing."""
    for semitones in range(_MOST_SEMITONES + 1):
        _kernel(semitones)


def scaled(sound: Samples, left: float | Samples, right: float | Samples) -> Samples:
    """A side at a time: numpy is three times slower at broadcasting over rows of two."""
    out = np.empty(sound.shape, np.float32)
    np.multiply(sound[:, 0], left, out=out[:, 0])
    np.multiply(sound[:, 1], right, out=out[:, 1])
    return out


class Table:
    """A loop of frames. Positions wrap round its end."""

    def __init__(self, samples: Samples) -> None:
        self.frames = len(samples)
        self._padded = np.pad(np.ascontiguousarray(samples), ((TAPS, TAPS), (0, 0)), mode="wrap")

    @classmethod
    def one_shot(cls, samples: Samples) -> "Table":
        return cls(np.pad(samples, ((0, TAPS), (0, 0))))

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
        kernel = _kernel(min(round(semitones), _MOST_SEMITONES))
        ticks = np.floor(positions * _PHASES).astype(np.int64)
        first_tap = (ticks // _PHASES) % self.frames + (TAPS // 2 + 1)
        # A stereo frame is read as one complex number and a run of taps as one record, which numpy gathers fastest.
        runs = np.ndarray((len(self._padded) - TAPS + 1,), f"V{TAPS * 8}", self._padded, strides=(8,))
        taps = runs[first_tap].view(np.complex64).reshape(-1, TAPS)
        return np.vecdot(kernel.take(ticks & (_PHASES - 1), axis=0), taps).view(np.float32).reshape(-1, 2)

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
