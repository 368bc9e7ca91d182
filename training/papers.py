"""The models of the papers' methods: Hockman's regression, and the drum templates of the NMF."""

import numpy as np
from sklearn.decomposition import PCA
from sklearn.svm import SVR

from bbcut.analysis import hockman, nmf
from bbcut.analysis.result import DRUMS
from bbcut.analysis.sound import RATE_HZ
from training import clips, kits
from training.scores import Performance

_BREAKS = 120
_COMPONENTS = 10


def fit_hockman(bank: kits.Bank, performances: list[Performance]) -> dict[str, np.ndarray]:
    """The paper learns from 29 funk breaks; these are rendered ones, drums alone."""
    random = np.random.default_rng(0)
    rows: list[np.ndarray] = []
    positions = []
    while len(rows) < _BREAKS:
        clip = clips.render(bank, performances, random, from_downbeat=True)
        beats = clip.times["beat"]
        if clip.score.style in ("funk", "breakbeat", "sped") and len(beats) and not clip.has_backing:
            rows.append(hockman.segment_features(clip.mono, hockman.eighths(beats)))
            positions.append(np.arange(2 * len(beats)) % 8 / 2)
    pca = PCA(_COMPONENTS, random_state=0).fit(features := np.concatenate(rows))
    axes = pca.components_.T / np.sqrt(pca.explained_variance_.sum())  # scaled so that the kernel's gamma is 1
    svr = SVR(gamma=1.0).fit((features - pca.mean_) @ axes, np.concatenate(positions))
    arrays = {"mean": pca.mean_, "axes": axes, "vectors": svr.support_vectors_, "weights": svr.dual_coef_[0]}
    return {name: array.astype(np.float32) for name, array in (arrays | {"intercept": svr.intercept_}).items()}


def fit_templates(bank: kits.Bank) -> dict[str, np.ndarray]:
    """For each drum, the median spectrum of the first 50 ms of every acoustic one in the bank, struck hard."""
    templates = []
    for drum in DRUMS:
        spectra = [
            nmf.band_spectrogram(layers[-1], RATE_HZ)[:5].sum(axis=0) for layers in bank.groups["acoustic", drum]
        ]
        templates.append(np.median([spectrum / spectrum.sum() for spectrum in spectra], axis=0))
    return {"drums": np.array(templates, np.float32)}
