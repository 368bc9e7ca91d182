"""What every tracker shares: its readings, the cutting of a stream into steps, and the low-pass stage."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM

MIN_RATE_HZ = 4_000
MIN_LOW_PASS_HZ = 50
MIN_RANGE_RATIO = 1.1
SILENCE = 1e-4  # -80 dBFS: anything quieter is taken for no sound at all
_LOUDEST = 1e6  # far over full scale, yet safe to square in float32


@dataclass(frozen=True)
class Reading:
    """What a tracker believes at one moment. Times count from the start of the stream."""

    seconds: float
    bpm: float
    beat_seconds: float | None  # the latest beat, sounded or not; None from trackers that find no phase
    confidence: float  # 0 to 1


class Tracker(ABC):
    """Hears a stream in steps of its own, so that the readings do not depend on how the stream is cut into blocks."""

    STEP_SECONDS = 0.25
    BPM_RANGE = (40.0, 200.0)

    def __init__(
        self, rate: float, *, low_pass_hz: float | None = None, bpm_range: tuple[float, float] | None = None
    ) -> None:
        slowest, fastest = bpm_range or self.BPM_RANGE
        if not rate >= MIN_RATE_HZ:
            raise BBCutError(f"A sample rate of {rate:g} Hz is too low to track; use {MIN_RATE_HZ} Hz or more.")
        if not (MIN_BPM <= slowest <= fastest / MIN_RANGE_RATIO and fastest <= MAX_BPM):
            raise BBCutError(
                f"Cannot track from {slowest:g} to {fastest:g} bpm; give a slow and then a fast tempo "
                f"between {MIN_BPM:g} and {MAX_BPM:g}, at least {MIN_RANGE_RATIO - 1:.0%} apart."
            )
        self.rate = rate
        self.shortest_period, self.longest_period = 60 / fastest, 60 / slowest
        self._low_pass = None if low_pass_hz is None else LowPass(rate, low_pass_hz)
        self._step = np.zeros(round(self.STEP_SECONDS * rate), np.float32)
        self._filled = 0
        self._steps_heard = 0
        self._prepare()

    def feed(self, block: np.ndarray) -> Reading | None:
        """Hear a mono block of any length. Returns the newest reading made during it, if there is one."""
        readings = self.readings(block)
        return readings[-1] if readings else None

    def readings(self, block: np.ndarray) -> list[Reading]:
        """As `feed`, but returns every reading made during the block."""
        readings = []
        while len(block):
            count = min(len(block), len(self._step) - self._filled)
            self._step[self._filled : self._filled + count] = block[:count]
            self._filled, block = self._filled + count, block[count:]
            if self._filled == len(self._step):
                self._filled = 0
                self._steps_heard += 1
                samples = self._step.copy()
                samples[~(np.abs(samples) < _LOUDEST)] = 0  # one NaN from a driver must not end the performance
                samples = self._low_pass(samples) if self._low_pass else samples
                if reading := self._hear(samples, self._steps_heard * len(samples) / self.rate):
                    readings.append(reading)
        return readings

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the state for a new stream."""

    @abstractmethod
    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        """Take the step that ends at `seconds`."""


class LowPass:
    """The paper's optional stage (section 6.2), as a fourth-order Butterworth filter."""

    def __init__(self, rate: float, cutoff_hz: float) -> None:
        if not MIN_LOW_PASS_HZ <= cutoff_hz < rate / 2:
            raise BBCutError(
                f"Cannot low-pass at {cutoff_hz:g} Hz; choose from {MIN_LOW_PASS_HZ} Hz to below {rate / 2:g} Hz."
            )
        from scipy.signal import butter, sosfilt

        self._run = sosfilt
        self._sections = butter(4, cutoff_hz, fs=rate, output="sos")
        self._state = np.zeros((len(self._sections), 2))

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        # The offset keeps the filter out of denormal numbers, which are slow, when the input falls silent.
        filtered, self._state = self._run(self._sections, samples + 1e-12, zi=self._state)
        return filtered.astype(np.float32)


class Framer:
    """Overlapping frames from a stream, 100 a second. Frame n ends (n + 1) hops into the stream."""

    def __init__(self, rate: float, size: int) -> None:
        self.size = size
        self._rate = rate
        self._hop = round(rate / 100)
        self._unused = np.zeros(size - self._hop, np.float32)
        self.count = 0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The frames, (frames, size), that `samples` completes."""
        joined = np.concatenate([self._unused, samples])
        frames = sliding_window_view(joined, self.size)[:: self._hop]
        self._unused = joined[len(frames) * self._hop :]
        self.count += len(frames)
        return frames

    def centre_seconds(self, frames: np.ndarray) -> np.ndarray:
        return ((frames + 1) * self._hop - self.size / 2) / self._rate


def fft_size(rate: float, seconds: float) -> int:
    """A frame of about this duration whose FFT is quick."""
    sizes = np.outer([2, 3, 5], 2 ** np.arange(4, 20)).ravel()
    return int(sizes[np.abs(sizes - rate * seconds).argmin()])
