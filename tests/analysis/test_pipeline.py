import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import example, given
from hypothesis import strategies as st

from bbcut.analysis import analyze
from bbcut.analysis.signal import resample
from bbcut.core.errors import BBCutError

RATE = 44_100
TWO_STEP = {"kick": "9.........9.....", "snare": "....9..3.3..9..3", "hat": "6.5."}
TIME = np.arange(6 * RATE) / RATE


@pytest.mark.parametrize("bpm", [78, 80, 97.3, 126])
def test_a_clean_loop_is_its_own_span(perform, bpm):
    samples, beats, _ = perform(bpm)
    found = analyze(samples, RATE)
    assert (found.start_seconds, found.end_seconds) == (0, len(samples) / RATE)
    assert (found.is_loop, found.bars, found.span_beats, found.message) == (True, 2, 8, "")
    assert found.bpm == pytest.approx(bpm, abs=0.01)
    assert found.alternatives == (found.bpm / 2, found.bpm * 2)
    assert found.downbeats == pytest.approx(beats[::4], abs=0.001)
    assert found.confidence > 0.7


def test_the_pattern_chooses_the_octave(perform):
    slow, fast = perform(87.5, 2)[0], perform(175, 4, TWO_STEP)[0]
    assert len(slow) == len(fast)
    assert [round(analyze(loop, RATE).bpm, 1) for loop in (slow, fast)] == [87.5, 175]


@pytest.mark.parametrize(("head", "tail"), [(0, -1), (1, 0), (0, 1), (-1, 0)])
def test_a_sixteenth_too_few_or_too_many_keeps_the_tempo(perform, head, tail):
    samples = perform(78)[0]
    sixteenth = len(samples) // 32
    found = analyze(np.tile(samples, 3)[len(samples) + head * sixteenth : 2 * len(samples) + tail * sixteenth], RATE)
    assert found.bpm == pytest.approx(78, abs=0.1)
    assert (found.is_loop, found.span_beats) == (True, 8)
    assert found.start_seconds == pytest.approx(-head * sixteenth / RATE, abs=0.01)
    assert min(found.beats) >= 0


