import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut.analysis import analyze
from bbcut.analysis.beats import nearest
from bbcut.analysis.onsets import spaced

RATE = 44_100


@pytest.mark.parametrize("method", ["network", "flux"])
def test_every_stroke_is_found_at_its_attack(perform, method):
    samples, _, times = perform(96, looseness=0.008)
    strokes = np.unique(np.concatenate(list(times.values())))
    assert analyze(samples, RATE, onset_method=method).onsets == pytest.approx(strokes, abs=0.002)


def test_ghost_notes_are_weak(perform):
    found = analyze(perform(100)[0], RATE)
    by_step = {round(onset / 0.15): strength for onset, strength in zip(found.onsets, found.strengths, strict=True)}
    assert by_step[7] < 0.4 < 0.7 < by_step[4]


def test_sensitivity_adds_onsets_and_leaves_the_bars_alone(demo):
    noise = np.random.default_rng(0).normal(0, 0.02, (len(demo.samples), 1))  # in which the ghost notes are in doubt
    low, usual, high = (analyze(demo.samples + noise, demo.rate, sensitivity=value) for value in (0, 0.5, 1))
    assert len(low.onsets) < len(usual.onsets) < len(high.onsets)
    assert low.beats == usual.beats == high.beats


def test_a_minimum_slice_keeps_the_stronger_hits(perform):
    samples, _, times = perform(100)
    onsets = np.array(analyze(samples, RATE, min_slice_seconds=0.2).onsets)
    assert np.diff(onsets).min() >= 0.2
    assert nearest(onsets, times["kick"][:3]) == pytest.approx(times["kick"][:3], abs=0.002)


@given(st.lists(st.tuples(st.floats(0, 5), st.floats(0, 1)), max_size=30), st.floats(0.01, 1))
def test_spacing_drops_only_what_a_stronger_neighbour_crowds(pairs, seconds):
    times, ranks = np.array(sorted(pairs)).reshape(-1, 2).T
    kept = spaced(times, ranks, seconds)
    assert np.all(np.diff(times[kept]) >= seconds - 1e-9)
    for time, rank in zip(times, ranks, strict=True):
        assert np.any((np.abs(times[kept] - time) <= seconds + 1e-9) & (ranks[kept] >= rank))
