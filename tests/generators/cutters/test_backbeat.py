from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest


def test_no_intensity_is_the_plain_loop(play, demo):
    events = play("backbeat", 8, intensity=0, build=1)
    assert all(event.source == event.beat % demo.beats for event in events)
    assert all(event.tied for event in events[1:])


@pytest.mark.parametrize("intensity", [0.05, 0.5, 1])
@pytest.mark.parametrize("turned_beats", [0, 0.5, 2])
def test_the_one_and_the_backbeat_stay(play, demo, turned_beats, intensity):
    slices = [replace(piece, beat=(piece.beat + Fraction(turned_beats)) % 8) for piece in demo.slices]
    source = replace(demo, slices=tuple(slices))  # so that the drums are not already where they are wanted
    events = {event.beat: event for event in play("backbeat", 24, source=source, intensity=intensity)}
    for bar in range(24):
        for beat, drum in ((0, "kick"), (1, "snare"), (3, "snare")):
            event = events[4 * bar + beat]
            assert (event.gain, event.pitch, event.reverse, event.stretch) == (1, 0, False, 1)
            assert any(abs(piece.beat - event.source) < 0.125 for piece in source.slices_with(drum))


def test_a_half_time_break_keeps_its_snare_on_three(play, demo):
    drums = {0: ("kick",), 2: ("snare",)}
    slices = [replace(piece, drums=drums.get(piece.beat % 4, ("hat",)), strength=1) for piece in demo.slices]
    events = play("backbeat", 8, source=replace(demo, slices=slices), intensity=1)
    assert [event.source % 4 for event in events if event.beat % 4 == 2] == [2] * 8


def test_more_intensity_changes_more(play, demo):
    changed, cuts = [], []
    for intensity in (0, 0.2, 0.5, 0.8, 1):
        events = play("backbeat", 64, intensity=intensity)
        changed.append(sum(event.length for event in events if event.source != event.beat % demo.beats))
        cuts.append(len(events))
    assert all(less < more for less, more in pairwise(changed))
    assert cuts[-1] > 2 * cuts[0]
