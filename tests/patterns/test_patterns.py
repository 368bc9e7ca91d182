import doctest
import math
import pickle
from collections import Counter
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut import patterns as p
from bbcut.core.errors import BBCutError
from bbcut.generators import Parameter
from bbcut.generators.pattern_tables import from_data, to_data
from bbcut.generators.values import check_setting

EVERY_KIND = [
    p.Sequence([1, p.Random([2, 3])], repeats=math.inf, offset=1),
    p.Random([1, 2, 3], repeats=50),
    p.NoRepeat(["a", "b", "c"], repeats=50),
    p.Weighted([1, 2], [3, 1], repeats=50),
    p.Shuffle(range(9), repeats=2),
    p.White(0, p.Series(1, 1)),
    p.Brown(0.0, 1.0, 0.1),
    p.Series(0, Fraction(1, 3)),
    p.Geometric(1, 1.5, length=9),
    p.Repeat(p.White(length=2), 9),
    p.Hold(p.White(), 3),
    p.Markov([0, 1], [[1, 1], [1, 0]]),
    p.Euclidean(p.Random([3, 5]), 8),
    p.Balance([1, 2, 3], [3, 2, 1], heterogeneity=2, repeats=50),
    p.Seeded(p.White(), 5),
    (2 ** p.White() - 1).clip(0.2, 0.8).round(0.1),
]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (p.Sequence([1, 2, 3], repeats=2, offset=1), [2, 3, 1, 2, 3, 1]),
        (p.Sequence([0, p.Sequence([1, p.Repeat(2, 2)], 2)]), [0, 1, 2, 2, 1, 2, 2]),
        (p.Hold(p.Sequence([1, 2]), p.Sequence([1, 3])), [1, 2, 2, 2]),
        (p.Series(1, p.Sequence([1, 10]), length=4), [1, 2, 12, 13]),
        (p.Geometric(8, 0.5, length=3), [8, 4, 2]),
        (p.Euclidean(3, 8, repeats=1), [1, 0, 0, 1, 0, 0, 1, 0]),
        (p.Euclidean(5, 8, repeats=1), [1, 0, 1, 1, 0, 1, 1, 0]),
        (p.Euclidean(1, 4, repeats=1, offset=1), [0, 0, 0, 1]),
        (p.Markov(["a", "b", "c"], [[0, 0, 1], [1, 0, 0], [0, 1, 0]], repeats=4), ["a", "c", "b", "a"]),
        (p.Sequence([1, 2, 3]) + p.Series(10, 10), [11, 22, 33]),
        (10 - p.Sequence([1, 2]) * 2, [8, 6]),
        (-(p.Sequence([5, 7]) % 4) / 2, [-0.5, -1.5]),
        (p.Sequence([-1, 0.3, 9]).clip(0, 1).round(0.25), [0, 0.25, 1]),
    ],
)
def test_values(pattern, expected):
    assert pattern.take(100) == expected


@pytest.mark.parametrize("pattern", EVERY_KIND, ids=lambda pattern: type(pattern).__name__)
def test_restarts_pickles_and_survives_a_preset(pattern):
    stream = pattern.stream(7)
    first = list(islice(stream, 40))
    stream.reset()
    assert list(islice(stream, 40)) == first
    assert pickle.loads(pickle.dumps(pattern)).take(40, 7) == first
    assert from_data(to_data(pattern)).take(40, 7) == first


def test_seeds_differ_unless_the_pattern_has_its_own():
    assert p.White().take(5, 1) != p.White().take(5, 2)
    assert p.Seeded(p.White(), 3).take(5, 1) == p.Seeded(p.White(), 3).take(5, 2)


def test_weighted_and_markov_follow_their_weights():
    counts = Counter(p.Weighted(["a", "b", "c"], [6, 3, 1], math.inf).take(10_000))
    assert [counts[item] / 10_000 for item in "abc"] == pytest.approx([0.6, 0.3, 0.1], abs=0.02)
    steps = Counter(pairwise(p.Markov([0, 1], [[3, 1], [1, 0]]).take(10_000)))
    assert steps[1, 1] == 0
    assert steps[0, 0] / steps[0, 1] == pytest.approx(3, rel=0.1)


