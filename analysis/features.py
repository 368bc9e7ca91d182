"""What the networks hear. Training calls these same functions."""

from functools import cache

import numpy as np

from bbcut.analysis.signal import Floats, resample, spectrogram, triangular_bank, warped_edges
from bbcut.analysis.sound import RATE_HZ

FRAME_RATE = 100
BANDS = 80
CHROMA_RATE = 25

_WINDOW = 1024
_FLOOR = 2e-3  # of the typical loud band: levels are linear below this and logarithmic above
_PITCH_RATE_HZ = 8000
_PITCH_WINDOW = 2048
_LOWEST_NOTE = 28  # E1, as a MIDI number
_BASS_OCTAVES, _OCTAVES = 2, 6


@cache
def _level_bank() -> Floats:
    edges = warped_edges(BANDS, 15, 15_500, 350)
    tilt = np.sqrt(np.maximum(edges[1:-1], 200) / 200)  # music falls by about 3 dB an octave
    return (triangular_bank(edges, _WINDOW, RATE_HZ) * tilt).astype(np.float32)


def band_levels(mono: Floats) -> Floats:
    """Log magnitudes, (frames, BANDS), from 0 to about 8 whatever the signal's level."""
    bands = spectrogram(mono, _WINDOW, RATE_HZ // FRAME_RATE, _level_bank())
    power = (bands**2).mean(axis=1, dtype=np.float64)
    loud = np.sqrt((power**2).sum() / (power.sum() + 1e-30)) + 1e-9  # weighted by power, so rests do not count
    return np.log1p(bands / np.float32(_FLOOR * loud))


def network_input(levels: Floats, mean: Floats) -> Floats:
    """Levels against the recording's `mean` level in each band, and their rises: (frames, 2 * BANDS)."""
    rises = np.maximum(np.diff(levels, axis=-2, prepend=levels[..., :1, :]), 0)
    # A little of the mean stays in: it tells a missing band from a steady one.
    return np.concatenate([(levels - 0.7 * mean - 1) * 0.7, rises * 1.5], axis=-1)


@cache
def _semitone_bank() -> Floats:
    notes = np.arange(_LOWEST_NOTE - 1, _LOWEST_NOTE + 12 * _OCTAVES + 1)
    return triangular_bank(440 * 2 ** ((notes - 69) / 12), _PITCH_WINDOW, _PITCH_RATE_HZ)


def chroma(mono: Floats) -> Floats:
    """(frames, 24) at CHROMA_RATE: the pitch classes of the bass, then of the rest. Drums leave little."""
    low = resample(mono, RATE_HZ, _PITCH_RATE_HZ)
    notes = np.sqrt(spectrogram(low, _PITCH_WINDOW, _PITCH_RATE_HZ // CHROMA_RATE, _semitone_bank()))
    padded = np.pad(notes, ((0, 0), (2, 2)), mode="edge")
    around = (padded[:, :-4] + padded[:, 1:-3] + padded[:, 3:-1] + padded[:, 4:]) / 4
    peaks = (np.maximum(notes - around, 0) / (notes.mean() + 1e-9)).reshape(len(notes), _OCTAVES, 12)
    return np.concatenate([peaks[:, :_BASS_OCTAVES].sum(axis=1), peaks[:, _BASS_OCTAVES:].sum(axis=1)], axis=1)
