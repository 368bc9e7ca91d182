import subprocess
import sys
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from bbcut.breaks.loading import break_from_samples, load_break
from bbcut.core.errors import BBCutError


def check_break(loop):
    """What generators and the engine rely on."""
    assert loop.samples.shape[1] == 2
    assert loop.samples.dtype == np.float32
    assert np.isfinite(loop.samples).all()
    assert loop.slices[0].beat == 0
    assert loop.slices[-1].beat < loop.beats
    assert all(0 <= piece.start_seconds < piece.end_seconds <= loop.seconds for piece in loop.slices)
    assert all(0 <= piece.strength <= 1 for piece in loop.slices)
    assert all(a.beat < b.beat and a.end_seconds == b.start_seconds for a, b in pairwise(loop.slices))
    assert all(a < b for a, b in pairwise((*loop.beat_seconds, loop.seconds)))


@pytest.fixture
def recording(demo):
    """The demo break entered two and a half beats early, and left part way through its fifth bar."""
    frames = len(demo.samples)
    return np.tile(demo.samples, (4, 1))[frames * 11 // 16 : frames * 53 // 16]


def test_a_clean_loop_keeps_its_own_samples(save, demo):
    loop = load_break(save())
    assert np.array_equal(loop.samples, demo.samples)
    assert loop.beats == 8
    check_break(loop)


def test_an_offset_is_left_in_the_samples(demo):
    shifted = demo.samples * np.float32(0.5) + np.float32(0.1)
    assert np.array_equal(break_from_samples(shifted, demo.rate).samples, shifted)


def test_slices_start_just_before_their_hits_and_know_their_place(demo):
    loop = break_from_samples(demo.samples, demo.rate)
    assert loop.summary.startswith("samples: 2 bars at 135 bpm (by analysis)")
    assert "--source-bpm" in loop.summary
    found = {piece.beat: piece for piece in loop.slices}
    for true in (piece for piece in demo.slices if piece.strength > 0.5):
        piece = found[true.beat]
        assert -0.002 < piece.start_seconds - true.start_seconds < 0.001
        assert piece.deviation_beats == pytest.approx(true.deviation_beats, abs=0.01)
        assert true.drums[0] in piece.drums
    assert found[1].strength > 2 * found[Fraction(3, 2)].strength


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * 0.003,
        lambda x: x * 0.5 + 0.2,
        lambda x: x * [1, -1],
        lambda x: (x[:, 0] * 32767).astype(np.int16),
        lambda x: np.pad(x, ((1105, 900), (0, 0))),
        lambda x: np.pad(x, ((30_000, 70_000), (0, 0))),
        lambda x: x[:-4900],
    ],
    ids=["quiet", "offset", "opposite phase", "mono integers", "mp3 padding", "silence", "a sixteenth short"],
)
def test_how_a_loop_was_saved_does_not_change_the_answer(change, demo):
    loop = break_from_samples(change(demo.samples), demo.rate)
    assert (loop.beats, loop.bpm) == (8, pytest.approx(135, abs=0.4))
    assert loop.slices[0].start_seconds == 0
    assert {1, 3, 5, 7} <= {piece.beat for piece in loop.slices_with("snare")}
    check_break(loop)


def test_a_recording_is_cut_from_its_first_downbeat_over_whole_bars(recording, demo):
    loop = break_from_samples(recording, demo.rate)
    assert loop.beats == 16
    assert loop.offset_seconds == pytest.approx(demo.seconds * 5 / 16, abs=0.003)
    assert loop.seconds == pytest.approx(2 * demo.seconds, abs=0.003)
    assert np.abs(loop.samples[0] - loop.samples[-1]).max() < 0.03  # no click going round
    check_break(loop)


def test_bars_can_be_picked(recording, demo):
    loop = break_from_samples(recording, demo.rate, first_bar=2, bar_count=1)
    assert (loop.beats, loop.offset_seconds) == (4, pytest.approx(demo.seconds * 13 / 16, abs=0.005))
    first = round(loop.offset_seconds * demo.rate)
    assert np.array_equal(loop.samples[:-200], recording[first : first + len(loop.samples) - 200])
    with pytest.raises(BBCutError, match="no bar 5: it holds 4"):
        break_from_samples(recording, demo.rate, first_bar=4, bar_count=2)


def test_a_bar_picked_from_a_loop_ends_before_the_next_bars_first_hit(demo):
    twice = np.tile(demo.samples, (2, 1))
    bars = [break_from_samples(twice, demo.rate, first_bar=bar, bar_count=1) for bar in (2, 3, 4)]
    assert all(a.offset_seconds + a.seconds < b.offset_seconds + 0.003 for a, b in pairwise(bars))
    assert [bar.slices[0].start_seconds for bar in bars] == [0, 0, 0]


def test_a_drummer_who_speeds_up_is_followed(demo):
    played = np.concatenate([soxr.resample(demo.samples, 100 + 2 * step, 100) for step in range(4)])
    loop = break_from_samples(played, demo.rate)
    assert loop.beats == len(loop.beat_seconds) == 32
    assert np.median([abs(piece.deviation_beats) for piece in loop.slices]) < 0.04
    check_break(loop)


@pytest.mark.parametrize("level", [0, 0.5])
def test_silence_or_a_drone_gets_an_even_grid_and_says_so(level):
    loop = break_from_samples(level * np.sin(np.arange(32_000) * 0.1), 16_000)
    assert [piece.beat for piece in loop.slices] == [Fraction(step, 4) for step in range(16)]
    assert "no clear pulse" in loop.summary


@pytest.mark.parametrize(
    ("samples", "rate", "keywords", "words"),
    [
        (np.zeros((2, 50_000)), 44_100, {}, "shaped"),
        (np.zeros(50_000), 44.1, {}, "in Hz"),
        (np.full(50_000, np.inf), 44_100, {}, "infinite"),
        (np.zeros(50_000), 44_100, {"bpm": 5}, "from 20 to 400"),
        (np.zeros(50_000), 44_100, {"bars": 64}, "give a number of bars"),
        (np.zeros(50_000), 44_100, {"bars": 1, "bpm": 100}, "only one"),
    ],
)
def test_bad_input_is_refused(samples, rate, keywords, words):
    with pytest.raises(BBCutError, match=words):
        break_from_samples(samples, rate, **keywords)


@given(
    st.integers(0, 150_000),
    st.integers(12_000, 150_000),
    st.fixed_dictionaries({}, optional={"bpm": st.floats(20, 400), "beats_per_bar": st.integers(1, 9)}),
)
def test_any_stretch_under_any_tempo_makes_a_sound_break(demo, first, frames, keywords):
    loop = break_from_samples(np.roll(demo.samples, -first, axis=0)[:frames], demo.rate, **keywords)
    check_break(loop)
    assert loop.bpm == pytest.approx(keywords.get("bpm", loop.bpm), rel=0.03)


def test_loading_imports_nothing_heavy(save):
    code = "import sys, bbcut.breaks.loading as m; m.load_break(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code, save()], capture_output=True, text=True).stdout.split()
    assert "soundfile" in modules
    assert not {"scipy", "sklearn", "matplotlib", "mido", "pyo", "pywt", "torch"} & set(modules)
