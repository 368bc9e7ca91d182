"""A hit's print: the fine ripple of its spectrum, which no other stroke shares.

Equalisers, compressors and distortion reshape the broad spectrum, and leave the ripple much as it was.
Repitching stretches it along the frequency axis, and a search undoes that.
"""

from collections.abc import Iterator

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording, speed_of, windows
from bbcut.analysis.signal import Floats, moving_mean, warped_edges

# In semitones, up to a 68 bpm break played at 170. Coarser steps would miss the ripple of the cymbals.
PITCHES = np.arange(-12 * 16, 16 * 16 + 1) / 16

_FREQUENCIES_HZ = warped_edges(798, 60, 9000, 4000)

_LEAD_SECONDS = 0.005
_SECONDS = 0.085  # a sixteenth at 175 bpm, so seldom more than one hit
_RIPPLE_HZ = 100  # anything broader is tone colour
_FFT_SIZE = 8192
_WINDOW_STEP_SEMITONES = 4  # pitches this near share one length of window


def prints_of(recording: Recording) -> Floats:
    """(onsets, frequencies), each of unit length."""
    return _sampled(_ripple(recording, 1.0), 1.0).T


def similarities(track: Recording, prints: Floats) -> Iterator[Floats]:
    """For each of PITCHES, the (prints, track's onsets) correlations if the track was pitched by that much."""
    groups = np.rint(PITCHES / _WINDOW_STEP_SEMITONES) * _WINDOW_STEP_SEMITONES
    for group in np.unique(groups):
        ripple = _ripple(track, speed_of(group))
        for semitones in PITCHES[groups == group]:
            yield prints @ _sampled(ripple, speed_of(semitones))


def _ripple(recording: Recording, speed: float) -> Floats:
    """(bins, onsets)."""
    rise = np.sin(np.linspace(0, np.pi / 2, round(_LEAD_SECONDS * RATE_HZ / speed))) ** 2
    fall = np.cos(np.linspace(0, np.pi / 2, round(_SECONDS * RATE_HZ / speed)))
    shape = np.concatenate([rise, fall]).astype(np.float32)
    hits = windows(recording.mono, recording.onsets - _LEAD_SECONDS / speed, len(shape)) * shape
    hits /= np.abs(hits).max(axis=1, keepdims=True) + 1e-20
    levels = np.ascontiguousarray(np.sqrt(np.abs(np.fft.rfft(hits, _FFT_SIZE))).T)
    broad = moving_mean(levels, round(_RIPPLE_HZ * speed * _FFT_SIZE / RATE_HZ / 2))
    # Squashed, or one pure tone, such as a bass note or a drum machine's kick, would outweigh all the rest.
    ripple = np.tanh(3 * (levels - broad) / (broad + 1e-6))
    ripple[-1] = 0  # stands for whatever is pitched above the highest frequency
    return ripple


def _sampled(ripple: Floats, speed: float) -> Floats:
    picked = ripple.take(np.rint(_FREQUENCIES_HZ * speed * _FFT_SIZE / RATE_HZ).astype(int), axis=0, mode="clip")
    picked /= np.sqrt(np.einsum("ij,ij->j", picked, picked)) + 1e-6
    return picked
