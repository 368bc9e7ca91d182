from fractions import Fraction
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from bbcut.breaks.grid import grid_positions


def places(played, strengths=None):
    return " ".join(map(str, grid_positions(played, strengths or [1] * len(played), Fraction(4))))


def test_swung_sixteenths_stay_sixteenths():
    assert places([0, 0.33, 0.5, 0.83, 1.02]) == "0 1/4 1/2 3/4 1"


def test_a_shuffle_is_triplets():
    assert places([0, 0.34, 0.66, 1, 1.67]) == "0 1/3 2/3 1 5/3"


def test_the_stronger_stroke_of_a_flam_has_the_beat():
    assert places([0, 0.93, 1.01], [1, 0.3, 1]) == "0 7/8 1"


@given(st.dictionaries(st.floats(0, 3.999), st.floats(0, 1), min_size=1, max_size=40))
def test_places_rise_strictly_inside_the_loop(hits):
    found = grid_positions(sorted(hits), [hits[beat] for beat in sorted(hits)], Fraction(4))
    assert found[0] >= 0
    assert all(first < second for first, second in pairwise([*found, 4]))
