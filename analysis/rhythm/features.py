"""The feature vector of a recording, and the paper's sets of features within it."""

import numpy as np

from bbcut.analysis.nmf import FRAME_RATE
from bbcut.analysis.result import DRUMS
from bbcut.analysis.rhythm import novelty
from bbcut.analysis.rhythm.activations import fit_drums
from bbcut.analysis.rhythm.histograms import SUBFEATURES, beat_histograms, subfeatures

FEATURES = tuple(f"{source}.{name}" for source in (*DRUMS, *novelty.NOVELTIES) for name in SUBFEATURES)
_NOVELTY_WINDOW_SECONDS = 3.0
_EACH = len(SUBFEATURES)

FEATURE_SETS = {
    **{drum: np.arange(index * _EACH, (index + 1) * _EACH) for index, drum in enumerate(DRUMS)},
    "drums": np.arange(len(DRUMS) * _EACH),
    "novelty": np.arange(len(DRUMS) * _EACH, len(FEATURES)),
    "combined": np.arange(len(FEATURES)),
}
SELECTED_SETS = ("novelty", "combined")  # too wide to learn from whole


def rhythm_features(mono: np.ndarray, rate: float) -> np.ndarray:
    """The value of each of `FEATURES`: 57 from the three drums, then 570 from the other novelty functions."""
    histograms = [
        *beat_histograms(fit_drums(mono, rate), FRAME_RATE),
        *beat_histograms(novelty.novelty_functions(mono, rate), novelty.FRAME_RATE, _NOVELTY_WINDOW_SECONDS),
    ]
    return np.concatenate([subfeatures(histogram) for histogram in histograms])
