from collections import Counter, defaultdict
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut.core.time import Metre
from bbcut.generators import PROCEDURES


def units(event, subdivision=8):
    return event.length * subdivision / 4


def left(event):
    return 2 * (event.phrase_start + event.phrase_length - event.beat)


def test_defaults_are_the_papers():
    parameters = PROCEDURES["partition"].parameters
    assert [parameters[name].default for name in ("subdivision", "repeat_chance", "max_repeats")] == [8, 0.2, 2]


@given(
    metre=st.sampled_from(["4/4", "7/8", "3/4 4/4 5/4", "5/16 2/3", "1/32", "11/7 13/9"]),
    seed=st.integers(0, 999),
    subdivision=st.integers(2, 33),
    max_repeats=st.integers(1, 8),
    repeat_chance=st.floats(0, 1),
    stutter_speed=st.integers(1, 4),
    ending_speed=st.integers(1, 4),
    large_first=st.floats(0, 1),
    wide=st.booleans(),
    balance=st.booleans(),
)
def test_cuts_tile_every_phrase_and_phrases_are_whole_bars(play, **settings):
    events, metre = play("partition", 12, **settings), Metre.parse(settings["metre"])
    assert events[0].beat == 0
    for event, following in pairwise(events):
        end = event.phrase_start + event.phrase_length
        assert event.beat < event.beat + event.length == following.beat <= end
        assert following.phrase_start == (end if following.beat == end else event.phrase_start)
        assert metre.bar_start(metre.bar_at(end)) == end
        assert not event.tied


def test_repeats_read_where_their_block_began_in_the_phrase(blocks, demo):
    found = blocks("partition", 200)
    assert any(len(block) > 1 for block in found)
    for block in found:
        assert {event.source for event in block} == {(block[0].beat - block[0].phrase_start) % demo.beats}


def appendix_odds(remaining):
    """The chance of each (size, repeats) with some units left, worked out from the appendix."""
    odds = defaultdict(float)
    stutter = 0.2 if remaining < 8 else 0
    odds[1, remaining] += stutter
    for size in (1, 3 if remaining >= 3 else 1):
        for repeats in (1, 2):
            odds[(size, repeats) if size * repeats <= remaining else (remaining, 1)] += (1 - stutter) / 4
    return {choice: chance for choice, chance in odds.items() if chance}


def test_choices_are_distributed_as_the_appendix_implies(blocks):
    found = blocks("partition", 8000)
    seen = defaultdict(Counter)
    for block in found:
        seen[min(int(left(block[0])), 9)][units(block[0]), len(block)] += 1
    assert set(seen) == set(range(1, 10))
    for remaining, counts in seen.items():
        expected, total = appendix_odds(remaining), counts.total()
        assert set(counts) == set(expected)
        for choice, chance in expected.items():
            assert abs(counts[choice] - total * chance) <= 4 * (total * chance * (1 - chance)) ** 0.5 + 1e-6
    phrases = Counter(block[0].phrase_length for block in found if block[0].beat == block[0].phrase_start)
    assert [phrases[beats] / phrases.total() for beats in (4, 8, 12, 16)] == pytest.approx([0.25] * 4, abs=0.03)


@pytest.mark.parametrize(
    ("subdivision", "wide", "sizes"),
    [(8, False, {1, 3}), (8, True, {1, 3, 5}), (6, False, {1, 3}), (10, True, {1, 3, 5}), (16, False, {1, 3, 5, 7})],
)
def test_the_odd_sets(blocks, subdivision, wide, sizes):
    found = blocks("partition", 200, subdivision=subdivision, wide=wide)
    assert {units(block[0], subdivision) for block in found if left(block[0]) > 16} == sizes


def test_larger_blocks_come_first(blocks):
    found = [block[0] for block in blocks("partition", 400, large_first=1, min_phrase_bars=4)]
    early = [units(event) == 3 for event in found if left(event) > 26]
    late = [units(event) == 3 for event in found if 5 < left(event) < 10]
    assert sum(early) / len(early) > 0.85 > 0.3 > sum(late) / len(late)


@pytest.mark.parametrize(("speed", "length"), [(1, Fraction(1, 2)), (2, Fraction(1, 4)), (4, Fraction(1, 8))])
def test_stutter_speeds(play, speed, length):
    events = play("partition", 40, stutter_speed=speed, repeat_chance=1)
    assert {event.length for event in events if event.roll} == {length}
    assert all(units(event).denominator == 1 for event in events if not event.roll)


def test_the_subdivision_can_change_for_the_last_bar(blocks):
    fine = [block[0] for block in blocks("partition", 60, ending_speed=2) if units(block[0]).denominator > 1]
    assert fine
    assert all(left(event) <= 8 for event in fine)


def test_balance_keeps_phrase_lengths_level(play):
    events = play("partition", 500, balance=True)
    counts = Counter(event.phrase_length for event in events if event.beat == event.phrase_start)
    assert len(counts) == 4
    assert max(counts.values()) - min(counts.values()) <= 1


def test_changing_signatures_force_a_strike_on_each_bar_line(play):
    beats = {event.beat for event in play("partition", 30, metre="3/4 4/4 5/4", max_phrase_bars=1)}
    assert {12 * turn + beat for turn in range(10) for beat in (0, 3, 7)} <= beats
