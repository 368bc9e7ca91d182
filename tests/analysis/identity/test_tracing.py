import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.analysis.identity.placings import Placing, fitted_bpm, pace
from bbcut.analysis.identity.recording import RATE_HZ, Recording
from bbcut.analysis.identity.tracing import trace
from bbcut.analysis.signal import istft, stft


@settings(max_examples=5)
@given(semitones=st.floats(-7, 7), seed=st.integers(0))
def test_slice_time_pitch_and_gain_are_recovered(heard, arrange, semitones, seed):
    brisk, random = heard("brisk"), np.random.default_rng(seed)
    order, gains = random.integers(len(brisk.onsets), size=14), random.uniform(0.2, 1.5, 14)
    track = arrange(brisk, [(index, semitones, gain) for index, gain in zip(order, gains, strict=True)])
    found = trace(track, brisk, round(semitones * 16) / 16)
    assert [placing.index for placing in found] == order.tolist()
    assert [placing.seconds for placing in found] == pytest.approx(track.onsets, abs=0.001)
    assert [placing.semitones for placing in found] == pytest.approx([semitones] * 14, abs=0.02)
    assert [placing.gain for placing in found] == pytest.approx(gains, rel=0.1)


def test_a_rising_roll_keeps_each_strokes_pitch(heard, arrange):
    steps = [(index, 0, 1) for index in range(6)] + [(2, semitones, 1) for semitones in (1, 2.5, 4, 7)]
    found = trace(arrange(heard("brisk"), steps), heard("brisk"), 0)
    assert [(placing.index, round(placing.semitones, 1)) for placing in found] == [step[:2] for step in steps]


def test_a_fast_roll_needs_no_onsets(heard, arrange):
    roll = arrange(heard("brisk"), [(2, 0, 1)] * 12, step=0.025)
    found = trace(Recording(roll.mono, roll.onsets[:1]), heard("brisk"), 0)
    assert [placing.seconds for placing in found] == pytest.approx(roll.onsets, abs=0.001)


def test_backing_adds_no_hits_and_hides_few(heard, song):
    brisk = heard("brisk")
    mono = song.mono[: 10 * RATE_HZ] * (brisk.mono.std() / song.mono.std())
    mono[: len(brisk.mono)] += brisk.mono
    found = trace(Recording(mono, np.sort([*brisk.onsets, *song.onsets[song.onsets < 10]])), brisk, 0)
    right = [placing for placing in found if abs(placing.seconds - brisk.onsets[placing.index]) < 0.002]
    assert len(right) >= 0.95 * len(brisk.onsets) and len(found) - len(right) <= 2
    assert np.median([placing.gain for placing in right]) == pytest.approx(1, abs=0.1)


def test_a_muted_hit_is_not_filled_in(heard):
    brisk = heard("brisk")
    mono = brisk.mono.copy()
    mono[round(brisk.onsets[5] * RATE_HZ) : round(brisk.onsets[6] * RATE_HZ)] = 0
    indices = [placing.index for placing in trace(Recording(mono, brisk.onsets), brisk, 0)]
    assert indices == [index for index in range(len(brisk.onsets)) if index != 5]


def test_hits_whose_phases_are_scrambled_are_still_placed(heard):
    heavy = heard("heavy")
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(2049)[np.arange(2049) // 24])
    mono = istft(stft(heavy.mono, 4096, 1024) * turns, 1024, len(heavy.mono))
    found = trace(Recording(mono, heavy.onsets), heavy, 0)
    assert sum(abs(placing.seconds - heavy.onsets[placing.index]) < 0.025 for placing in found) > 0.8 * len(
        heavy.onsets
    )


def test_pace_needs_slices_in_their_own_order(heard):
    brisk = heard("brisk")
    placings = [Placing(onset / 1.25, index, 0) for index, onset in enumerate(brisk.onsets)]
    assert pace(brisk, placings) == pytest.approx(1.25)
    assert pace(brisk, placings[::2]) is None


def test_the_tempo_is_fitted_to_the_grid():
    placings = [Placing(step * 15 / 171.3, 0, 0) for step in range(0, 2000, 3)]
    assert fitted_bpm(placings, [171.0]) == pytest.approx(171.3, abs=0.003)
    assert fitted_bpm(placings[:12], [160.0, 171.3]) == 171.3


def test_a_backwards_cut_is_one_reversed_placing(heard):
    source = heard("brisk")
    start, end = (round(seconds * RATE_HZ) for seconds in source.onsets[[4, 8]])
    mono = source.mono.copy()
    mono[start:end] = mono[start:end][::-1]
    found = trace(Recording(mono, source.onsets), source, 0)
    (backwards,) = [placing for placing in found if placing.is_reversed]
    assert [placing.index for placing in found if not placing.is_reversed] == [
        0,
        1,
        2,
        3,
        *range(8, len(source.onsets)),
    ]
    read_from = source.onsets[backwards.index] + backwards.into_seconds
    assert backwards.seconds == pytest.approx(start / RATE_HZ, abs=0.015)
    assert backwards.seconds + read_from == pytest.approx((start + end) / RATE_HZ, abs=0.001)


def test_slices_that_start_alike_are_told_apart_by_how_they_go_on():
    random, size = np.random.default_rng(0), RATE_HZ // 5
    slices = random.normal(size=(8, size)).astype(np.float32)
    slices[:, : size * 6 // 10] = slices[0, : size * 6 // 10]  # one sample, as in a programmed break
    slices *= np.exp(-np.arange(size) / size * 3)
    order, onsets = [5, 2, 7, 0, 3, 3, 6, 1], np.arange(8) / 5
    found = trace(Recording(slices[order].ravel(), onsets), Recording(slices.ravel(), onsets), 0)
    assert [placing.index for placing in found] == order
