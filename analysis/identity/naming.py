"""The default way to name a break: look for its very strokes in the track, at every pitch."""

from collections.abc import Sequence

import numpy as np

from bbcut.analysis.identity.prints import PITCHES, similarities
from bbcut.analysis.identity.recording import Recording
from bbcut.analysis.signal import Floats

PRESENT = 0.13  # a score that chance seldom reaches
MOST_PRINTS = 128  # of one library file

_ONSETS = (128, 512)  # heard of a track, which repeats itself: fewer as the library grows
_COMPARISONS = 1_000_000  # at each pitch
_WITNESSES = 3  # hits of a break that must agree on one pitch


def score_breaks(track: Recording, library: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each set of prints: a score from 0 to 1, and the semitones by which the track pitches it."""
    if not len(track.onsets):
        return np.zeros(len(library)), np.zeros(len(library))
    together = np.concatenate(library)
    found = similarities(track.with_at_most(int(np.clip(_COMPARISONS / len(together), *_ONSETS))), together)
    best = np.array([by_onset.max(axis=1) for by_onset in found])
    # Some hits resemble everything. Most pitches are wrong ones, and show by how much.
    best -= np.median(best, axis=0)
    parts = np.split(best, np.cumsum([len(prints) for prints in library])[:-1], axis=1)
    curves = np.array([np.sort(part, axis=1)[:, -_WITNESSES:].sum(axis=1) / _WITNESSES for part in parts])
    return (curves.max(axis=1) - np.median(curves, axis=1)).clip(0, 1), PITCHES[curves.argmax(axis=1)]
