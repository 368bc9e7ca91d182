import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.analysis.identity.naming import PRESENT, score_breaks
from bbcut.analysis.identity.prints import prints_of
from bbcut.analysis.identity.recording import RATE_HZ, Recording

NAMES = ("brisk", "loose", "heavy")


@pytest.fixture(scope="module")
def library(heard):
    return [prints_of(heard(name)) for name in NAMES]


@settings(max_examples=8)
@given(
    which=st.integers(0, 2), semitones=st.floats(-11, 11), level=st.sampled_from([1e-4, 1, 1e4]), seed=st.integers(0)
)
def test_any_order_pitch_and_level_gives_the_break_and_its_pitch(
    heard, arrange, library, which, semitones, level, seed
):
    source = heard(NAMES[which])
    order = np.random.default_rng(seed).permutation(len(source.onsets))[:10]
    scores, pitches = score_breaks(arrange(source, [(index, semitones, level) for index in order]), library)
    assert np.flatnonzero(scores >= PRESENT).tolist() == [which]
    assert pitches[which] == pytest.approx(semitones, abs=0.07)


def test_two_layered_breaks_are_both_found_through_distortion(heard, library):
    first, second = heard("brisk").pitched(3), heard("loose").pitched(-2)
    size = 2 * RATE_HZ
    mono = np.tanh(2 * (first.mono[:size] / first.mono.std() + second.mono[:size] / second.mono.std()))
    onsets = np.sort(np.concatenate([first.onsets, second.onsets]))
    scores, pitches = score_breaks(Recording(mono, onsets[onsets < 2]), library)
    assert (scores >= PRESENT).tolist() == [True, True, False]
    assert pitches[:2] == pytest.approx([3, -2], abs=0.1)


def test_a_song_and_silence_have_none_of_them(song, library):
    assert score_breaks(song, library)[0].max() < PRESENT
    for onsets in ([], [0.5]):
        assert not score_breaks(Recording(np.zeros(RATE_HZ, np.float32), np.array(onsets)), library)[0].any()


def test_thinning_keeps_onsets_from_every_part(song):
    faded = Recording(song.mono * np.geomspace(1, 0.001, len(song.mono)), song.onsets)
    kept = faded.with_at_most(10).onsets
    assert len(kept) == 10 and kept[-1] > 0.8 * song.seconds
