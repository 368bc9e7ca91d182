"""The engine as a whole: block sizes, sleep, outputs, stems and new setups."""

import contextlib
import gc
from fractions import Fraction

import numpy as np
import pytest

import bbcut
from bbcut.core.events import Event
from bbcut.engine.circuit import Circuit
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.engine import Engine, Setup
from bbcut.engine.parameters import channels_needed
from bbcut.engine.sounds import CEILING, layer_sounds
from bbcut.patterns import Sequence

RATE = 8000
BEAT = RATE // 2


@pytest.fixture(scope="module")
def noise(made_break):
    return made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE), rate=RATE)


@pytest.fixture
def setup(noise):
    return lambda beat, *layers: Setup(Fraction(beat), layer_sounds([(noise, it, None) for it in layers], RATE, 120))


def cut(beat, length=1, layer=0, values=None):
    return Event(Fraction(beat), Fraction(length), layer=layer, values=values or {})


def run(cues, beats, engine=None, **options):
    engine = engine or Engine.for_render(RATE, 120, **options)
    waiting = sorted(cues, key=lambda cue: cue.beat)

    def feed(until):
        while waiting and waiting[0].beat < until:
            yield waiting.pop(0)

    blocks, latency = [], engine.delay_frames
    engine.end_at(beats * BEAT + engine.fade)
    with contextlib.closing(engine):
        while engine.frame - engine.delay_frames < beats * BEAT:
            blocks.append(engine.process(feed))
    return np.concatenate(blocks)[latency:][: beats * BEAT]


@pytest.fixture
def frames_computed(monkeypatch):
    counted, real = [], Circuit.run
    monkeypatch.setattr(Circuit, "run", lambda self, sound, a, b: counted.append(b - a) or real(self, sound, a, b))
    return counted


@pytest.mark.parametrize("name", SIGNAL_EFFECTS)
def test_an_effect_sleeps_and_wakes_alike_at_any_block_size(setup, name, frames_computed):
    mix = f"{name}.mix"
    changed = {own.name: own.from_knob(0.2) for own in SIGNAL_EFFECTS[name].own_parameters}
    cuts = [cut(0), cut(1, values={mix: 0.7}), cut(2), cut(3, values={mix: 1} | changed), cut(4, 56)]
    cuts += [cut(60, values={mix: 0.5}), cut(61, 3)]
    whole = run([setup(0, {mix: 0}), *cuts], 64)
    assert 3 * BEAT < sum(frames_computed) < 50 * BEAT
    assert np.array_equal(whole, run([setup(0, {mix: 0}), *cuts], 64, block_frames=997))
    dry = run([setup(0, {"level": -1e-9}), *cuts], 64)
    assert np.array_equal(whole[50 * BEAT : 59 * BEAT], dry[50 * BEAT : 59 * BEAT])
    assert np.abs(whole - dry)[60 * BEAT :].max() > 0.001


@pytest.mark.parametrize("settings", [{"delay.feedback": 0.8}, {"reverb.size": 1}, {"comb.feedback": 0.98}])
def test_no_tail_is_cut_short_by_sleep(setup, settings):
    mix = next(iter(settings)).partition(".")[0] + ".mix"
    out = np.abs(run([setup(0, settings | {mix: 1}), cut(0), setup(1, settings | {mix: 0})], 100)).max(axis=1)
    last = np.flatnonzero(out)[-1]
    assert last < 99 * BEAT and out[last - BEAT : last].max() < 1e-4 * out.max()


def test_an_effect_that_is_off_costs_nothing(setup, frames_computed):
    run([setup(0, {"reverb.mix": 0, "filter.chance": 0}), cut(0, 8)], 8)
    assert not frames_computed


def test_live_equals_a_render_with_every_effect_on(setup):
    everything = {f"{name}.mix": 0.4 for name in SIGNAL_EFFECTS}
    cuts = [cut(beat, values={"filter.cutoff": 3000 / (1 + beat), "level": -beat}) for beat in range(4)]
    live = run([setup(0, everything), *cuts], 6, Engine.for_live(RATE, 128, 120))
    assert np.array_equal(live, run([setup(0, everything), *cuts], 6))


