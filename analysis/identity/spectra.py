"""The features of Hockman and Davies, "Computational Strategies for Breakbeat Classification and Resequencing" (2.1).

The window and hop are half the paper's, at half its sample rate, so bins and frames are the same.
"""

from collections.abc import Sequence

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording
from bbcut.analysis.signal import Floats, Indices, mel_bank, pick_peaks, spectrogram, stft_blocks

WINDOW = 2048
HOP = 512
BASS_BINS = slice(4, 31)  # 43 to 323 Hz
SNARE_BINS = slice(40, 465)  # 430 to 5000 Hz
DRUMS_HEARD = 7  # the paper's g

_DRUM_FRAMES = 6
_MEDIAN = 17
_MEL_BANDS = 40
_COEFFICIENTS = 13
_PROFILE_DRUMS = 4  # taken from each recording

# Which columns of `bass_drum_features` come from each kind of feature.
BFS_COLUMNS = slice(0, 2 * (BASS_BINS.stop - BASS_BINS.start + _DRUM_FRAMES))
MFCC_COLUMNS = slice(BFS_COLUMNS.stop, None)


def percussive(recording: Recording, bins: slice) -> Floats:
    """S, (frames, bins): magnitudes with the harmonic part suppressed by FitzGerald's median filters."""
    blocks = stft_blocks(_levelled(recording), WINDOW, HOP)
    magnitudes = np.concatenate([np.abs(block[:, : bins.stop + _MEDIAN // 2]) for block in blocks])
    struck, held = _median_along_rows(magnitudes) ** 2, _median_along_rows(magnitudes.T).T ** 2
    return (magnitudes * struck / (struck + held + 1e-12))[:, bins]


def drum_profile(spectrograms: Sequence[Floats]) -> Floats:
    """d: the average spectrum of the hardest strokes in these `percussive` spectrograms."""
    strokes = [rows[(_strongest(detection(rows), _PROFILE_DRUMS) + 1).clip(max=len(rows) - 1)] for rows in spectrograms]
    total = np.concatenate(strokes).sum(axis=0)
    return total / (total.max() + 1e-12)


def detection(weighted: Floats) -> Floats:
    """Equation 2: the rise of each frame over the last."""
    return np.maximum(np.diff(weighted, axis=0, prepend=np.zeros_like(weighted[:1])), 0).sum(axis=1)


def mfccs(recording: Recording) -> Floats:
    """(frames, 13)."""
    from scipy.fft import dct

    bands = spectrogram(_levelled(recording), WINDOW, HOP, mel_bank(_MEL_BANDS, WINDOW, RATE_HZ))
    return dct(np.log(bands + 0.01), norm="ortho")[:, :_COEFFICIENTS]


def bass_drum_features(recording: Recording, profile: Floats) -> Floats:
    """J, (drums, 104): the mean and spread of every row and column of BFS and MFCCs, at the hardest bass drums."""
    weighted = percussive(recording, BASS_BINS) * profile  # equation 1
    frames = _strongest(detection(weighted), DRUMS_HEARD)[:, None] + np.arange(_DRUM_FRAMES)
    regions = [rows.take(frames, axis=0, mode="clip") for rows in (np.log1p(weighted), mfccs(recording))]
    return np.hstack([measure(region, axis) for region in regions for axis in (1, 2) for measure in (np.mean, np.std)])


def principal_axes(rows: Floats) -> Floats:
    """(features, t): the fewest principal components that keep 95 % of the variance."""
    from sklearn.decomposition import PCA

    if not np.ptp(rows, axis=0).any():
        return np.eye(rows.shape[1], 1)
    return PCA(0.95, svd_solver="covariance_eigh").fit(rows.astype(float)).components_.T


def _strongest(curve: Floats, count: int) -> Indices:
    peaks = pick_peaks(curve, 0.0, 2)
    return peaks[np.argsort(-curve[peaks], kind="stable")[:count]]


def _levelled(recording: Recording) -> Floats:
    return recording.mono / (recording.mono.std() + 1e-20)


def _median_along_rows(values: Floats) -> Floats:
    from scipy.ndimage import median_filter

    # As one long row, for which scipy has a much faster filter.
    padded = np.pad(values, ((0, 0), (_MEDIAN // 2, _MEDIAN // 2)), mode="symmetric")
    return median_filter(padded.ravel(), _MEDIAN).reshape(padded.shape)[:, _MEDIAN // 2 : -(_MEDIAN // 2)]
