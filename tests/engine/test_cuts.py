"""Where cuts land and how they join, measured on the samples."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut.engine.clock import Clock
from bbcut.generators import Cut
from bbcut.rendering.offline import Rendering
from bbcut.rendering.passages import Passage
from bbcut.rendering.request import Request
from bbcut.settings.break_store import BreakStore

RATE = 44100


def tone(hertz, seconds=4, level=0.5, rate=RATE):
    return level * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def clicks(made_break, late_seconds=0.0, rate=RATE):
    """Sixteen one-frame clicks at 120 bpm, the odd ones played late."""
    starts = [step / 4 + late_seconds * (step % 2) for step in range(16)]
    mono = np.zeros(4 * rate)
    mono[[round(start * rate) for start in starts]] = 0.5
    return made_break(mono, starts, rate)


def peak_hertz(mono):
    return np.abs(np.fft.rfft(mono * np.hanning(len(mono)))).argmax() * RATE / len(mono)


def in_blocks(source, preset, block_frames, **settings):
    built, _ = Request(preset=preset, settings=settings).build()
    rendering = Rendering([Passage.of(built, BreakStore(source), Fraction(8), 5)])
    return np.concatenate(list(rendering.blocks(block_frames=block_frames)))


@pytest.mark.parametrize("mode", ["repitch", "respace"])
@pytest.mark.parametrize("late_seconds", [None, 0.02, -0.02])
def test_straight_through_gives_the_source_back(demo, made_break, late_seconds, mode):
    source = demo
    if late_seconds:
        starts = [0.003, *(step / 4 + late_seconds * (step % 3) for step in range(1, 16))]
        source = made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE), starts)
    out = bbcut.render(source, preset="loop", bars=int(source.beats) // 2, settings={"mode": mode}, seed=0)
    assert np.abs(out - np.tile(source.samples, (2, 1))).max() < 1e-6


def test_the_graph_passes_sound_through_unchanged(demo):
    direct = bbcut.render(demo, bpm=170, bars=2, seed=1)
    assert np.array_equal(direct, bbcut.render(demo, bpm=170, bars=2, seed=1, settings={"delay.mix": 0}))


@pytest.mark.parametrize("preset", ["jungle", "drill", "dub", "two-step", "breakcore", "timestretch", "roller"])
def test_the_block_size_changes_no_sample(demo, preset):
    whole = in_blocks(demo, preset, 8192, volume=6)
    assert whole.any()
    for block_frames in (100, 1023):
        assert np.array_equal(whole, in_blocks(demo, preset, block_frames, volume=6))


def test_the_block_size_changes_no_sample_while_the_tempo_glides(demo):
    settings = {"bpm": {"pattern": "sequence", "items": [150, 190]}, "glide": True, "delay.mix": 0.3}
    assert np.array_equal(in_blocks(demo, "jungle", 8192, **settings), in_blocks(demo, "jungle", 300, **settings))


def test_every_cut_is_on_its_frame_for_an_hour(made_break, tmp_path):
    source, bpm = clicks(made_break, rate=8000), 173.3
    out = bbcut.render(source, bpm=bpm, bars=2600, seed=2, settings={"mode": "respace"}, events=tmp_path / "e.json")
    beats = np.array([event["beat"] for event in json.loads((tmp_path / "e.json").read_text())["events"]])
    assert len(out) == round(2600 * 4 * 60 / bpm * 8000) > 3600 * 8000
    assert np.allclose(out[np.rint(beats * 60 / bpm * 8000).astype(int), 0], 0.5)


@given(st.floats(20, 400), st.fractions(0, 10**6, max_denominator=96))
def test_a_frame_is_never_more_than_half_a_frame_from_its_beat(bpm, beat):
    assert abs(Clock(RATE, bpm).frame_at(float(beat)) - beat * 60 * RATE / Fraction(bpm)) <= 0.5001


@pytest.mark.parametrize("late_seconds", [0.02, -0.02])
def test_cuts_start_on_the_real_hit_and_never_let_the_next_one_in(made_break, late_seconds):
    def shuffled(ctx):
        yield Cut(0.5, source=ctx.random.randrange(16) / 2)

    out = bbcut.render(clicks(made_break, late_seconds), procedure=shuffled, bars=4, seed=1)[:, 0]
    assert np.array_equal(np.flatnonzero(np.abs(out) > 0.01), np.arange(32) * RATE // 4)
    assert np.allclose(out[:: RATE // 4], 0.5)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mode": "respace", "bpm": 80},
        {"mode": "respace", "bpm": 170},
        {"reverse.chance": 0.5},
        {"tape_stop.chance": 0.5},
        {"stretch.chance": 0.5},
        {"duty.cuts": 0.4},
        {"gain.drop": 0.5},
        {"level": {"pattern": "white", "low": -20, "high": 0}},
        {"filter.cutoff": {"pattern": "white", "low": 300, "high": 8000}},
    ],
    ids=str,
)
def test_joins_make_no_click(made_break, settings):
    source = made_break(tone(55.25), [step / 4 for step in range(16)])
    out = bbcut.render(source, bars=4, seed=3, settings=settings)[200:, 0]
    # A bare jump in this tone would step by up to 1; a click of a hundredth of that fails.
    assert out.std() > 0.1 and np.abs(np.diff(out, 2)).max() < 0.004


def test_a_cut_reads_on_round_the_end_of_the_loop(demo):
    def late_start(ctx):
        yield Cut(8, source=6, exact=True)

    out = bbcut.render(demo, procedure=late_start, bars=2, seed=0)
    expected = np.roll(demo.samples, -round(len(demo.samples) * 6 / 8), axis=0)
    assert np.allclose(out[:-200], expected[: len(out) - 200], atol=1e-6)


@pytest.mark.parametrize(("mode", "hertz"), [("repitch", 1500), ("respace", 1000)])
def test_repitch_moves_the_pitch_and_respace_keeps_it(made_break, mode, hertz):
    source = made_break(tone(1000), [step / 4 for step in range(16)])
    out = bbcut.render(source, preset="loop", bpm=180, bars=2, seed=0, settings={"mode": mode})
    assert peak_hertz(out[:, 0]) == pytest.approx(hertz, abs=7)


@pytest.mark.parametrize("settings", [{"bpm": 180}, {"pitch.shift": lambda: 7}], ids=["tempo", "each cut"])
def test_speeding_up_does_not_alias(made_break, settings):
    out = bbcut.render(made_break(tone(18000)), preset="loop", bars=1, seed=0, settings=settings)
    assert out[2000:10000].std() < 0.35e-3  # 60 dB under the tone


def test_respace_fills_its_gaps_with_a_dying_tail(made_break):
    source = made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE), [step / 4 for step in range(16)])
    out = bbcut.render(source, preset="loop", bpm=80, bars=1, seed=0, settings={"mode": "respace"})[:, 0]
    hit, early_gap, late_gap = (out[round(at * RATE) :][:441].std() for at in (0.2, 0.26, 0.36))
    assert hit > early_gap > late_gap > 0.1 * hit


def test_a_misstated_tempo_plays_the_break_at_the_wrong_speed(made_break):
    out = bbcut.render(made_break(tone(1000)), preset="loop", bars=2, seed=0, settings={"misstate": 1.25})
    assert len(out) == 4 * RATE and peak_hertz(out[:, 0]) == pytest.approx(800, abs=2)


def test_tempo_changes_keep_the_cuts_on_their_beats(made_break):
    settings = {"bpm": bbcut.patterns.Sequence([120, 160]), "mode": "respace"}
    out = bbcut.render(clicks(made_break), preset="loop", bars=2, seed=0, settings=settings)[:, 0]
    expected = np.r_[np.arange(8) * 0.25, 2 + np.arange(8) * 0.1875] * RATE
    assert np.abs(np.flatnonzero(out > 0.4) - expected).max() <= 0.51


def test_another_rate_keeps_pitch_and_length(made_break):
    out = bbcut.render(made_break(tone(1000, rate=48000), rate=48000), preset="loop", bars=2, rate=RATE, seed=0)
    assert len(out) == 4 * RATE and peak_hertz(out[:, 0]) == pytest.approx(1000, abs=1)


def test_a_break_at_full_scale_is_not_clipped_when_repitched(demo, made_break):
    loud = made_break(np.clip(demo.samples[:, 0] * 4, -1, 1))
    out = np.abs(bbcut.render(loud, bpm=97, bars=4, seed=1)[:, 0])
    assert out.max() < 0.97 and (out > out.max() - 1e-6).sum() < 10
