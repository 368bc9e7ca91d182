from functools import cache

import numpy as np
import pytest

from bbcut.analysis.identity.recording import RATE_HZ, Recording
from bbcut.tools.library import hear


@pytest.fixture(scope="session")
def funk(corpus):
    """Gives a funk break by its name."""
    return cache(lambda name: hear(corpus / "loops" / "funk" / f"{name}.flac")[0])


@pytest.fixture(scope="session")
def song(corpus):
    return hear(corpus / "genres" / "country" / "00002.ogg")[0]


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