@pytest.mark.parametrize(
    ("spoil", "rate", "delay"),
    [
        (lambda x: x * 0.002, RATE, 0),
        (lambda x: x / 2 + 0.3, RATE, 0),
        (lambda x: np.c_[x, -x], RATE, 0),
        (lambda x: np.c_[0 * x, x], RATE, 0),
        (lambda x: (x * 20_000).astype(np.int16), RATE, 0),
        (lambda x: np.pad(x, (RATE // 2, 3 * RATE)), RATE, 0.5),
        (lambda x: np.pad(x, (RATE // 2, RATE)) / 2 - 0.2, RATE, 0.5),
        (lambda x: resample(x, RATE, 96_000), 96_000, 0),
    ],
)
def test_how_it_was_saved_changes_nothing(perform, spoil, rate, delay):
    samples = perform(104)[0]
    clean, found = analyze(samples, RATE), analyze(spoil(samples), rate)
    assert found.bpm == pytest.approx(clean.bpm, abs=0.05)
    assert np.array(found.downbeats) - delay == pytest.approx(clean.downbeats, abs=0.003)
    assert np.array(found.onsets) - delay == pytest.approx(clean.onsets, abs=0.003)
    assert (found.is_loop, found.span_beats) == (True, 8)


def test_mp3_padding_is_left_out(perform, tmp_path):
    samples = perform(104)[0]
    soundfile.write(tmp_path / "a.mp3", np.pad(samples, (1105, 1400)) / 2, RATE)
    found = analyze(*soundfile.read(tmp_path / "a.mp3"))
    assert found.bpm == pytest.approx(104, abs=0.1)
    assert found.start_seconds == pytest.approx(1105 / RATE, abs=0.004)


def test_a_recording_is_cut_to_whole_bars_from_its_first_downbeat(perform):
    samples, beats, _ = perform(100, 8)
    found = analyze(samples[RATE : round(17.5 * RATE)], RATE)
    assert found.downbeats == pytest.approx(beats[4::4] - 1, abs=0.005)
    assert (found.is_loop, found.bars, found.span_beats) == (False, 6, 24)
    assert (found.start_seconds, found.end_seconds) == pytest.approx((1.4, 15.8), abs=0.005)


@pytest.mark.parametrize(("bpm", "end_bpm", "bars"), [(96, 108, 12), (120, 100, 40)])
def test_beats_follow_a_drummer_who_drifts(perform, bpm, end_bpm, bars):
    samples, beats, _ = perform(bpm, bars, end_bpm=end_bpm, looseness=0.006)
    found = analyze(samples, RATE)
    assert found.beats == pytest.approx(beats, abs=0.03)
    assert found.downbeats == pytest.approx(beats[::4], abs=0.03)
    assert min(bpm, end_bpm) < found.bpm < max(bpm, end_bpm)


def test_a_given_tempo_and_downbeat_are_obeyed(perform):
    samples, beats, _ = perform(90, 4)
    doubled = analyze(samples, RATE, bpm=180)
    assert (doubled.bpm, doubled.span_beats) == (180, 32)
    for downbeat in (beats[1], beats[1] + 1 / 3):
        moved = analyze(samples, RATE, downbeat_seconds=downbeat)
        assert (moved.start_seconds, moved.span_beats) == (downbeat, 12)
        assert moved.downbeats == pytest.approx(downbeat + np.arange(4) * 240 / 90, abs=0.005)


def test_a_given_tempo_counts_even_silence():
    found = analyze(np.zeros(4 * RATE), RATE, bpm=120)
    assert (found.bpm, found.span_beats, found.downbeats, found.confidence) == (120, 8, (0, 2), 0)


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.zeros(RATE),
        np.full(RATE, 0.5),
        np.r_[np.zeros(500), 1.0, np.zeros(RATE)],
        np.sin(2 * np.pi * 60 * TIME) * np.exp(-20 * TIME),
        np.sin(2 * np.pi * 220 * TIME),
        55 * TIME % 1 + 55.3 * TIME % 1,
        np.random.default_rng(0).normal(size=len(TIME)),
        np.random.default_rng(0).normal(size=len(TIME)).cumsum(),
    ],
    ids=["empty", "silence", "dc", "click", "kick", "sine", "saws", "noise", "rumble"],
)
def test_no_pulse_is_never_stated_as_sure(samples):
    found = analyze(samples, RATE)
    assert found.confidence < 0.2
    assert found.message


def test_hits_at_random_are_seldom_stated_as_sure(perform):
    hit = perform(120, 1, {"snare": "9" + "." * 15})[0][: RATE // 4]
    confidences = []
    for seed in range(8):
        samples = np.zeros(9 * RATE)
        for start in np.random.default_rng(seed).integers(8 * RATE, size=25):
            samples[start : start + len(hit)] += hit
        confidences.append(analyze(samples, RATE).confidence)
    assert max(confidences) < 0.5


@pytest.mark.parametrize(
    ("samples", "rate", "options", "words"),
    [
        (np.array([0, np.nan]), RATE, {}, "NaN"),
        (np.zeros((2, 5000)), RATE, {}, "transpose"),
        (np.zeros(9), 44.1, {}, "Hz"),
        (np.zeros(9), RATE, {"bpm": 0}, "20 to 400"),
        (np.zeros(9), RATE, {"sensitivity": float("nan")}, "0 to 1"),
        (np.zeros(9), RATE, {"min_slice_seconds": "long"}, "0 or more"),
        (np.zeros(9), RATE, {"downbeat_seconds": 3}, "downbeat"),
        (np.zeros(9), RATE, {"downbeat_method": "hokman"}, "did you mean 'hockman'"),
    ],
)
def test_bad_input_is_explained(samples, rate, options, words):
    with pytest.raises(BBCutError, match=words):
        analyze(samples, rate, **options)


@pytest.mark.filterwarnings("error")
@example(start=0, seconds=3, bpm=21, downbeat=0.5, papers=False)
@given(
    start=st.floats(0, 4),
    seconds=st.floats(0, 4),
    bpm=st.none() | st.floats(20, 400),
    downbeat=st.none() | st.floats(0, 1),
    papers=st.booleans(),
)
def test_any_stretch_gives_a_consistent_answer(perform, start, seconds, bpm, downbeat, papers):
    samples = perform(115, 4)[0][round(start * RATE) :][: round(seconds * RATE)]
    seconds = len(samples) / RATE
    methods = {"onset_method": "flux", "downbeat_method": "hockman", "drum_method": "nmf"} if papers else {}
    found = analyze(samples, RATE, bpm=bpm, downbeat_seconds=downbeat and downbeat * seconds, **methods)
    for times in (found.beats, found.onsets):
        assert np.all(np.diff(times) > 0)
        assert all(0 <= time <= seconds for time in times)
    assert set(found.downbeats) <= set(found.beats) or found.metre.endswith("/8")
    assert {hit.time for hit in found.hits} <= set(found.onsets)
    assert all(0 <= value <= 1 for value in (found.confidence, *found.strengths, *(h.strength for h in found.hits)))
    assert found.confidence >= 0.5 or found.message
    if found.bpm:
        assert found.span_beats > 0
        assert found.start_seconds < found.end_seconds


def test_nothing_heavy_is_imported():
    code = "import sys, numpy, bbcut.analysis as a; a.analyze(1.0 * (numpy.arange(2e5) % 20000 < 9), 44100)"
    code += "; sys.exit(bool({'scipy', 'sklearn', 'torch', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