def test_no_repeat_remembers_from_one_pass_to_the_next():
    values = list(islice(p.NoRepeat([1, 2, 3]).stream(loop=True), 300))
    assert set(values) == {1, 2, 3}
    assert all(one != other for one, other in pairwise(values))


def test_shuffle_keeps_one_order():
    values = p.Shuffle(range(12), repeats=2).take(99)
    assert values[:12] == values[12:] != sorted(values[:12]) == list(range(12))


def test_white_is_whole_between_integers():
    assert set(p.White(1, 3).take(100)) == {1, 2, 3}
    assert len(set(p.White(1, 3.0).take(100))) == 100


@given(st.integers(0, 999), st.floats(0.01, 3))
def test_brown_stays_inside_and_takes_small_steps(seed, step):
    values = p.Brown(-1, 1, step).take(100, seed)
    assert all(-1 <= value <= 1 for value in values)
    assert 0 < max(abs(one - other) for one, other in pairwise(values)) <= step + 1e-9


@given(st.integers(1, 64), st.integers(1, 64))
def test_euclidean_gaps_differ_by_at_most_one(hits, steps):
    hits, steps = sorted((hits, steps))
    places = [index for index, step in enumerate(p.Euclidean(hits, steps).take(2 * steps)) if step]
    gaps = [later - earlier for earlier, later in pairwise(places)]
    assert len(places) == 2 * hits
    assert max(gaps) - min(gaps) <= 1


@pytest.mark.parametrize("heterogeneity", [0, 0.5, 3])
def test_balance_stays_near_its_weights_all_the_way(heterogeneity):
    values = p.Balance([0, 1, 2], [0.6, 0.3, 0.1], heterogeneity, repeats=math.inf).take(2000)
    drift = max(abs(values[:count].count(0) - 0.6 * count) for count in range(0, 2001, 7))
    assert drift < 2 + 2 * heterogeneity  # plain chance drifts by about 20


def test_the_manuals_examples():
    text = (Path(__file__).parents[2] / "docs/patterns.md").read_text().replace("```", "")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "patterns.md", None, 0))
    assert result.attempted > 5 and not result.failed


def test_growth_levels_off():
    assert p.Geometric(1, 1000).take(500)[-1] == 10**15


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"pattern": "seqence", "items": [1]}, "did you mean 'sequence'"),
        ({"pattern": "white", "hihg": 1}, "did you mean 'high'"),
        ({"pattern": "sequence"}, "needs 'items'"),
        ({"pattern": "sequence", "items": []}, "a list of 1 to"),
        ({"pattern": "repeat", "item": 1, "repeats": 0}, "whole number from 1"),
        ({"pattern": "weighted", "items": [1, 2], "weights": [0, 0]}, "not all zero"),
        ({"pattern": "markov", "items": [1, 2], "transitions": [[1, 1]]}, "2 rows"),
        ({"pattern": "divide", "items": [1, 0]}, "no answer"),
        ({"pattern": "white", "low": math.nan}, "use a number"),
    ],
)
def test_a_bad_table_is_explained(table, words):
    with pytest.raises(BBCutError, match=words):
        check_setting(Parameter("x", 0.0), table)


def test_tables_ignore_case_and_refuse_endless_nesting():
    assert from_data({"Pattern": "No_Repeat", "ITEMS": [1, 2]}) == p.NoRepeat([1, 2])
    table = {"pattern": "repeat"}
    table["item"] = table
    with pytest.raises(BBCutError, match="nest"):
        from_data(table)


@pytest.mark.parametrize("caught", [BBCutError, ValueError])
def test_a_pattern_error_is_both_ours_and_a_value_error(caught):
    with pytest.raises(caught, match="items cannot be"):
        p.Sequence([])
