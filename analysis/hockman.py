"""The downbeat detector of Hockman, Davies and Fujinaga, "One in the Jungle" (ISMIR 2012), with its letters.

Times are seconds into `mono`, which is at RATE_HZ.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcut.analysis.beats import best_path, counts_at, times_at
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats, Indices, mel_bank, resample, spectrogram, stft, warped_edges
from bbcut.analysis.sound import RATE_HZ
from bbcut.analysis.weights import load_model

FRAME_RATE = 44_100 / 512  # 11.6 ms
SHINGLE = 8  # past eighths that each eighth carries with it

_LOW_BANDS = 5  # rho, of 40 ERB bands
_BEAT_WEIGHT = 1.3  # omega
_TIGHTNESS = 100.0  # the paper leaves this open; it is Ellis's usual value, for a curve of unit deviation
_WINDOW, _HOP = 2048, 320


def eighths(beats: Floats) -> Floats:
    """The edges of the eighth-note segments."""
    return times_at(beats, np.arange(2 * len(beats) + 1) / 2)


def segment_features(mono: Floats, edges: Floats) -> Floats:
    """Section 2.1: 40 mel levels, 12 pitch classes, and the first and highest loudness; standardised, then shingled."""
    hz = np.fft.rfftfreq(_WINDOW, 1 / RATE_HZ)
    classes = np.rint(12 * np.log2(hz.clip(1) / 440)) % 12
    chroma_bank = (classes[:, None] == np.arange(12)) & ((hz > 100) & (hz < 5000))[:, None]
    bank = np.concatenate([mel_bank(40, _WINDOW, RATE_HZ), chroma_bank], axis=1, dtype=np.float32)
    bands = spectrogram(mono, _WINDOW, _HOP, bank)
    loudness = 10 * np.log10((bands[:, :40] ** 2).sum(axis=1) + 1e-6)
    frames = np.clip(np.rint(edges * RATE_HZ / _HOP).astype(int), 0, len(bands) - 1)
    rows = []
    for start, end in zip(frames[:-1], np.maximum(frames[1:], frames[:-1] + 1), strict=True):
        mel, chroma = np.split(bands[start:end].mean(axis=0), [40])
        rows.append([*np.log10(mel + 1e-3), *chroma / (chroma.max() + 1e-9), loudness[start], max(loudness[start:end])])
    scaled = (rows - np.mean(rows, axis=0)) / (np.std(rows, axis=0) + 1e-6)
    history = sliding_window_view(np.pad(scaled, ((SHINGLE, 0), (0, 0))), SHINGLE + 1, axis=0)
    return (history * np.linspace(0, 1, SHINGLE + 2)[1:]).reshape(len(scaled), -1)


def predict_positions(features: Floats) -> Floats:
    """C: each segment's place in the bar in beats, by PCA and support vector regression."""
    model = load_model("hockman")
    points, vectors = ((features - model["mean"]) @ model["axes"]).astype(np.float32), model["vectors"]
    positions = []
    for block in np.array_split(points, len(points) // 256 + 1):
        distances = (block**2).sum(axis=1)[:, None] + (vectors**2).sum(axis=1) - 2 * block @ vectors.T
        positions.append(np.exp(-distances) @ model["weights"] + model["intercept"])
    return np.concatenate(positions)


def slope_function(positions: Floats) -> Floats:
    """E, section 2.3: the slope of the bar of positions that starts at each eighth, from 0 to 1."""
    bar = sliding_window_view(np.pad(positions, (0, 7), constant_values=positions.mean()), 8)
    slopes = bar @ (np.arange(8) - 3.5)
    return (slopes - slopes.min()) / (np.ptp(slopes) + 1e-9)


def low_band_function(mono: Floats) -> Floats:
    """L, section 2.4: the complex spectral difference of the lowest bands, at FRAME_RATE."""
    rate, window = 64 * FRAME_RATE, 128  # only the bottom of the spectrum is needed
    top_hz = warped_edges(40, 0, 22_050, 229)[_LOW_BANDS + 1]
    spectra = stft(resample(mono, RATE_HZ, rate), window, 64)[:, np.fft.rfftfreq(window, 1 / rate) <= top_hz]
    past = np.pad(spectra, ((2, 0), (0, 0)))
    expected = np.abs(past[1:-1]) * np.exp(1j * (2 * np.angle(past[1:-1]) - np.angle(past[:-2])))
    return np.abs(spectra - expected).sum(axis=1)


def beat_weighting(beats: Floats, frames: int) -> Floats:
    """U, section 2.5: omega within two frames of a beat, and 1 elsewhere."""
    weights = np.ones(frames)
    weights[np.clip(np.rint(beats * FRAME_RATE).astype(int)[:, None] + np.arange(-2, 3), 0, frames - 1)] = _BEAT_WEIGHT
    return weights


def find_downbeats(mono: Floats, beats: Floats, *, slope: bool = True, weighting: bool = True) -> Floats:
    """Section 2.6: dynamic programming over L(1 + E)U. Leave out E or U for the rows of the paper's Table 1."""
    fused = low_band_function(mono)
    if slope:
        edges = eighths(beats)
        slopes = slope_function(predict_positions(segment_features(mono, edges)))
        fused = fused * (1 + np.interp(np.arange(len(fused)) / FRAME_RATE, edges[:-1], slopes))
    if weighting:
        fused = fused * beat_weighting(beats, len(fused))
    bar_frames = BEATS_PER_BAR * float(np.median(np.diff(beats))) * FRAME_RATE
    return best_path(fused / (fused.std() + 1e-9), bar_frames, _TIGHTNESS) / FRAME_RATE


def places_in_bar(mono: Floats, beats: Floats) -> Indices:
    """Each beat's place in its bar, counted from the beats nearest to the downbeats found."""
    starts = np.rint(counts_at(beats, find_downbeats(mono, beats))).astype(int)
    counts = np.arange(len(beats))
    return (counts - starts[np.maximum(np.searchsorted(starts, counts, side="right") - 1, 0)]) % BEATS_PER_BAR
