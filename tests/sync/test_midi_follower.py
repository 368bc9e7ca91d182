import numpy as np
import pytest

from bbcut.sync.midi_follower import ClockFollower
from bbcut.sync.midi_ticker import Ticker

TICK, START, CONTINUE, STOP = (bytes([status]) for status in (0xF8, 0xFA, 0xFB, 0xFC))


def ticks(*spans, start=1.0):
    """True tick times for (bpm, beats) spans."""
    return start + np.cumsum(np.concatenate([np.full(round(24 * beats), 2.5 / bpm) for bpm, beats in spans]))


def jittered(times, seed=0):
    random = np.random.default_rng(seed)
    return times + random.uniform(-0.001, 0.001, len(times)) + 0.01 * (random.random(len(times)) < 0.01)


def follow(follower, true, heard=None, first_tick=0):
    """Phase error in beats, and the tempo, after each tick."""
    errors, tempos = [], []
    for number, (time, seconds) in enumerate(zip(true, jittered(true) if heard is None else heard, strict=True)):
        follower.hear(seconds, TICK)
        errors.append(follower.beat_at(time) - (first_tick + number) / 24)
        tempos.append(follower.bpm)
    return np.array(errors), np.array(tempos)


def started():
    follower = ClockFollower(120)
    follower.hear(1, START)
    return follower


@pytest.mark.parametrize("bpm", [60, 97.3, 174, 200])
def test_phase_and_tempo_through_jitter_and_strays(bpm):
    errors, tempos = follow(started(), ticks((bpm, 128)))
    assert np.sqrt(np.mean((errors[24:] * 60 / bpm) ** 2)) < 0.0005
    assert np.abs(tempos[24 * 8 :] - bpm).max() < 0.05
    assert np.ptp(tempos[24 * 16 :]) < bpm * 0.0002  # so the pitch holds still to a third of a cent


@pytest.mark.parametrize(("bpm", "ratio"), [(60, 1.1), (60, 0.9), (200, 1.1), (200, 0.9)])
def test_a_tempo_step_is_followed_within_two_beats(bpm, ratio):
    errors, tempos = follow(started(), ticks((bpm, 32), (bpm * ratio, 16)))
    assert np.abs(tempos[24 * 34 :] / (bpm * ratio) - 1).max() < 0.005
    assert np.abs(errors[24 * 34 :]).max() * 60 / bpm < 0.0015


@pytest.mark.parametrize("slip_seconds", [0.004, 0.012, -0.012])
def test_a_dropout_moves_the_phase_but_not_the_pitch(slip_seconds):
    true = ticks((174, 48))
    true[24 * 32 :] += slip_seconds
    errors, tempos = follow(started(), true)
    assert np.abs(tempos[24 * 16 :] - 174).max() < 0.2 and np.abs(errors[24 * 33 :]).max() * 60 / 174 < 0.002


def test_a_slow_ramp_is_followed():
    errors, _ = follow(started(), ticks(*((bpm, 0.25) for bpm in np.linspace(120, 140, 256))))
    assert np.abs(errors[24:]).max() * 0.5 < 0.005


def test_the_first_tick_after_start_is_beat_zero():
    follower = started()
    assert not follower.running
    follower.hear(1.02, TICK)
    assert follower.running and follower.beat_at(1.02) == 0


def test_it_stays_stopped_through_ticks_and_continues_where_it_stopped():
    follower, times = started(), ticks((150, 24))
    follow(follower, times[:96])
    follower.hear(times[95] + 0.002, STOP)
    follow(follower, times[96:300])
    assert (follower.state, follower.cue) == ("stopped", 4)
    follower.hear(times[299] + 0.002, CONTINUE)
    errors, _ = follow(follower, times[300:], first_tick=96)
    assert follower.running and np.abs(errors).max() < 0.005


def test_song_position_counts_sixteenths():
    follower = ClockFollower(120)
    follower.hear(0.5, bytes([0xF2, 0x02, 0x01]))
    follower.hear(1, CONTINUE)
    errors, _ = follow(follower, ticks((120, 2)), first_tick=130 * 6)
    assert follower.cue == 32.5 and np.abs(errors).max() < 0.01


def test_it_joins_a_master_that_is_already_running():
    follower = ClockFollower(120)
    errors, tempos = follow(follower, ticks((174, 8)), first_tick=-24)
    assert follower.running and np.abs(errors[24:]).max() < 0.005 and abs(tempos[48] - 174) < 0.5


@pytest.mark.parametrize("backlog", [False, True])
def test_it_freewheels_and_locks_again_in_the_same_place(backlog):
    follower, times = started(), ticks((174, 40))
    follow(follower, times[:480])
    follower.wait(times[500])
    assert follower.state == "freewheeling" and follower.beat_at(times[600]) == pytest.approx(25, abs=0.005)
    for _ in range(120 * backlog):
        follower.hear(times[599], TICK)
    errors, _ = follow(follower, times[600:], first_tick=600)
    assert follower.state == "locked" and np.abs(errors).max() < 0.005


def test_ticks_out_are_neither_skipped_nor_repeated():
    ticker, random = Ticker(), np.random.default_rng(0)
    assert [message for _, message in ticker.start(0)] == [START]
    beats = np.linspace(0, 400, 9000) + random.uniform(-0.2, 0.2, 9000)  # steering moves the beat both ways
    sent = [beat for until in [*beats[beats < 400], 400] for beat, _ in ticker.until(until)]
    assert sent == [tick / 24 for tick in range(9600)]
    assert ticker.stop(400) == [(400, STOP)] and not ticker.until(500) and not ticker.stop(500)


def test_ticks_out_from_the_middle_say_where():
    ticker = Ticker()
    assert [message for _, message in ticker.start(32.4)] == [bytes([0xF2, 2, 1]), CONTINUE]
    assert ticker.until(32.51) == [(32.5, TICK)]