def test_playing_leaves_nothing_for_the_collector(setup):
    engine = Engine.for_live(RATE, 128, 120)
    cues = [setup(0, {f"{name}.chance": 0.5 for name in SIGNAL_EFFECTS}), *map(cut, range(8))]
    gc.collect()
    gc.disable()
    try:
        run(cues, 8, engine)
        assert gc.collect() == 0
    finally:
        gc.enable()


@pytest.mark.parametrize("later", [[{}], [{"mute": True}], []])
def test_tails_ring_on_as_they_were_across_a_new_setup(setup, later):
    wet = {"delay.time": 1, "delay.feedback": 0.7, "reverb.size": 0.9}
    unchanged = run([setup(0, {}, wet), cut(0, layer=1)], 8)
    muted_cut = [cut(3, layer=1)] if later == [{"mute": True}] else []
    changed = run([setup(0, {}, wet), cut(0, layer=1), setup(2, {}, *later), *muted_cut], 8)
    # Only the echoes' way into the reverb has shut.
    assert (changed - unchanged)[2 * BEAT :].std() < 0.5 * unchanged[2 * BEAT :].std()
    assert changed[7 * BEAT :].std() == pytest.approx(unchanged[7 * BEAT :].std(), rel=0.2)


def test_each_output_has_its_own_pair_and_limiter(setup):
    layers = [{"level": -6}, {"output": 5, "level": 12, "gain.amount": 2}]
    out = run([setup(0, *layers), cut(0, 2), cut(0, 2, layer=1)], 2, channels=channels_needed(layers))
    assert np.array_equal(out[:, :2], run([setup(0, layers[0]), cut(0, 2)], 2))
    assert out.shape[1] == 6 and not out[:, 2:4].any() and 0.9 < np.abs(out[:, 4:]).max() <= np.float32(CEILING)


@pytest.mark.parametrize(("channels", "heard"), [(2, [0, 1]), (3, [1, 2]), (8, [1, 2])])
def test_an_output_that_the_card_lacks_plays_on_the_first_pair(setup, channels, heard):
    out = run([setup(0, {"output": 2}), cut(0)], 1, channels=channels)
    assert out.shape[1] == channels and np.flatnonzero(out.any(axis=0)).tolist() == heard


def test_a_change_of_output_is_a_crossfade(setup):
    cues = [setup(0, {"output": 1}), cut(0), cut(1, values={"output": 3}), cut(2)]
    out = run(cues, 3, channels=4)
    assert out[:, :2] + out[:, 2:] == pytest.approx(run(cues, 3), abs=1e-6)
    assert not out[BEAT : 2 * BEAT - 30, :2].any() and not out[2 * BEAT :, 2:].any()


def test_stems_never_change_the_mix(setup):
    """Even where a stem is louder than the mix, as when two layers partly cancel."""
    layers = [{"level": 12, "ring.mix": 1}, {"level": 12}]
    cues = [setup(0, *layers), cut(0, 4), cut(0, 4, layer=1)]
    out = run(cues, 4, stems=2)
    assert np.array_equal(out[:, :2], run(cues, 4))
    assert out[:, 2:4] + out[:, 4:] == pytest.approx(out[:, :2], abs=1e-4)


def test_a_live_input_is_limited_with_the_mix():
    engine = Engine.for_live(RATE, 128, 120, channels=4)
    engine.dry = np.full((128, 2), 2, np.float32)
    out = run([], 1, engine)
    assert 0.9 < out[:, :2].max() <= np.float32(CEILING) and not out[:, 2:].any()


@pytest.mark.parametrize(("key", "values", "gain"), [("level", [0, -20], 0.1), ("mute", [False, True], 0)])
def test_a_pattern_on_the_fader_is_heard_in_a_dry_render(noise, key, values, gain):
    plain, out = (bbcut.render(noise, preset="loop", bars=1, settings=it) for it in ({}, {key: Sequence(values)}))
    assert out[: BEAT - 30] == pytest.approx(plain[: BEAT - 30], abs=1e-6)
    assert out[BEAT : 2 * BEAT - 30] == pytest.approx(gain * plain[BEAT : 2 * BEAT - 30], abs=1e-6)
