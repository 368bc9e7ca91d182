"""Where the hits inside a cut land, what fills the gaps between them, and that effects catch their attacks."""

from fractions import Fraction

import numpy as np
import pytest

import bbcut
from bbcut.generators import Cut

RATE = 44100
SIXTEENTH = RATE / 8  # at 120 bpm


@pytest.fixture(scope="module")
def ticks(made_break):
    """Two bars of short ticks at 120 bpm, each sixteenth as late as `late_seconds` says; None leaves one out."""

    def make(late_seconds):
        starts = [step / 8 + late for step in range(32) if (late := late_seconds(step)) is not None]
        mono, time = np.zeros(4 * RATE), np.arange(900) / RATE
        for start in starts:
            mono[round(start * RATE) :][:900] = 0.5 * np.cos(2 * np.pi * 700 * time) * np.exp(-400 * time)
        return made_break(mono, starts)

    return make


def loose(step):
    return step and (0.012, -0.02, 0.025, -0.008, 0.0)[step % 5]


def attacks(out, least=0.15):
    loud = np.flatnonzero(np.abs(out[:, 0]) > least)
    return loud[np.diff(loud, prepend=-9999) > 900]


def render(source, settings, preset="loop", **options):
    return bbcut.render(source, **{"preset": preset, "bars": 4, "seed": 1, "settings": settings} | options)


@pytest.mark.parametrize("amount", [0.01, 0.5, 1])
@pytest.mark.parametrize(("mode", "bpm"), [("repitch", 120), ("repitch", 160), ("respace", 90), ("respace", 160)])
def test_tighten_moves_every_hit_its_share_of_the_way(ticks, amount, mode, bpm):
    found = attacks(render(ticks(loose), {"tighten": amount, "mode": mode}, bpm=bpm))
    wanted = [(step / 8 + (1 - amount) * loose(step % 32)) * 120 / bpm * RATE for step in range(64)]
    assert found == pytest.approx(wanted, abs=3)


@pytest.mark.parametrize("procedure", ["partition", "backbeat", "choose-cut"])
@pytest.mark.parametrize("feel", [{"swing": 0.325}, {"groove": [0, 0.075]}], ids=["swing", "groove"])
def test_swing_reaches_every_hit_of_every_cut(ticks, procedure, feel):
    quiet = {"intensity": 0.08} if procedure == "backbeat" else {}
    found = attacks(render(ticks(loose), {"procedure": procedure, "tighten": 1, **feel, **quiet}))
    assert found == pytest.approx([(step + 0.3 * (step % 2)) * SIXTEENTH for step in range(64)], abs=3)


