from functools import cache

import numpy as np
import pytest

from bbcut.analysis import analyze
from bbcut.analysis.identity.recording import RATE_HZ, Recording
from tests import drummer


def _heard(mono):
    return Recording.of(mono, drummer.RATE, analyze(mono, drummer.RATE).onsets)


@pytest.fixture(scope="session")
def heard():
    """Gives a synthesised break by its name."""
    return cache(lambda name: _heard(drummer.recorded_break(name)))


@pytest.fixture(scope="session")
def song():
    """Other drums, under chords."""
    drums = np.tile(drummer.recorded_break("other"), 4)
    time = np.arange(len(drums)) / drummer.RATE
    chords = sum(np.sin(2 * np.pi * hertz * (1 + time // 1.6 % 2 / 3) * time) for hertz in (110, 277, 330, 440, 831))
    return _heard(drums + 0.04 * chords)


@pytest.fixture(scope="session")
def arrange():
    """Plays (slice, semitones, gain) steps, one every `step` seconds, without bbcut's engine."""

    def play(source, steps, step=0.16):
        size = round(step * RATE_HZ)
        mono = np.zeros((len(steps) + 1) * size, np.float32)
        for place, (index, semitones, gain) in enumerate(steps, 1):
            first = round(source.onsets[index] * RATE_HZ)
            piece = source.mono[first : first + round(source.lengths[index] * RATE_HZ)]
            sound = Recording(piece, np.zeros(1)).pitched(semitones).mono[:size]
            mono[place * size : place * size + len(sound)] = gain * sound
        return Recording(mono, np.arange(1, len(steps) + 1) * size / RATE_HZ)

    return play
