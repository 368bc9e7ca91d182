"""Tables that are read as two 12-bit samplers read their memory.

The SP-1200 runs at a fixed 26.04 kHz and transposes by dropping or repeating samples, which aliases. The S950 gives
each voice a clock of its own and a sixth-order low-pass, so its grit moves with the pitch. Both hold each sample until
the next. The filter's shape and corner are our choice; no converter or input filter is modelled.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcut.engine.tables import MOST_SEMITONES, PHASES, TAPS, Kernel, Samples, Table, filtered, windowed

_SP1200_HZ = 26_040
_STEPS_TO_FULL_SCALE = 2047
_S950_CORNER = 0.4  # of its clock
_DESIGN_FRAMES = 64  # a kernel is cut from an impulse response this long


class Sampler(NamedTuple):
    """A machine, and the rate at which it samples."""

    name: str
    hertz: int


def sampler_of(name: str, s950_hertz: int) -> Sampler:
    """The machine that the keys `sampler` and `sampler_rate` describe."""
    return Sampler(name, _SP1200_HZ if name == "sp1200" else s950_hertz)


def to_twelve_bits(samples: Samples) -> Samples:
    """As if recorded with the loudest peak at full scale."""
    step = np.float32(max(np.abs(samples).max() / _STEPS_TO_FULL_SCALE, 1e-12))
    return np.rint(samples / step) * step


class SamplerTable(Table):
    """A sampler's memory, holding frames at its own rate, heard at the output's `rate`."""

    sounds_as_stored = False

    def __init__(self, samples: Samples, sampler: Sampler, rate: int) -> None:
        super().__init__(samples)
        self._sampler, self._rate = sampler, rate

    def with_samples(self, samples: Samples) -> Table:
        return SamplerTable(samples, self._sampler, self._rate)

    def interpolate(self, positions: NDArray[np.float64], step: float, damping: float) -> Samples:
        if self._sampler.name == "s950":
            return self._through(_held_kernel("s950", _semitones(abs(step), damping)), positions)
        # At each tick of the fixed clock the machine plays the nearest stored frame, whatever the pitch.
        ticks_per_frame = self._sampler.hertz / self._rate
        speed = abs(step) / ticks_per_frame
        places = np.floor(positions * (PHASES / speed)).astype(np.int64)
        ticks = places // PHASES
        first, last = int(ticks.min()), int(ticks.max())
        heard = np.arange(first - TAPS // 2 + 1, last + TAPS // 2 + 1) * speed
        played = self._padded[TAPS:-TAPS].take(np.rint(heard).astype(np.int64) % self.frames, axis=0)
        kernel = _held_kernel("sp1200", _semitones(ticks_per_frame, damping))
        return filtered(played, ticks - first, kernel, places & (PHASES - 1))


def _semitones(ticks_per_frame: float, damping: float) -> int:
    """How far under half the machine's clock our own filter must cut, so that only the machine aliases."""
    return max(-36, min(round(12 * math.log2(ticks_per_frame) + 24 * damping), MOST_SEMITONES))


@cache
def _held_kernel(name: str, semitones_down: int) -> Kernel:
    """A held sample, through the machine's filter and then ours. Frequencies are shares of the machine's clock."""
    size = _DESIGN_FRAMES * PHASES
    frequencies = np.arange(math.floor(0.45 * 2 ** (-semitones_down / 12) * _DESIGN_FRAMES) + 1) / _DESIGN_FRAMES
    response = np.sinc(frequencies)
    if name == "s950":
        response /= np.sqrt(1 + (frequencies / _S950_CORNER) ** 12)
    impulse = np.fft.irfft(response.astype(np.complex64), size)
    return windowed(lambda offsets: impulse[np.floor(offsets * PHASES).astype(int)])
