"""Cutting the audio input: in the sequencer with a made-up player, and through a real JACK server."""

import subprocess
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import bbcut
from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.engine.clock import Clock
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.sounds import layer_sounds
from bbcut.live.input.history import InputBlock, stand_in
from bbcut.live.input.tape import InputTape
from bbcut.live.messages import Cuts, LayerPlan, Scene, Steer, Transport
from bbcut.live.server.sequencer import Sequencer

RATE, BLOCK, LAG = 16000, 256, 700
BEAT = RATE * 60 // 150


def stand_in_sound(bars=1):
    return layer_sounds([(stand_in(bars), {}, None)], RATE, 150)[0]


def drummer(offsets_ms):
    """A hit on every beat, each as early or late as told, and each a little louder than the last."""
    played = np.zeros((len(offsets_ms) * BEAT + RATE, 2), np.float32)
    for beat, offset in enumerate(offsets_ms):
        start = beat * BEAT + offset * RATE // 1000
        played[start : start + 400] = (0.2 + beat / 50) * (np.cos(np.arange(400)) * np.linspace(1, 0, 400))[:, None]
    return played


def performed(played, cuts, dry=0.0):
    """What is heard, for (beat, length, source beat) cuts, with the input arriving `LAG` frames late."""
    sequencer = Sequencer(RATE, BLOCK)
    events = [Event(Fraction(beat), Fraction(length), source_seconds=source / 2) for beat, length, source in cuts]
    plan = LayerPlan("a", stand_in_sound(), {}, {})
    scene = Scene(1, Fraction(0), Fraction(0), Metre(), (plan,))
    for message in (InputBlock(0, played[:0]), scene, Cuts(1, 0, events, 99), Steer(0, 150), Transport(True, 0)):
        sequencer.take(message)
    late, blocks = np.pad(played, ((LAG, 0), (0, 0))), []
    for frame in range(0, len(played) - BLOCK, BLOCK):
        sequencer.take(InputBlock(frame - LAG, late[frame : frame + BLOCK], dry))
        blocks.append(sequencer.for_the_record(sequencer.process()))
    return np.concatenate(blocks)[:, 0]


def test_cuts_start_on_the_players_attacks_in_the_latest_bar_that_has_been_played():
    played = drummer([0, 25, -20, 10, 0, -30, 15, 0])
    heard = performed(played, [(4, 1, 1), (5, 1, 1), (6, 1, 1), (7, 1, 2)])
    assert not heard[: 4 * BEAT - 100].any()
    for beat, hit in {4: 1, 5: 1, 6: 5, 7: 6}.items():  # at beat 5, the second bar's hit has only just been played
        near = heard[beat * BEAT - 800 : beat * BEAT + 800]
        assert abs(np.flatnonzero(np.abs(near) > 0.1)[0] - 800) < 0.002 * RATE
        assert near.max() == pytest.approx(0.2 + hit / 50, abs=1e-4)


def test_the_dry_input_is_heard_only_when_asked_for():
    played = drummer([0, 0])
    assert not performed(played, []).any()
    assert np.allclose(performed(played, [], dry=0.5)[LAG:][:BEAT], played[:BEAT, 0] / 2)


@pytest.fixture(scope="module")
def heard_tape():
    tape, played = InputTape(Clock(RATE, 150)), drummer([0, 30, -30, 10] * 4)
    tape.take_over([stand_in_sound()], Fraction(0))
    for frame in range(0, 16 * BEAT + 1, BLOCK):
        tape.hear(InputBlock(frame - LAG - BLOCK, np.roll(played, LAG + BLOCK, 0)[frame : frame + BLOCK]), frame)
    return tape


@settings(max_examples=200)
@given(st.integers(0, 31), st.integers(1, 32), st.integers(-12, 24), st.booleans(), st.booleans(), st.integers(0, 1))
def test_no_cut_reads_what_has_not_been_played(heard_tape, source, eighths, pitch, reverse, tied, index):
    cut = Event(Fraction(16), Fraction(eighths, 8), source_seconds=source / 16, reverse=reverse, tied=tied, index=index)
    placed = heard_tape.placed(cut.but(pitch=pitch), DEFAULTS, 16 * BEAT)
    start, frames = placed.source_seconds * RATE, eighths * BEAT / 8
    end = start + frames * 2 ** (pitch / 12)
    assert placed.gain and start <= 16 * BEAT - LAG and end <= 16 * BEAT - LAG + (0 if reverse else frames)


def test_a_drummer_is_cut_then_grabbed_for_a_kit_and_the_take_is_exact(player, until, tmp_path):
    player(preset="loop", bpm=270, settings={"mode": "respace"}, buffer_ms=100)
    live = player(input=True, input_bars=1, bpm=270, quantise="beat", seed=1, record=tmp_path / "set.wav")
    live.press("grab")
    until(lambda: live.said("Too few bars") or live.said("was silent"))
    for side in "01":
        subprocess.run(["jack_connect", f"bbcut:out_{side}", f"bbcut-01:in_{side}"], check=True)
    patched = live.beat
    until(lambda: live.beat > patched + 9)
    live.press("slice", "snare")
    live.release("slice", "snare")
    live.change(preset="two-step")
    live.press("grab")
    grabbed = live.beat
    until(lambda: live.said("Playing grab"))
    beat = live.beat
    until(lambda: live.beat > beat + 2)
    assert live._live_set.launcher.feeds[-1].sources[0].name.startswith("grab")
    live.stop()
    recorded = soundfile.read(tmp_path / "set.wav")[0]
    assert np.abs(recorded[: int(grabbed * 9800) - 9800]).max() > 0.3 and not live.said("failed")
    bbcut.render(None, tmp_path / "again.wav", take=tmp_path / "set.take", depth=16)
    assert (tmp_path / "again.wav").read_bytes() == (tmp_path / "set.wav").read_bytes()


def test_what_is_played_in_time_with_what_is_heard_is_filed_on_the_beat(player, until):
    from benchmarks.probe import onsets
    from benchmarks.rig import clicks

    # Patched to itself inside JACK, it is a player who is never early or late, with a round trip of one period.
    music = {"preset": "loop", "bpm": 300, "settings": {"mode": "respace", "source": 2}}
    live, statuses = player(clicks(), input=True, input_latency_ms=512 / 44.1, buffer_ms=100, **music), []
    subprocess.run(["jack_connect", "bbcut:out_0", "bbcut:in_0"], check=True)
    live._live_set.attach(type("Part", (), {"hear": statuses.append, "close": list}))
    patched = live.beat
    until(lambda: live.beat > patched + 6)
    noted = [message for status in statuses[:] for _, message in status.journal]
    blocks = [message for message in noted if isinstance(message, InputBlock) and len(message.samples)]
    frames = blocks[0].first_frame + onsets(np.concatenate([block.samples[:, 0] for block in blocks]), 0.25)
    assert len(frames) >= 3 and np.median(np.abs((frames + 4410) % 8820 - 4410)) <= 1
