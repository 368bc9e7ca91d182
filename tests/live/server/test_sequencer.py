"""The sequencer with no device: messages in at chosen frames, samples out."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import bbcut
from bbcut.core.actions import Pad, Set
from bbcut.live.messages import End, Steer, Transport
from tests.performance import BEAT, BPM, RATE, held, perform, scene


def part(sound, first_beat, last_beat):
    """Without the fades at either end."""
    return sound[round(first_beat * BEAT) + 300 : round(last_beat * BEAT) - 300]


@pytest.fixture(scope="module")
def source(made_break):
    return made_break(np.random.default_rng(0).uniform(-0.3, 0.3, 8 * BEAT), [step / 4 for step in range(16)])


@pytest.fixture(scope="module")
def loop(source):
    return np.tile(source.samples[:, 0], 4)


@pytest.mark.parametrize("name", ["jungle", "loop", "roller", "dub", "breakcore"])
def test_left_alone_it_equals_the_render(demo, name):
    out, sequencer = perform([*scene(demo, name), End(8)], 8)
    assert sequencer.finished and np.array_equal(out, bbcut.render(demo, preset=name, bars=2, bpm=BPM, seed=1)[:, 0])


@pytest.mark.parametrize("pad", [("roll", 0.25), ("reverse", None), ("tape_stop", None), ("slice", 3), ("fill", None)])
def test_letting_go_returns_to_where_the_bar_would_be(source, loop, pad):
    out, _ = perform(scene(source), 5, held(*pad, 1.1, 3.4))
    assert np.allclose(part(out, 0, 1.1), part(loop, 0, 1.1), atol=1e-6)
    assert abs(np.corrcoef(part(out, 1.5, 3.4), part(loop, 1.5, 3.4))[0, 1]) < 0.3
    assert np.allclose(part(out, 3.4, 5), part(loop, 3.4, 5), atol=1e-6)


def test_a_roll_repeats_from_the_nearest_grid_point(source, loop):
    out, _ = perform(scene(source), 24, held("roll", 0.5, 1.1, 24))  # for longer than the pads remember
    for start in (1.5, 2, 23):
        assert np.allclose(part(out, start, start + 0.5), part(loop, 1, 1.5), atol=1e-6)


def test_a_tapped_slice_sounds_within_a_block_at_its_velocity_and_plays_to_its_end(source, loop):
    out, sequencer = perform(scene(source), 3, [(1.1, Pad("slice", 9, 0.5)), (1.1, Pad("slice", 9, 0))])
    start = round(1.1 * BEAT) + sequencer.engine.fade
    assert sequencer.engine.fade + sequencer.engine.delay_frames < 256
    assert np.allclose(out[start:][:10800], 0.5 * loop[4 * BEAT :][:10800], atol=1e-6)
    assert np.allclose(part(out, 1.62, 3), part(loop, 1.62, 3), atol=1e-6)


def test_letting_go_of_one_pad_returns_to_the_one_still_held(source):
    out, _ = perform(scene(source), 5, held("roll", 0.5, 1, 5) + held("reverse", None, 2, 3))
    assert np.allclose(part(out, 3.5, 4), part(out, 4, 4.5), atol=1e-6)


def test_freeze_loops_the_last_phrase_in_step(source):
    opening = {"name": "jungle", "values": {"max_phrase_bars": 1, "jump_chance": 1}}
    free, _ = perform(scene(source, **opening), 20)
    out, _ = perform(scene(source, **opening), 20, held("freeze", None, 9.2, 17.3))
    assert np.allclose(part(out, 9.22, 12), part(free, 5.22, 8), atol=1e-6)
    assert np.allclose(part(out, 12, 16), part(free, 4, 8), atol=1e-6)
    assert np.allclose(part(out, 17.32, 20), part(free, 17.32, 20), atol=1e-6)


def test_when_no_cuts_come_the_last_bars_play_on_and_late_ones_join_in_step(source):
    free, _ = perform(scene(source, "jungle"), 24)
    *_, cuts = scene(source, "jungle")
    late = cuts._replace(events=[event for event in cuts.events if event.beat >= 9])
    out, sequencer = perform(scene(source, "jungle", until=9), 24, [(20, late)])
    assert np.allclose(part(out, 9, 16), part(free, 1, 8), atol=1e-6)
    assert np.allclose(part(out, 20.02, 24), part(free, 20.02, 24), atol=1e-6)
    assert sequencer.late_events == sum(event.beat <= 20 for event in late.events) > 0


def test_bars_in_which_no_cuts_came_are_never_looped(source):
    second_try = scene(source, "jungle", epoch=2, beat=16, until=22)
    out, _ = perform(scene(source, "jungle", until=9), 40, [(15, message) for message in second_try])
    assert np.abs(out).reshape(80, -1).max(axis=1).min() > 0.1


def test_a_new_scene_lands_on_its_beat(source, loop):
    following = scene(source, epoch=2, beat=4, values={"level": -6.0206})
    out, sequencer = perform(scene(source), 6, [(1, message) for message in following])
    assert np.allclose(out[: 4 * BEAT - 140], loop[: 4 * BEAT - 140], atol=1e-6)
    assert np.allclose(out[4 * BEAT :], loop[4 * BEAT : 6 * BEAT] / 2, atol=1e-5) and not sequencer.late_events


def test_a_knob_is_smoothed_and_starts_at_once(made_break):
    out, _ = perform(scene(made_break(np.full(8 * BEAT, 0.5))), 2, [(1, Set("break", "level", -60.0))])
    assert out[BEAT - 1] == pytest.approx(0.5) and out[BEAT + 100] < 0.49 and out[BEAT + 700] == 0
    assert np.abs(np.diff(out)).max() < 0.002


def test_stop_is_silent_and_start_is_heard_even_before_new_cuts_come(source, loop):
    out, sequencer = perform(scene(source), 14, [(9, Transport(False, 0)), (11, Transport(True, 0))])
    assert not part(out, 9, 11).any() and sequencer.locates == 1
    assert np.allclose(out[11 * BEAT + sequencer.engine.fade :][:20000], loop[:20000], atol=1e-6)


def test_reverse_follows_a_change_of_tempo_without_a_click(made_break):
    hum = made_break(0.3 * np.sin(2 * math.pi * 40.25 * np.arange(8 * BEAT) / RATE))
    out, _ = perform(scene(hum), 8, [(2, Pad("reverse")), (3, Set(None, "bpm", 133.0))])
    assert np.abs(np.diff(out[200:])).max() < 0.03 and np.abs(out[6 * BEAT :]).reshape(20, -1).max(axis=1).min() > 0.2


gestures = st.one_of(
    st.builds(Pad, st.just("roll"), st.sampled_from([1 / 32, 1 / 6, 4]), st.sampled_from([0, 1])),
    st.builds(Pad, st.sampled_from(["reverse", "tape_stop", "fill", "freeze"]), st.none(), st.sampled_from([0, 1])),
    st.builds(Pad, st.just("slice"), st.sampled_from([1, 7, "snare"]), st.sampled_from([0, 1])),
    st.builds(Set, st.none(), st.just("bpm"), st.sampled_from([20.0, 133.0, 400.0])),
    st.builds(Set, st.just("break"), st.sampled_from(["delay.mix", "duty.cuts", "reverse.chance"]), st.just(0.5)),
    st.builds(Transport, st.booleans(), st.sampled_from([0, 2.25])),
    st.builds(Steer, st.floats(0, 6), st.just(140)),
)


@settings(max_examples=30, phases=[Phase.explicit, Phase.generate])  # shrinking would take minutes
@given(st.lists(st.tuples(st.floats(0, 5), gestures), min_size=3, max_size=12))
def test_no_run_of_gestures_breaks_the_sequencer_or_makes_a_click(made_break, played):
    hum = made_break(0.3 * np.sin(2 * math.pi * 40.25 * np.arange(8 * BEAT) / RATE), [step / 4 for step in range(16)])
    out, _ = perform(scene(hum, "jungle"), 6, played)
    assert np.abs(np.diff(out[200:])).max() < 0.03
