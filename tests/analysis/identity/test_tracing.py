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
def test_slice_time_pitch_and_gain_are_recovered(funk, arrange, semitones, seed):
    amen, random = funk("amen-brother"), np.random.default_rng(seed)
    order, gains = random.integers(len(amen.onsets), size=14), random.uniform(0.2, 1.5, 14)
    track = arrange(amen, [(index, semitones, gain) for index, gain in zip(order, gains, strict=True)])
    found = trace(track, amen, round(semitones * 16) / 16)
    assert [placing.index for placing in found] == order.tolist()
    assert [placing.seconds for placing in found] == pytest.approx(track.onsets, abs=0.001)
    assert [placing.semitones for placing in found] == pytest.approx([semitones] * 14, abs=0.02)
    assert [placing.gain for placing in found] == pytest.approx(gains, rel=0.1)


def test_a_rising_roll_keeps_each_strokes_pitch(funk, arrange):
    steps = [(index, 0, 1) for index in range(6)] + [(2, semitones, 1) for semitones in (1, 2.5, 4, 7)]
    found = trace(arrange(funk("amen-brother"), steps), funk("amen-brother"), 0)
    assert [(placing.index, round(placing.semitones, 1)) for placing in found] == [step[:2] for step in steps]


def test_a_fast_roll_needs_no_onsets(funk, arrange):
    roll = arrange(funk("amen-brother"), [(2, 0, 1)] * 12, step=0.025)
    found = trace(Recording(roll.mono, roll.onsets[:1]), funk("amen-brother"), 0)
    assert [placing.seconds for placing in found] == pytest.approx(roll.onsets, abs=0.001)


def test_backing_adds_no_hits_and_hides_few(funk, song):
    amen = funk("amen-brother")
    mono = song.mono[: 10 * RATE_HZ] * (amen.mono.std() / song.mono.std())
    mono[: len(amen.mono)] += amen.mono
    found = trace(Recording(mono, np.sort([*amen.onsets, *song.onsets[song.onsets < 10]])), amen, 0)
    right = [placing for placing in found if abs(placing.seconds - amen.onsets[placing.index]) < 0.002]
    assert len(right) >= 0.95 * len(amen.onsets) and len(found) - len(right) <= 2
    assert np.median([placing.gain for placing in right]) == pytest.approx(1, abs=0.1)


def test_a_muted_hit_is_not_filled_in(funk):
    amen = funk("amen-brother")
    mono = amen.mono.copy()
    mono[round(amen.onsets[5] * RATE_HZ) : round(amen.onsets[6] * RATE_HZ)] = 0
    indices = [placing.index for placing in trace(Recording(mono, amen.onsets), amen, 0)]
    assert indices == [index for index in range(len(amen.onsets)) if index != 5]


def test_hits_whose_phases_are_scrambled_are_still_placed(funk):
    think = funk("think")
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(2049)[np.arange(2049) // 24])
    mono = istft(stft(think.mono, 4096, 1024) * turns, 1024, len(think.mono))
    found = trace(Recording(mono, think.onsets), think, 0)
    assert sum(abs(placing.seconds - think.onsets[placing.index]) < 0.025 for placing in found) > 0.8 * len(
        think.onsets
    )


def test_pace_needs_slices_in_their_own_order(funk):
    amen = funk("amen-brother")
    placings = [Placing(onset / 1.25, index, 0) for index, onset in enumerate(amen.onsets)]
    assert pace(amen, placings) == pytest.approx(1.25)
    assert pace(amen, placings[::2]) is None


def test_the_tempo_is_fitted_to_the_grid():
    placings = [Placing(step * 15 / 171.3, 0, 0) for step in range(0, 2000, 3)]
    assert fitted_bpm(placings, [171.0]) == pytest.approx(171.3, abs=0.003)
    assert fitted_bpm(placings[:12], [160.0, 171.3]) == 171.3
