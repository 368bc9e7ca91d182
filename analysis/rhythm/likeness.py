"""How alike two grooves are, whatever their tempos and kits.

A beat histogram says how a drum repeats itself. A groove also lies in how the drums answer each other, so its print
holds the correlation of every drum with every other. Two prints are compared at the tempo ratio where they fit best.
"""

import numpy as np

from bbcut.analysis.nmf import FRAME_RATE
from bbcut.analysis.rhythm.activations import fit_drums

MAX_TEMPO_RATIO = 2.0
SAME_TEMPO_RATIO = 1.04

_COMPARED_LAGS = round(3 * FRAME_RATE)
_LAGS = round(_COMPARED_LAGS * MAX_TEMPO_RATIO)
_BLUR_SECONDS = 0.018
_RATIO_STEP = 0.004
_STRETCH_COST = 0.1  # of the score, at an octave: half time is a likeness, but a lesser one
_DRUM_WEIGHTS = np.array([1.0, 1.0, 0.8])


def groove_print(mono: np.ndarray, rate: float) -> np.ndarray:
    """(9, lags): how each drum's strokes correlate with each drum's later ones. The audio is taken to loop."""
    # With no free part, every sound in a loop counts toward the drum that it is most like.
    activations = fit_drums(mono, rate, free_rank=0)[:, : round(len(mono) / rate * FRAME_RATE)]
    # Rises ignore how long a kit's drums ring, and the root evens out how hard they are hit.
    levels = np.sqrt(activations)
    rises = np.maximum(levels - np.roll(levels, 2, axis=1), 0) ** 1.5
    frames = rises.shape[1]
    blur = np.exp(-0.5 * (2 * np.pi * np.fft.rfftfreq(frames, 1 / FRAME_RATE) * _BLUR_SECONDS) ** 2)
    spectra = np.fft.rfft(rises - rises.mean(axis=1, keepdims=True)) * blur
    strengths = np.linalg.norm(spectra, axis=1)
    spectra *= (_DRUM_WEIGHTS / (strengths + 0.1 * strengths.max() + 1e-30))[:, None]  # a missing drum stays quiet
    correlations = np.fft.irfft(spectra.conj()[:, None] * spectra, frames).reshape(-1, frames) * frames
    return correlations[:, np.arange(_LAGS) % frames].astype(np.float32)


def likeness(
    query: np.ndarray, others: np.ndarray, max_ratio: float = MAX_TEMPO_RATIO
) -> tuple[np.ndarray, np.ndarray]:
    """For each of `others`, (prints, 9, lags): a score from 0 to 1, and its tempo as a multiple of the query's."""
    steps = int(np.log(max_ratio) / _RATIO_STEP)
    ratios = np.exp(np.arange(-steps, steps + 1) * _RATIO_STEP)
    lags = np.outer(ratios, np.arange(_COMPARED_LAGS))
    stretched = np.stack([np.interp(lags, np.arange(_LAGS), row) for row in query], axis=1).astype(np.float32)
    scores = _unit(others[:, :, :_COMPARED_LAGS]) @ _unit(stretched).T * (1 - _STRETCH_COST * np.abs(np.log2(ratios)))
    return np.clip(scores.max(axis=1), 0, 1), ratios[scores.argmax(axis=1)]


def _unit(prints: np.ndarray) -> np.ndarray:
    # Every drum is like itself at no lag, which tells nothing; and long lags blur when a drummer drifts.
    seconds = np.arange(_COMPARED_LAGS, dtype=np.float32) / FRAME_RATE
    weights = np.clip((seconds - 0.04) / 0.04, 0, 1) * (1 - 0.5 * seconds / seconds[-1])
    flat = (prints * weights).reshape(len(prints), -1)
    return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12)
