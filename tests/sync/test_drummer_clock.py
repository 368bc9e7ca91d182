"""Following a drummer: from their sound to our beat and bar."""

import numpy as np
import pytest

from bbcut.sync.drum_listener import DrumReader
from bbcut.sync.drummer_clock import DrummerClock
from bbcut.sync.messages import DrummerBeat, Steer, Transport
from bbcut.sync.source import ClockOptions, Playhead
from tests import drummer

BLOCK_SECONDS = 0.005


def read(mono, ratio=1):
    reader = DrumReader(drummer.RATE)
    reader.ratio = ratio
    blocks = [(mono[start : start + 4096], start) for start in range(0, len(mono), 4096)]
    return [beat for block, start in blocks if (beat := reader.read(block, start))]


def bar_error(beat, entry_beats, bpm):
    return (beat.seconds * bpm / 60 + entry_beats - beat.place + 2) % 4 - 2


@pytest.mark.parametrize("entry_beats", [0, 1, 2, 3.5])
def test_the_one_is_found_wherever_listening_begins(entry_beats):
    mono = drummer.play("funk", 108, 8, looseness_seconds=0.006)[round(entry_beats * 60 / 108 * drummer.RATE) :]
    beats = read(mono)
    assert beats[0].place is None
    assert max(abs(bar_error(beat, entry_beats, 108)) for beat in beats[-8:]) < 0.1


def test_at_double_time_each_of_the_drummers_bars_is_two_of_ours():
    last = read(drummer.play("funk", 88, 6), ratio=2)[-1]
    assert last.bpm == pytest.approx(176, abs=1) and abs(bar_error(last, 0, 176)) < 0.2


def follow(clock, their_beat_at_zero, seconds=20, bar_beats=4, knows_the_one=True):
    """Plays phrases of two bars beside a drummer at 120 bpm. Gives the jumps, and how far from their bar we end."""
    beat, jumps = 0.0, []
    for now in np.arange(0, seconds, BLOCK_SECONDS):
        theirs = their_beat_at_zero + 2 * now
        clock.hear(DrummerBeat(now - theirs % 1 / 2, 120, theirs // 1 % 4 if knows_the_one else None))
        phrase_end = (beat // (2 * bar_beats) + 1) * 2 * bar_beats
        for move in clock.steer(Playhead(now, now, now, BLOCK_SECONDS, beat, 120, True, 0, bar_beats, phrase_end)):
            if isinstance(move, Transport):
                jumps.append((beat, move.beat))
            assert isinstance(move, Transport | Steer) and (isinstance(move, Transport) or abs(move.beat - beat) < 0.02)
            beat = move.beat
        beat += 2 * BLOCK_SECONDS
    return jumps, (beat - their_beat_at_zero - 2 * seconds + 2) % 4 - 2


@pytest.mark.parametrize("offset", [0.8, 2.0, 3.3])
def test_the_bar_moves_once_and_only_as_a_phrase_ends(offset):
    [(left, landed)], error = follow(DrummerClock(ClockOptions()), offset)
    assert 7.95 < left < 8 and 4 < landed < 8 and abs(error) < 0.01


@pytest.mark.parametrize("options", [{"bar_beats": 3.5}, {"knows_the_one": False}])
def test_only_the_beat_is_followed_without_a_bar_in_common(options):
    jumps, error = follow(DrummerClock(ClockOptions()), 1.2, **options)
    assert not jumps and error == pytest.approx(-1, abs=0.01)


def test_a_bar_that_the_performer_starts_stands_until_the_drummer_stops():
    clock = DrummerClock(ClockOptions())
    clock.hear(DrummerBeat(0, 120, 2))
    assert clock.ask(Transport(True, 0), Playhead(0, 0, 0, BLOCK_SECONDS, 0, 120, False))
    assert not follow(clock, 2)[0]
    clock.steer(Playhead(30, 30, 30, BLOCK_SECONDS, 60, 120, True))
    assert clock.state == "drummer lost" and len(follow(clock, 2)[0]) == 1
