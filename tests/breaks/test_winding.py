import numpy as np
import pytest
from scipy.signal import fftconvolve

from bbcut.breaks.loading import break_from_samples, load_break


def with_tail(demo, seconds):
    frames = round(seconds * demo.rate)
    hall = np.random.default_rng(0).normal(size=frames) * 10 ** (-3 * np.arange(frames) / frames)
    hall *= 0.3 / np.linalg.norm(hall)
    hall[0] = 1
    return 0.6 * fftconvolve(demo.samples, hall[:, None]), hall


def test_a_folded_tail_sounds_as_the_loop_does_going_round_in_its_hall(demo):
    bounced, hall = with_tail(demo, demo.seconds / 2)
    loop = break_from_samples(np.pad(bounced, ((0, 1), (0, 0))), demo.rate)
    frames = len(demo.samples)
    going_round = 0.6 * fftconvolve(np.tile(demo.samples, (2, 1)), hall[:, None])[frames : 2 * frames]
    assert loop.beats == 8
    assert np.allclose(loop.samples, going_round, atol=2e-3)
    assert "tail folded round" in loop.summary


@pytest.mark.parametrize("name", ["a 135bpm.wav", "a 135.wav"])
def test_a_known_tempo_ends_the_loop_under_a_tail_of_any_length(name, save, demo):
    loop = load_break(save(name, with_tail(demo, 2.3)[0]))
    assert (loop.beats, len(loop.samples)) == (8, pytest.approx(len(demo.samples), abs=1))


def test_counting_the_tail_among_the_bars_keeps_it(demo):
    bounced = with_tail(demo, demo.seconds / 2)[0]
    loop = break_from_samples(bounced, demo.rate, bars=3)
    assert (loop.beats, len(loop.samples)) == (12, len(bounced))
    assert break_from_samples(bounced, demo.rate, bars=2).bpm == pytest.approx(135, abs=0.1)


@pytest.mark.parametrize("said", ["", "bars = 2", "bpm = 135", "start = 0\nend = 3.5555556"])
@pytest.mark.parametrize("place", [1, 2, 11])
def test_a_corrected_downbeat_turns_the_loop_round_and_drops_nothing(said, place, save, demo):
    plain = load_break(save())
    one = plain.slices[place]
    loop = load_break(save(corrections=f"{said}\ndownbeat = {one.start_seconds + 0.001}"))
    assert (loop.beats, len(loop.slices)) == (8, len(plain.slices))
    assert np.allclose(loop.samples, np.roll(demo.samples, -round(one.start_seconds * demo.rate), axis=0), atol=1e-6)
    assert [piece.drums for piece in loop.slices] == [p.drums for p in plain.slices[place:] + plain.slices[:place]]


def test_a_loop_that_was_cut_off_the_beat_can_be_turned_right(save, demo):
    early = len(demo.samples) * 5 // 32
    loop = load_break(save(samples=np.roll(demo.samples, early, axis=0), corrections=f"downbeat = {early / demo.rate}"))
    assert (loop.beats, len(loop.samples)) == (8, len(demo.samples))
    assert {1, 3, 5, 7} <= {piece.beat for piece in loop.slices_with("snare")}


def test_bars_of_a_turned_loop_are_picked_from_its_new_start(save, demo):
    path = save(corrections=f"downbeat = {demo.seconds * 6 / 8}")
    second = load_break(path, first_bar=2, bar_count=1)
    assert (second.beats, second.offset_seconds) == (4, pytest.approx(demo.seconds * 2 / 8, abs=0.02))
