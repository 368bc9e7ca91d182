import numpy as np
import pytest

from bbcut.analysis import analyze, hockman
from bbcut.analysis.sound import prepare
from benchmarks.analysis import continuity

RATE = 44_100
ONE_KICK = {"kick": "9.........5.....", "snare": "....9..2.2..9..2", "hat": "6.4."}


def test_the_slope_of_an_ideal_sawtooth_peaks_on_downbeats():
    slopes = hockman.slope_function(np.arange(32) % 8 / 2)
    assert np.flatnonzero(slopes > 0.999).tolist() == [0, 8, 16, 24]
    assert slopes.min() == 0


def test_beats_are_weighted_two_frames_either_side():
    weights = hockman.beat_weighting(np.array([10 / hockman.FRAME_RATE]), 20)
    assert weights.tolist() == [1] * 8 + [1.3] * 5 + [1] * 7


def test_the_low_band_hears_kicks_and_not_hats(perform):
    sound = prepare(perform(120, 1, {"kick": "9.......", "hat": "....9..."})[0], RATE)
    low = hockman.low_band_function(sound.mono)
    kick, hat = (low[round(seconds * hockman.FRAME_RATE) :][:8].max() for seconds in (1.02, 1.52))
    assert kick > 20 * hat


def test_the_regression_rises_through_the_bar(perform):
    samples, beats, _ = perform(110, 8, ONE_KICK)
    sound = prepare(samples, RATE)
    features = hockman.segment_features(sound.mono, hockman.eighths(beats - sound.origin_seconds))
    assert np.corrcoef(hockman.predict_positions(features), np.arange(64) % 8)[0, 1] > 0.5


def test_it_finds_the_bars_of_a_recording_entered_late(perform):
    samples, beats, _ = perform(110, 8, ONE_KICK)
    found = analyze(samples[RATE:], RATE, downbeat_method="hockman")
    assert found.downbeats == pytest.approx(beats[4::4] - 1, abs=0.01)


def test_continuity_needs_two_right_downbeats_in_a_row():
    truth = np.arange(11) * 2.0
    assert continuity(truth, truth + 0.12) == 1
    assert continuity(truth, truth + 0.13) == continuity(truth, truth[::2]) == 0
    assert continuity(truth, truth + 0.5 * (truth == 10)) == 0.8
