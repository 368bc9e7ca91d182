"""The three drums' NMF activations, fitted over the bands that a recording has."""

import numpy as np

from bbcut.analysis.nmf import FREE_RANK, band_spectrogram, factorize
from bbcut.analysis.result import DRUMS
from bbcut.analysis.weights import load_model

_EMPTY = 0.01  # of the median band


def fit_drums(mono: np.ndarray, rate: float, free_rank: int = FREE_RANK) -> np.ndarray:
    """(3, frames) for kick, snare and hat.

    A break from an old sampler has no top octave. Whole templates would fit it so badly that the free part took over.
    """
    magnitudes = band_spectrogram(mono, rate)
    levels = magnitudes.mean(axis=0)
    bands = np.flatnonzero(levels >= _EMPTY * np.median(levels))[-1] + 1
    activations, _ = factorize(magnitudes[:, :bands], load_model("templates")["drums"][:, :bands], free_rank)
    return activations[:, : len(DRUMS)].T.astype(float)
