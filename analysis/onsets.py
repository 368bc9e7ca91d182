"""Onsets, ghost notes included, placed on the start of their attack."""

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis import attacks
from bbcut.analysis.signal import Floats, mel_bank, moving_mean, peak_positions, pick_peaks, spectrogram
from bbcut.analysis.sound import RATE_HZ, prepare


def find_onsets(samples: NDArray, rate: float, *, sensitivity: float = 0.5, min_slice_seconds: float = 0.03) -> Floats:
    """The times of the onsets in seconds."""
    sound = prepare(samples, rate)
    if not len(sound.mono):
        return np.zeros(0)
    levels = np.log1p(20 * spectrogram(sound.mono, 1024, 320, mel_bank(64, 1024, RATE_HZ)))
    flux = np.maximum(np.diff(levels, axis=0, prepend=levels[:1]), 0).mean(axis=1)
    peaks = pick_peaks(flux, moving_mean(flux, 8) + 0.1 * (1.05 - sensitivity), max(2, round(min_slice_seconds * 100)))
    times = attacks.refine(sound.mono, peak_positions(flux, peaks) / 100 + 0.003)
    return np.maximum(times + sound.origin_seconds, 0)
