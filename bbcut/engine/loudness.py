"""Integrated loudness and true peaks, after ITU-R BS.1770."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbcut.engine.tables import Samples

TRUE_PEAK_MARGIN_FRAMES = 16  # how far `true_peaks` looks each way
_OVERSAMPLING = 8  # the standard's 4 can read 0.5 dB low on cymbals
_OFFSET_LU = -0.691
_GATE_LUFS = -70
_RELATIVE_GATE = 0.1  # 10 LU, as a ratio of powers
_HOPS_PER_WINDOW = 4  # a window is 400 ms
_BINS_PER_LU = 100
_BINS = 120 * _BINS_PER_LU


@cache
def _k_weighting(rate: int, size: int) -> NDArray[np.complex64]:
    """The standard's shelf and high-pass at each bin of a transform, fitted to any rate with De Man's constants."""
    tangents = 1j * np.tan(np.pi * np.fft.rfftfreq(size) * (1 - 1e-12))
    s = tangents / math.tan(math.pi * 1681.974451 / rate)
    lift, q = 10 ** (3.999843854 / 20), 0.707175237
    shelf = (lift * s * s + lift**0.499666774 / q * s + 1) / (s * s + s / q + 1)
    s = tangents / math.tan(math.pi * 38.13547088 / rate)
    high_pass = 1.005 * s * s / (s * s + s / 0.500327037 + 1)
    return (shelf * high_pass).astype(np.complex64)


class LoudnessMeter:
    """Takes mono or stereo blocks of any length. Windows are counted in a histogram, so memory does not grow."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._hop_frames = round(rate / 10)
        self._size = 1 << (8 * self._hop_frames).bit_length()
        self._hops_at_once = self._size // self._hop_frames - 1  # one more comes first, for the filters to settle
        self._waiting: Samples | None = None  # a row a channel: the last hop measured, and what has come since
        self._recent: NDArray[np.float64] = np.zeros(0)  # the powers of the hops that later windows need
        self._counts = np.zeros(_BINS)
        self._powers = np.zeros(_BINS)

    def add(self, block: Samples) -> None:
        rows = np.atleast_2d(block.T)
        if self._waiting is None:
            self._waiting = np.zeros((len(rows), self._hop_frames), np.float32)
        self._waiting = np.concatenate((self._waiting, rows), axis=1, dtype=np.float32)
        while self._waiting.shape[1] >= (self._hops_at_once + 1) * self._hop_frames:
            self._measure(self._hops_at_once)

    @property
    def lufs(self) -> float:
        """Of all that has been added: minus infinity for silence. Less than 400 ms is measured as one window."""
        if self._waiting is None:
            return -math.inf
        self._measure(self._waiting.shape[1] // self._hop_frames - 1)
        if len(self._recent) < _HOPS_PER_WINDOW:
            rest = self._weighted_squares(self._waiting)
            frames = len(self._recent) * self._hop_frames + len(rest)
            return _to_lufs((self._recent.sum() * self._hop_frames + rest.sum()) / max(frames, 1))
        if not self._counts.any():
            return -math.inf
        passes = self._powers > self._counts * (self._powers.sum() / self._counts.sum() * _RELATIVE_GATE)
        return _to_lufs(self._powers[passes].sum() / self._counts[passes].sum())

    def _weighted_squares(self, rows: Samples) -> Samples:
        """Summed over the channels, for each frame after the first hop."""
        spectra = np.fft.rfft(rows, self._size) * _k_weighting(self._rate, self._size)
        weighted = np.fft.irfft(spectra)[:, self._hop_frames : rows.shape[1]]
        return (weighted * weighted).sum(axis=0)

    def _measure(self, hops: int) -> None:
        assert self._waiting is not None
        squares = self._weighted_squares(self._waiting[:, : (hops + 1) * self._hop_frames])
        self._waiting = self._waiting[:, hops * self._hop_frames :]
        powers = np.concatenate((self._recent, squares.reshape(hops, self._hop_frames).mean(axis=1, dtype=float)))
        for end in range(max(len(self._recent) + 1, _HOPS_PER_WINDOW), len(powers) + 1):
            power = powers[end - _HOPS_PER_WINDOW : end].mean()
            if (lufs := _to_lufs(power)) > _GATE_LUFS:
                place = min(int((lufs - _GATE_LUFS) * _BINS_PER_LU), _BINS - 1)
                self._counts[place] += 1
                self._powers[place] += power
        self._recent = powers[-_HOPS_PER_WINDOW:]


def _to_lufs(power: float) -> float:
    return _OFFSET_LU + 10 * math.log10(power) if power > 0 else -math.inf


def loudness_lufs(samples: Samples, rate: int) -> float:
    """The integrated loudness of mono or stereo samples."""
    meter = LoudnessMeter(rate)
    meter.add(samples)
    return meter.lufs


@cache
def _interpolators() -> Samples:
    """A windowed sinc for each place from half a frame before a sample to half a frame after it."""
    taps = np.arange(-TRUE_PEAK_MARGIN_FRAMES, TRUE_PEAK_MARGIN_FRAMES + 1)
    offsets = taps - (np.arange(_OVERSAMPLING)[:, None] / _OVERSAMPLING - 0.5)
    window = np.i0(7 * np.sqrt(1 - (offsets / (TRUE_PEAK_MARGIN_FRAMES + 1)) ** 2)) / np.i0(7)
    return (np.sinc(offsets) * window).astype(np.float32)


def true_peaks(block: Samples) -> Samples:
    """The highest that any channel's wave goes near each frame, but for the margin at each end."""
    frames = len(block) - 2 * TRUE_PEAK_MARGIN_FRAMES
    peaks = np.zeros(frames, np.float32)
    for channel in block.T:
        shifted = np.lib.stride_tricks.sliding_window_view(np.ascontiguousarray(channel), frames)
        np.maximum(peaks, np.abs(_interpolators() @ np.ascontiguousarray(shifted)).max(axis=0), out=peaks)
    return peaks
