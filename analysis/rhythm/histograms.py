"""Beat histograms of novelty functions, and the 19 subfeatures of each (section 3 and table 1)."""

import numpy as np

from bbcut.analysis.signal import pick_peaks

# 30 to 240 bpm in even steps of lag. Even steps of tempo would step over the peaks at the slow end.
TEMPOS_BPM = 60 / np.linspace(2.0, 0.25, 176)
SUBFEATURES = (
    *("ME", "SD", "MD", "SDD", "SK", "KU", "EN", "GM", "CD", "FL", "HFC"),
    *("A1", "A0", "P1", "P2", "P3", "RA", "SU", "SP"),
)
_TINY = 1e-9


def beat_histograms(novelties: np.ndarray, frame_rate: float, window_seconds: float | None = None) -> np.ndarray:
    """(functions, tempos): each row's autocorrelation at `TEMPOS_BPM`, as a share of that at no lag.

    With `window_seconds` it is the mean over windows of that length. Audio no longer than that, or any audio
    without it, is taken to loop, so that one bar has the histogram of many.
    """
    frames = novelties.shape[1]
    lags = 60 / TEMPOS_BPM * frame_rate
    size = round((window_seconds or 0) * frame_rate)
    if 0 < size < frames:
        windows = np.lib.stride_tricks.sliding_window_view(novelties, size, axis=1)[:, :: size // 2]
        correlations = np.fft.irfft((np.abs(np.fft.rfft(windows, 2 * size)) ** 2).mean(axis=1))[:, :size]
        correlations /= size - np.arange(size)  # fewer frames overlap at long lags
    else:
        correlations = np.fft.irfft(np.abs(np.fft.rfft(novelties)) ** 2, frames)
    known = np.arange(correlations.shape[1])
    rows = [np.interp(lags, known, row, period=len(known)) / (row[0] or 1) for row in correlations]
    return np.maximum(rows, 0)


def subfeatures(histogram: np.ndarray) -> np.ndarray:
    """The values of `SUBFEATURES` for one histogram."""
    mean, spread, total = histogram.mean(), histogram.std(), histogram.sum()
    slopes = np.diff(histogram)
    standard = (histogram - mean) / (spread + _TINY)
    shares = histogram / (total + _TINY)
    geometric_mean = np.exp(np.log(histogram + _TINY).mean())
    distribution = [
        *(mean, spread, slopes.mean(), slopes.std(), np.mean(standard**3), np.mean(standard**4)),
        -shares @ np.log2(shares + _TINY),
        *(geometric_mean, shares @ TEMPOS_BPM, geometric_mean / (mean + _TINY), histogram @ TEMPOS_BPM),
    ]

    peaks = pick_peaks(histogram, _TINY, 2)
    peaks = peaks[np.argsort(-histogram[peaks], kind="stable")]
    heights, periods = np.r_[histogram[peaks], 0, 0], np.r_[60 / TEMPOS_BPM[peaks], 0, 0]
    centroid = heights @ periods / (heights.sum() + _TINY)
    ratio = heights[1] / (heights[0] + _TINY)
    return np.array([*distribution, *heights[:2], *periods[:2], centroid, ratio, total, histogram @ histogram])