def test_a_hit_rings_on_through_a_tied_cut_until_the_next_swung_one(made_break):
    starts = [0, *(beat / 2 + 1 / 8 for beat in range(8))]  # nothing on the later beats
    source = made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE), starts)
    out = render(source, {"procedure": "backbeat", "intensity": 0, "swing": 0.36, "tighten": 1}, bars=1)[:, 0]
    levels = out[: len(out) // 220 * 220].reshape(-1, 220).std(axis=1)
    assert levels[:-1].min() > 0.03 and levels.max() < 0.13  # no hole, and nothing twice


def test_a_tightened_flam_stays_a_flam(ticks):
    source = ticks(lambda step: {4: 0.01, 5: -0.085}.get(step, 0.0))
    assert source.slices[4].beat == source.slices[5].beat
    assert attacks(render(source, {"tighten": 1}))[4:6] == pytest.approx([0.5 * RATE, 0.53 * RATE], abs=2)


@pytest.mark.parametrize("amount", [0.5, 1])
@pytest.mark.parametrize("procedure", ["straight", "backbeat"])
def test_it_is_the_main_stroke_that_is_tightened_and_not_the_hat_before_it(made_break, procedure, amount):
    mono, time = np.zeros(4 * RATE), np.arange(900) / RATE
    starts = [step / 4 for step in range(16)]
    for start in starts:
        for late, level in ((0, 0.05), (0.024, 0.5)):
            mono[round((start + late) * RATE) :][:900] = level * np.cos(2 * np.pi * 700 * time) * np.exp(-400 * time)
    quiet = {"intensity": 0} if procedure == "backbeat" else {}
    found = attacks(render(made_break(mono, starts), {"procedure": procedure, "tighten": amount, **quiet}, bars=2))
    assert found / RATE - starts == pytest.approx([(1 - amount) * 0.024] * 16, abs=0.0035)


def test_swing_survives_an_event_file(ticks, tmp_path):
    source = ticks(loose)
    first = render(source, {"swing": 0.32, "tighten": 1}, "jungle", events=tmp_path / "e.json")
    assert np.allclose(first, bbcut.render(source, replay=tmp_path / "e.json"), atol=1e-4)


@pytest.mark.parametrize(("bpm", "semitones"), [(240, 3), (130, 12 * np.log2(130 / 120)), (60, -3)])
def test_repitching_stops_at_its_limit_and_the_hits_stay_in_time(ticks, bpm, semitones):
    out = render(ticks(lambda step: 0.0), {"max_repitch": 3}, bpm=bpm)
    assert attacks(out) == pytest.approx(np.arange(64) * 15 / bpm * RATE, abs=3)
    hertz = np.abs(np.fft.rfft(out[:900, 0], RATE)).argmax()
    assert hertz == pytest.approx(700 * 2 ** (semitones / 12), rel=0.02)


@pytest.mark.parametrize("ghost_level", [0, 0.2])
def test_a_gap_only_ever_dies_away(made_break, ghost_level):
    time = np.arange(RATE // 4) / RATE
    envelope = 0.3 * np.exp(-time * 25) + ghost_level * np.exp(-np.abs(time - 0.205) * 150)
    noise = np.random.default_rng(0).normal(0, 1, 4 * RATE)
    source = made_break(noise * np.tile(envelope, 16), [step / 4 for step in range(16)])
    out = render(source, {"mode": "respace"}, bpm=60, bars=1)[:, 0]
    levels = out[round(0.24 * RATE) :][: 882 * 12].reshape(12, 882).std(axis=1)
    assert levels[1] > 0 and (levels[1:] < 1.1 * levels[:-1]).all()


def test_gaps_may_be_left_silent(made_break):
    source = made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE), [step / 4 for step in range(16)])
    out = render(source, {"mode": "respace", "gaps": "silence"}, bpm=60, bars=1)
    assert out[:11000].std() > 0.09 and not out[11025:21900].any()


def early_beats(step):
    return -0.02 if step % 4 == 0 and step else None if step else 0.0


@pytest.mark.parametrize("mode", ["repitch", "respace"])
@pytest.mark.parametrize(
    "effect",
    [{"gain.amount": 1.5}, {"pitch.shift": 1}, {"stretch.chance": 1}, {"duty.cuts": 0.5}, {"pan.position": 0.5}],
    ids=str,
)
def test_a_voice_effect_on_tied_cuts_loses_no_early_hit(ticks, effect, mode):
    settings = {
        key: bbcut.patterns.Sequence([value, value, float(key.startswith(("gain", "duty")))])
        for key, value in effect.items()
    }
    out = render(ticks(early_beats), settings | {"mode": mode}, bars=2)
    assert len(attacks(out)) == 8
    assert np.abs(out[:, 0][round(1.5 * RATE) - 900 :][:1000]).max() > 0.3


def test_an_echo_thrown_on_a_tied_cut_has_that_cuts_attack(ticks):
    throw = {"delay.mix": bbcut.patterns.Sequence([0, 1, 0, 0]), "delay.time": 0.5, "delay.feedback": 0}
    out = render(ticks(early_beats), throw, bars=1)
    assert attacks(out)[1:3] == pytest.approx([0.5 * RATE, 0.75 * RATE], abs=3)


def test_cuts_that_are_treated_alike_stay_tied(ticks):
    found = attacks(render(ticks(early_beats), {"gain.amount": 0.9, "delay.mix": 0.01}, bars=1))
    assert found[1:4] == pytest.approx(np.array([0.48, 0.98, 1.48]) * RATE, abs=1)


def test_a_cut_that_starts_between_hits_is_tightened_from_where_it_starts(ticks):
    def offbeat(ctx):
        yield Cut(4, source=Fraction(1, 4))

    source = ticks(lambda step: None if step % 2 else loose(step))
    found = attacks(bbcut.render(source, procedure=offbeat, bars=1, seed=0, settings={"tighten": 1}))
    assert found == pytest.approx(np.arange(1, 16, 2) * SIXTEENTH, abs=3)
