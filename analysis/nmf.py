"""Kick, snare and hat by partially fixed NMF (Lykartsis, Wu and Lerch 2015, section 3).

A spectrogram V is fitted as H_D W_D + H_H W_H under the generalised KL divergence. W_D holds one fixed template a drum;
the ten rows of W_H adapt to whatever else is playing. Matrices here have time down the rows.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis.result import DRUMS
from bbcut.analysis.signal import Floats, istft, resample, spectrogram, stft, to_mono, triangular_bank, warped_edges
from bbcut.analysis.weights import load_model
from bbcut.core.errors import BBCutError, brief, suggest

RATE_HZ = 44_100
WINDOW = 2048
HOP = 512
FRAME_RATE = RATE_HZ / HOP
FREE_RANK = 10

_EDGES_HZ = warped_edges(96, 10, 18_000, 229)
_MAX_ITERATIONS = 60
_TOLERANCE = 1e-3  # stop when the cost falls by less than this share in an iteration
_TINY = np.float32(1e-9)


@cache
def _bank() -> Floats:
    """Bands that sum their bins, so that the divergence weighs the spectrum as it would bin by bin."""
    bank = triangular_bank(_EDGES_HZ, WINDOW, RATE_HZ)
    return bank / bank.max(axis=0)


def band_spectrogram(mono: Floats, rate: float) -> Floats:
    """The (frames, bands) magnitudes that are factorised, and from which the templates are made."""
    return spectrogram(resample(mono, rate, RATE_HZ), WINDOW, HOP, _bank())


def factorize(magnitudes: Floats, fixed: Floats, free_rank: int = FREE_RANK) -> tuple[Floats, Floats]:
    """Activations (frames, rank) and templates (rank, bands); the first templates are `fixed`, scaled to sum to 1."""
    scale = max(float(magnitudes.mean()), 1e-12)
    target = (magnitudes / scale).astype(np.float32) + _TINY
    random = np.random.default_rng(0)
    templates = np.concatenate([fixed, random.random((free_rank, target.shape[1]))]).astype(np.float32)
    templates /= templates.sum(axis=1, keepdims=True)
    # The free part starts quiet, so that it takes what the drums cannot explain and not the drums themselves.
    shares = np.r_[np.ones(len(fixed)), np.full(free_rank, 0.01)] / len(fixed)
    activations = (target.sum(axis=1, keepdims=True) * shares).astype(np.float32)
    free = slice(len(fixed), None)
    previous = np.inf
    for _ in range(_MAX_ITERATIONS):
        activations *= (target / (activations @ templates + _TINY)) @ templates.T
        model = activations @ templates + _TINY
        ratio = target / model
        cost = float((target * np.log(ratio) - target + model).sum())
        if previous - cost < _TOLERANCE * cost:
            break
        previous = cost
        templates[free] *= activations[:, free].T @ ratio / (activations[:, free].sum(axis=0)[:, None] + _TINY)
        sums = templates[free].sum(axis=1) + _TINY
        templates[free] /= sums[:, None]
        activations[:, free] *= sums
    return activations * np.float32(scale), templates


def drum_activations(mono: Floats, rate: float, free_rank: int = FREE_RANK) -> tuple[Floats, float]:
    """How much kick, snare and hat sound in each frame, (3, frames), and the frames a second."""
    activations, _ = factorize(band_spectrogram(mono, rate), load_model("templates")["drums"], free_rank)
    return activations[:, : len(DRUMS)].T, FRAME_RATE


def isolate_drum(samples: NDArray, rate: float, drum: str, free_rank: int = 0) -> Floats:
    """`samples` with the other drums masked away, in the same shape.

    The three drums of a break sum to the break. A `free_rank` above 0 masks away a backing too.
    """
    if drum not in DRUMS:
        raise BBCutError(f"There is no drum {brief(drum)}; {suggest(str(drum), DRUMS)}")
    samples = np.asarray(samples, np.float32)
    if samples.size == 0:
        return samples.copy()
    fixed = load_model("templates")["drums"]
    activations, templates = factorize(band_spectrogram(to_mono(samples), rate), fixed, free_rank)
    index = DRUMS.index(drum)
    powers = activations**2 @ templates**2 + _TINY**2
    band_mask = (np.outer(activations[:, index], templates[index]) ** 2 + _TINY**2 / len(templates)) / powers

    # The audio is masked at its own rate, with a window of the same duration.
    hop = max(1, round(rate / FRAME_RATE))
    frames = np.rint(np.arange(len(samples) // hop + 1) * hop / rate * FRAME_RATE).astype(int)
    bins_hz = np.fft.rfftfreq(4 * hop, 1 / rate)
    spread = np.array([np.interp(bins_hz, _EDGES_HZ[1:-1], band) for band in np.eye(fixed.shape[1])], np.float32)
    mask = band_mask[np.minimum(frames, len(band_mask) - 1)] @ spread
    channels = samples.reshape(len(samples), -1).T
    masked = [istft(stft(channel, 4 * hop, hop) * mask, hop, len(samples)) for channel in channels]
    return np.stack(masked, axis=1).reshape(samples.shape)
