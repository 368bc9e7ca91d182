import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut.breaks.tails import dying_away, with_tail

RATE = 44100
TIME = np.arange(4410) / RATE


def stereo(mono, right=1.0):
    return np.stack((mono, mono * right), axis=1).astype(np.float32)


def levels(sound, frames=1100):
    return sound[: len(sound) // frames * frames, 0].reshape(-1, frames).std(axis=1)


@pytest.mark.parametrize("hertz", [55, 200, 5000])
def test_a_tail_goes_on_at_the_hits_own_pitch_level_and_place(hertz):
    hit = stereo(np.sin(2 * np.pi * hertz * TIME) * np.exp(-TIME / 0.05), right=0.5)
    whole = with_tail(hit, RATE, 0.09)
    tail = whole[len(hit) :]
    assert np.array_equal(whole[:3800], hit[:3800]) and np.allclose(tail[:, 1], tail[:, 0] / 2, atol=1e-6)
    assert np.abs(np.fft.rfft(tail[:, 0], RATE)).argmax() == pytest.approx(hertz, abs=3, rel=0.01)
    natural = np.exp(-(np.arange(8) + 0.5) * 1100 / RATE / 0.05) / np.sqrt(2)
    assert 20 * np.log10(levels(whole)[:8] / natural) == pytest.approx(0, abs=3)
    assert np.abs(np.diff(whole[:, 0])).max() <= np.abs(np.diff(hit[:, 0])).max()  # no click at the join


@given(st.integers(0, 3000), st.sampled_from([3000, 8000, 44100, 96000]), st.sampled_from([0, 1e-9, 0.3]))
def test_any_sound_gets_a_finite_tail_that_ends_in_silence(frames, rate, level):
    hit = stereo(np.random.default_rng(frames).normal(0, level, frames))
    whole = dying_away(with_tail(hit, rate, 0.05), rate, 0.1)
    assert whole.dtype == np.float32 and np.abs(whole).max(initial=0) <= 6 * level
    assert len(whole) == frames or not whole[-1].any()


def test_a_hit_that_hangs_on_is_made_to_die_and_one_that_dies_is_left_alone():
    noise = np.random.default_rng(0).normal(0, 0.2, RATE // 2)
    assert levels(dying_away(stereo(noise), RATE, 0.1))[-1] < 0.005
    natural = stereo(noise * np.exp(-np.arange(len(noise)) / RATE / 0.06))
    assert np.array_equal(dying_away(natural, RATE, 0.1), natural)
