"""Every key of every effect, over its whole range: no dead zone, no direct current and no burst."""

from itertools import pairwise

import numpy as np
import pytest

import bbcut
from bbcut.engine.effects import SIGNAL_EFFECTS, VOICE_EFFECTS
from bbcut.generators import Block, Cut
from bbcut.patterns import Sequence

RATE = 44100
EFFECTS = {effect.name: effect for effect in (*VOICE_EFFECTS, *SIGNAL_EFFECTS.values())}
VOLUME_DB = -40  # clear of the limiter, which would hide a burst

# What must be set for an effect's other keys to be heard.
CONTEXT = {
    "pitch": {"pitch.sweep": 2},
    "reverse": {"reverse.chance": 1},
    "tape_stop": {"tape_stop.chance": 1},
    "stretch": {"stretch.chance": 1, "bpm": 100},
    "filter": {"filter.cutoff": 1000},
    "crush": {"crush.rate": 0.1},
    "delay": {"delay.time": 0.25},
    "pingpong": {"pingpong.time": 0.25},
}


@pytest.fixture(scope="module")
def hits(made_break):
    """Bright, lopsided hits with no direct current of their own, over a quiet hiss."""
    seconds = np.arange(RATE // 10) / RATE
    thump = np.sin(2 * np.pi * 80 * seconds) + 0.5 * np.cos(2 * np.pi * 160 * seconds)
    hit = (thump + np.random.default_rng(0).normal(0, 0.4, len(seconds))) * (np.exp(-40 * seconds) + 0.01)
    hit -= hit.mean()
    return made_break(np.tile(0.9 * hit / np.abs(hit).max(), 12))


def cuts_and_rolls(ctx):
    yield Cut(0.25, source=0)
    yield Block([Cut(0.125, source=0)] * 2)
    yield Block.roll(0.25, 2)


def play(source, settings):
    settings = CONTEXT.get(next(iter(settings)).partition(".")[0], {}) | settings | {"volume": VOLUME_DB}
    return bbcut.render(source, procedure=cuts_and_rolls, bars=1, seed=1, settings=settings) * 10 ** (-VOLUME_DB / 20)


def settings_across(parameter):
    if parameter.choices:
        return parameter.choices
    steps = 3 if parameter.name.endswith((".chance", ".flip", ".drop")) else 8
    return [parameter.from_knob(position) for position in np.linspace(0, 1, steps)]


@pytest.mark.parametrize("name", EFFECTS)
def test_each_turn_is_heard_and_no_jump_bursts(hits, name):
    for parameter in EFFECTS[name].parameters:
        values = settings_across(parameter)
        steady = [play(hits, {parameter.name: value}) for value in values]
        for (value, one), (_, other) in pairwise(zip(values, steady, strict=True)):
            assert np.abs(one - other).max() > 1e-5, f"{parameter.name} is dead above {value}"
        jumps = Sequence([values[-1], values[0], values[-1], values[1], values[-2], values[0]])
        assert np.abs(play(hits, {parameter.name: jumps})).max() < 1.5 * np.abs(steady).max(), parameter.name


@pytest.mark.parametrize("name", SIGNAL_EFFECTS)
def test_no_setting_adds_direct_current(hits, name):
    for parameter in EFFECTS[name].own_parameters:
        for value in parameter.choices or [parameter.from_knob(position) for position in (0, 0.5, 1)]:
            settings = {parameter.name: value, f"{name}.mix": 1, "volume": VOLUME_DB}
            out = bbcut.render(hits, procedure="straight", bars=2, seed=1, settings=settings)[RATE // 2 :, 0]
            offset = np.average(out, weights=np.hanning(len(out)))
            assert abs(offset) < 0.003 * np.abs(out).max(), f"{parameter.name} at {value}"


@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "notch"])
@pytest.mark.parametrize("resonance", [0.707, 8])
def test_a_cutoff_may_fall_any_distance_in_loud_sound(made_break, kind, resonance):
    noise = made_break(np.random.default_rng(1).uniform(-0.5, 0.5, 52920))
    settings = {"filter.type": kind, "filter.resonance": resonance}
    cutoffs = [20000, 30, 5000, 60, 1000, 30]
    steady = max(np.abs(play(noise, settings | {"filter.cutoff": hertz})).max() for hertz in set(cutoffs))
    assert (
        np.abs(play(noise, settings | {"filter.cutoff": Sequence(cutoffs)})).max()
        < (1.5 if resonance < 1 else 3) * steady
    )  # struck, it rings


def test_a_comb_does_not_multiply_a_breaks_offset(made_break):
    out = bbcut.render(made_break(np.full(4 * RATE, 0.01)), preset="loop", bars=1, settings={"comb.feedback": 0.98})
    assert abs(out[-RATE // 4 : -500].mean()) < 0.01
