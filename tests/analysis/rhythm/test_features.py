import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.analysis.rhythm.features import FEATURE_SETS, FEATURES, rhythm_features
from bbcut.analysis.rhythm.histograms import SUBFEATURES, TEMPOS_BPM, beat_histograms, subfeatures
from bbcut.analysis.rhythm.likeness import groove_print
from tests.drummer import RATE, play


def test_the_sets_have_the_papers_sizes():
    sizes = {name: len(columns) for name, columns in FEATURE_SETS.items()}
    assert sizes == {"kick": 19, "snare": 19, "hat": 19, "drums": 57, "novelty": 570, "combined": 627}


@pytest.mark.parametrize("window_seconds", [None, 3])
@pytest.mark.parametrize("period_frames", [37, 122, 191])
def test_a_pulse_peaks_at_its_period_however_slow(period_frames, window_seconds):
    pulse = np.arange(period_frames * 20) % period_frames == 0
    histogram = beat_histograms(pulse[None].astype(float), 100, window_seconds)[0]
    assert 60 / TEMPOS_BPM[histogram > 0.5][-1] == pytest.approx(period_frames / 100)


def test_peak_subfeatures():
    histogram = np.zeros(len(TEMPOS_BPM))
    histogram[[100, 150]] = 0.8, 0.2  # at 1 s and 0.5 s
    found = dict(zip(SUBFEATURES, subfeatures(histogram), strict=True))
    expected = {"A1": 0.8, "A0": 0.2, "P1": 1, "P2": 0.5, "P3": 0.9, "RA": 0.25, "SU": 1, "SP": 0.68, "CD": 72}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_each_drum_has_its_own_period():
    found = dict(zip(FEATURES, rhythm_features(play("house", 80, 4), RATE), strict=True))
    assert found["snare.P1"] == pytest.approx(1.5, abs=0.02)
    assert found["kick.RA"] > 0.8 > found["snare.RA"]  # the kick repeats as well after one beat as after two


def test_the_level_does_not_matter():
    mono = play("funk", 110, 2)
    assert rhythm_features(mono / 64, RATE) == pytest.approx(rhythm_features(mono, RATE), rel=1e-3, abs=1e-5)


@pytest.mark.filterwarnings("error")
@settings(max_examples=12)
@given(rate=st.sampled_from([1000, 8000, 44_100]), seconds=st.floats(1, 4), power=st.sampled_from([0, 1, 40]))
def test_any_sound_has_finite_descriptions(rate, seconds, power):
    mono = np.random.default_rng(0).random(int(rate * seconds), np.float32) ** power
    assert np.isfinite(rhythm_features(mono, rate)).all()
    assert np.isfinite(groove_print(mono, rate)).all()
