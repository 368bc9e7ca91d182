import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.analysis.follow import TRACKERS, make_tracker
from bbcut.analysis.follow.tracker import LowPass
from bbcut.core.errors import BBCutError
from tests.drummer import RATE, beat_times, play

every_tracker = pytest.mark.parametrize("name", TRACKERS)


@every_tracker
@pytest.mark.parametrize("low_pass_hz", [None, 2000])
def test_finds_a_plain_tempo(name, low_pass_hz):
    reading = make_tracker(RATE, name, low_pass_hz=low_pass_hz, bpm_range=(80, 150)).feed(play("rock", 123, 4))
    assert reading.bpm == pytest.approx(123, abs=1)
    if name in ("default", "beatroot"):
        assert np.abs(beat_times(123, 4) - reading.beat_seconds).min() < 0.015
    else:
        assert reading.beat_seconds is None


@every_tracker
def test_block_sizes_do_not_change_the_readings(name):
    mono = play("funk", 130, 3)
    tracker = make_tracker(RATE, name)
    blocks = np.split(mono, np.sort(np.random.default_rng(0).integers(len(mono), size=200)))
    readings = [reading for block in blocks for reading in tracker.readings(block)]
    assert readings and readings == make_tracker(RATE, name).readings(mono)


@every_tracker
def test_silence_gives_no_reading(name):
    assert make_tracker(RATE, name).feed(np.zeros(5 * RATE)) is None


@every_tracker
def test_survives_samples_that_are_not_numbers(name):
    mono = play("rock", 123, 4)
    mono[RATE : RATE + 3] = np.nan, np.inf, -1e30
    assert make_tracker(RATE, name, bpm_range=(80, 150)).feed(mono).bpm == pytest.approx(123, abs=1)


@every_tracker
@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(
    gaps=st.lists(st.floats(0.01, 2.5), min_size=1, max_size=8),
    slowest=st.floats(20, 200),
    ratio=st.floats(1.11, 2),
    level=st.floats(1e-4, 100),
)
def test_any_clicks_give_readings_in_range(name, gaps, slowest, ratio, level):
    rate = 8_000
    mono = np.zeros(12 * rate)
    times = np.cumsum(gaps * 12)
    mono[(times[times < 11.9] * rate).astype(int)] = level
    for reading in make_tracker(rate, name, bpm_range=(slowest, slowest * ratio)).readings(mono):
        assert slowest * 0.999 <= reading.bpm <= slowest * ratio * 1.001
        assert 0 <= reading.confidence <= 1
        assert reading.beat_seconds is None or reading.beat_seconds <= reading.seconds


def test_the_low_pass_keeps_the_bass_and_cuts_the_cymbals():
    gains = [LowPass(RATE, 1000)(np.sin(np.arange(RATE) * 2 * np.pi * hz / RATE)).std() * 2**0.5 for hz in (100, 8000)]
    assert gains[0] > 0.99 and gains[1] < 0.01


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (1000, {}, "too low"),
        (RATE, {"name": "beetroot"}, "did you mean 'beatroot'"),
        (RATE, {"low_pass_hz": 30_000}, "Cannot low-pass"),
        (RATE, {"bpm_range": (160, 80)}, "a slow and then a fast"),
        (RATE, {"bpm_range": (float("nan"), 80)}, "a slow and then a fast"),
    ],
)
def test_refuses_bad_settings(rate, options, message):
    with pytest.raises(BBCutError, match=message):
        make_tracker(rate, **options)
