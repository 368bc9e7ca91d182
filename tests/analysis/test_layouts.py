import numpy as np
import pytest

from bbcut.analysis import analyze
from bbcut.core.errors import BBCutError

RATE = 44_100
SEVEN_EIGHT = {"kick": "9.............", "snare": "....9.....9...", "hat": "6."}


def beats_of(demo, first, last):
    frames = len(demo.samples) / 8
    return demo.samples[np.arange(round(first * frames), round(last * frames)) % len(demo.samples)]


@pytest.mark.parametrize("pickup", [0.25, 0.5, 1, 1.5])
def test_a_pickup_is_left_out_and_every_bar_kept(pickup, demo):
    found = analyze(beats_of(demo, -pickup, 8), demo.rate)
    assert (found.is_loop, found.span_beats, found.metre) == (True, 8, "4/4")
    assert (found.start_seconds, found.bpm) == (pytest.approx(pickup * 60 / 135, abs=0.02), pytest.approx(135, abs=0.6))


def test_half_a_bar_is_a_loop(demo):
    found = analyze(beats_of(demo, 0, 2), demo.rate)
    assert (found.is_loop, found.span_beats, found.bpm) == (True, 2, pytest.approx(135, abs=0.01))


@pytest.mark.parametrize(("beats", "metre"), [(3, "3/4"), (3.5, "7/8")])
def test_bars_cut_short_are_heard_in_their_metre(beats, metre, demo):
    samples = np.concatenate([beats_of(demo, 0, beats), beats_of(demo, 4, 4 + beats)])
    for found in (analyze(samples, demo.rate), analyze(samples, demo.rate, metre=metre)):
        assert (found.metre, found.bars, found.span_beats) == (metre, 2, 2 * beats)
        assert found.downbeats == pytest.approx([0, beats * 60 / 135], abs=0.001)
        assert found.end_seconds == len(samples) / demo.rate


@pytest.mark.parametrize("beats", [3, 5])
def test_other_metres_are_heard_as_they_are_played(perform, beats):
    rows = {"kick": "9".ljust(4 * beats, "."), "snare": "...." + "7..." * (beats - 1), "hat": "6."}
    found = analyze(perform(100, beats, rows)[0], RATE)
    assert (found.bpm, found.metre, found.bars) == (pytest.approx(100, abs=0.1), f"{beats}/4", 4)


@pytest.mark.parametrize("metre", [None, "7/8"])
def test_a_recording_in_seven_eight_is_cut_to_its_bars(perform, metre):
    found = analyze(perform(120, 7, SEVEN_EIGHT)[0][round(0.6 * RATE) : round(13 * RATE)], RATE, metre=metre)
    assert (found.metre, found.is_loop, found.bars) == ("7/8", False, 6)
    assert found.downbeats == pytest.approx(1.75 * np.arange(1, 8) - 0.6, abs=0.01)


@pytest.mark.parametrize(("metre", "bars"), [("2/4", 4), ("4/2", 1), ("7/4", 1), ("6/8", 2)])
def test_a_stated_metre_takes_nothing_from_a_plain_loop(metre, bars, demo):
    found = analyze(demo.samples, demo.rate, metre=metre)
    assert (found.metre, found.bars, found.span_beats, found.end_seconds) == (metre, bars, 8, demo.seconds)


def test_a_bar_of_silence_is_dropped_unless_it_completes_the_phrase(demo):
    bar = len(demo.samples) // 2
    for played, kept in ((8, 8), (12, 16)):
        assert analyze(np.pad(beats_of(demo, 0, played), ((0, bar), (0, 0))), demo.rate).span_beats == kept


def test_a_pickup_and_a_tail_are_both_left_out(demo):
    found = analyze(np.pad(beats_of(demo, -1, 8), ((0, len(demo.samples) // 2), (0, 0))), demo.rate)
    assert (found.span_beats, found.start_seconds) == (8, pytest.approx(60 / 135, abs=0.02))


def test_a_bar_whose_halves_are_alike_is_in_doubt_and_the_other_start_is_offered(perform):
    rows = {"kick": "9.......", "snare": "....9...", "hat": "6."}
    found = analyze(perform(120, 6, rows)[0][round(0.37 * RATE) : round(11.2 * RATE)], RATE)
    assert found.confidence < 0.9
    assert f"counted from {found.start_seconds + 1:.2f} s" in found.message


def test_a_metre_that_is_none_is_explained():
    with pytest.raises(BBCutError, match="such as '3/4'"):
        analyze(np.zeros(9), RATE, metre="waltz")
