import numpy as np
import pytest

from bbcut.analysis.rhythm.likeness import SAME_TEMPO_RATIO, groove_print, likeness
from tests.drummer import GROOVES, RATE, play


@pytest.fixture(scope="module")
def library():
    return np.stack([groove_print(play(groove, 125, 2), RATE) for groove in GROOVES])


@pytest.mark.parametrize("index", range(len(GROOVES)))
def test_finds_a_groove_at_another_tempo_length_and_starting_point(library, index):
    mono = np.roll(play(list(GROOVES)[index], 100, 3, looseness_seconds=0.005, seed=1), RATE // 3)
    scores, ratios = likeness(groove_print(mono, RATE), library)
    assert scores.argmax() == index and scores[index] > 0.8
    assert ratios[index] == pytest.approx(1.25, abs=0.02)


def test_a_groove_is_wholly_like_itself(library):
    scores, ratios = likeness(library[2], library)
    assert (scores[2], ratios[2]) == pytest.approx((1, 1), abs=1e-4)


def test_the_tempo_can_be_made_to_count(library):
    assert likeness(groove_print(play("rock", 100, 2), RATE), library, SAME_TEMPO_RATIO)[0][0] < 0.4
