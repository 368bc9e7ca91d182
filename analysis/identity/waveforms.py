"""Matched filters: finds the very samples of a break's slices in a track, to a fraction of a millisecond.

Both sides are whitened first, so that a hat counts as much as a kick and a bass line hides neither.
A match's strength is its power against that of a chance match: chance passes a strength of s once in e**s tries.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording, windows
from bbcut.analysis.signal import Floats, hann, moving_mean, peak_positions, pick_peaks, resample, stft

TEMPLATE_SECONDS = 0.1  # the most of a slice that is looked for
LEAST_STRENGTH = 17.0  # a scan makes about e**13 tries a second
OVERSAMPLING = 8

_TEMPLATE = round(TEMPLATE_SECONDS * RATE_HZ)
_FRAME = 256
_PIECE = 512 * _FRAME
_TOP_HZ = 9000
_FLOOR = 1e-7  # of the mean power; anything quieter is left quiet
_CHANCE_POWER = 5.0  # what whitened noise gives through a filter of unit energy
_BLOCK = 16_384
_NEAR_SECONDS = 0.015  # matches nearer than this are one stroke
_CENTS = np.arange(-8, 9) * 0.8  # tried round a pitch; a cent spoils the match of a cymbal
_REACH_SECONDS = 0.02  # how far apart the same stroke's onsets may have been placed


class Sighting(NamedTuple):
    seconds: float  # when a slice starts in the track
    strengths: Floats  # of each slice
    times: Floats  # at which each slice matches best


def whitened(recording: Recording) -> Recording:
    """With the same phases, but an even level at every time and frequency."""
    mono = recording.mono / (recording.mono.std() + 1e-20)
    white = np.empty_like(mono)
    for start in range(0, len(mono), _PIECE):
        margin = min(start, _FRAME)
        piece = mono[start - margin : start + _PIECE + _FRAME]
        spectra = stft(piece, _FRAME, _FRAME // 2)
        spectra /= np.sqrt(moving_mean(np.abs(spectra.T) ** 2, 2).T / _FRAME + _FLOOR)
        spectra[:, round(_TOP_HZ * _FRAME / RATE_HZ) :] = 0
        white[start : start + _PIECE] = _overlapped(spectra)[margin : min(margin + _PIECE, len(piece))]
    return Recording(white, recording.onsets)


def _overlapped(spectra: np.ndarray) -> Floats:
    """`istft` for frames that overlap by half, which needs no loop over a long track's many short frames."""
    window = hann(_FRAME).reshape(2, -1)
    halves = np.fft.irfft(spectra).reshape(len(spectra), 2, -1) * (window / (window**2).sum(axis=0))
    halves[:-1, 1] += halves[1:, 0]
    return halves[:, 1].ravel()


def scan(track: Recording, source: Recording) -> Iterator[Sighting]:
    """Every place in the track where some slice matches better than chance. Both are whitened."""
    templates = windows(source.mono, source.onsets, _TEMPLATE) * _inside(source.lengths)
    filters = _filters(templates, _BLOCK)
    radius = round(_NEAR_SECONDS * RATE_HZ / 2)
    step = _BLOCK - _TEMPLATE - 4 * radius
    for start in range(-2 * radius, len(track.mono), step):
        first = start - 2 * radius
        strengths = _strengths(windows(track.mono, np.array([first / RATE_HZ]), _BLOCK)[0], filters)
        strengths = strengths[:, : step // 2 + 2 * radius]
        best = strengths.max(axis=0)
        peaks = pick_peaks(best, LEAST_STRENGTH, radius)
        for peak, place in zip(peaks, peak_positions(np.sqrt(best), peaks).tolist(), strict=True):
            if radius <= peak < radius + step // 2:
                near = strengths[:, peak - radius : peak + radius]
                times = (first + 2 * (peak - radius + near.argmax(axis=1))) / RATE_HZ
                yield Sighting((first + 2 * place) / RATE_HZ, near.max(axis=1), times)


class Prober:
    """Tries one slice at one place, at pitches close together. The track and the break are whitened."""

    def __init__(self, track: Recording, source: Recording) -> None:
        self._track, self._onsets, self._lengths = track.mono, source.onsets, source.lengths
        self._dense = resample(source.mono, 1, OVERSAMPLING)

    def __call__(self, seconds: float, index: int, semitones: float) -> tuple[float, float, float]:
        """The strength, time and pitch of the best match near that time and pitch."""
        pitches = semitones + _CENTS / 100
        speeds = 2 ** (pitches / 12)
        places = (self._onsets[index] * RATE_HZ + speeds[:, None] * np.arange(_TEMPLATE)) * OVERSAMPLING
        templates = self._dense.take(np.rint(places).astype(int), mode="clip") * _inside(self._lengths[index] / speeds)
        first = seconds - _REACH_SECONDS
        heard, filters = windows(self._track, np.array([first]), 4096)[0], _filters(templates, 4096)
        near = _strengths(heard, filters)[:, : round(_REACH_SECONDS * RATE_HZ)]
        row, column = np.unravel_index(near.argmax(), near.shape)
        strength, pitch = float(near[row, column]), float(pitches[row])
        if strength > LEAST_STRENGTH and 0 < row < len(pitches) - 1:  # look again between the samples and the pitches
            rows = slice(row - 1, row + 2)
            peaks = _strengths(heard, filters[rows], 4)[:, : 4 * near.shape[1]].max(axis=1)
            bend = min(peaks[0] - 2 * peaks[1] + peaks[2], -1e-9)
            pitch += float(np.clip((peaks[0] - peaks[2]) / (2 * bend), -1, 1) * (pitches[1] - pitches[0]))
        return strength, first + 2 * int(column) / RATE_HZ, pitch


def _inside(lengths: Floats) -> np.ndarray:
    return np.arange(_TEMPLATE) < lengths[:, None] * RATE_HZ


def _filters(templates: Floats, size: int) -> np.ndarray:
    unit = templates / (np.linalg.norm(templates, axis=1, keepdims=True) + 1e-9)
    return np.fft.rfft(unit, size)[:, :-1].conj()


def _strengths(block: Floats, filters: np.ndarray, density: int = 1) -> Floats:
    """The envelope of the correlation, which a phase shift leaves alone: (filters, `density` in two samples)."""
    spectra = filters * (np.fft.rfft(block)[:-1] * (density / _CHANCE_POWER**0.5))
    return np.abs(np.fft.ifft(spectra, density * spectra.shape[1])) ** 2
