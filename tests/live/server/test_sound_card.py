"""The ring, on a real JACK server, and the sound process around it."""

import re
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut.live.server.device_time import DeviceTime, Periods


def test_after_a_stall_the_dropout_is_counted_and_the_music_is_still_in_time(player, probe, until):
    from benchmarks.probe import onsets
    from benchmarks.rig import clicks, status_of

    live = player(clicks(), preset="loop", bpm=300, settings={"mode": "respace"}, buffer_ms=100)
    probe.listen("bbcut:out_0", "bbcut:out_1")
    until(lambda: len(onsets(probe.record(0.05)[:, 0])))
    dropouts = status_of(live).dropouts
    # Only the rendering is held up. With the device's thread stopped too, this server would simply wait.
    live._live_set.connection.send(Stall(0.5))
    until(lambda: status_of(live).dropouts > dropouts)
    probe.record(0.7)
    beats = np.diff(onsets(probe.since(0)[:, 0], 0.25)) / 8820
    assert beats.max() > 1.5 and np.abs(beats - beats.round()).max() < 0.001


def test_a_layer_plays_on_its_own_pair_of_the_cards_outputs(jack, monkeypatch, until, tmp_path):
    from benchmarks.probe import probing
    from benchmarks.rig import jack_server

    monkeypatch.setenv("JACK_DEFAULT_SERVER", jack)  # so that it is put back
    music = {"preset": "loop", "settings": {"output": 3}, "record": tmp_path / "set.wav", "buffer_ms": 100}
    with jack_server(outputs=4), probing(2) as probe, bbcut.Player(**music, on_message=print) as live:
        for channel in range(4):
            (port,) = probe.client.get_all_connections(f"bbcut:out_{channel}")
            assert port.name == f"system:playback_{channel + 1}"
        probe.listen("bbcut:out_0", "bbcut:out_2")
        until(lambda: probe.record(0.2)[:, 1].any())
        assert not probe.since(0)[:, 0].any()
        live.set("output", 1)
        until(lambda: probe.record(0.2).any(axis=0).tolist() == [True, False])
    assert np.abs(soundfile.read(tmp_path / "set.wav")[0][:4410]).max() > 0.1


class Stall:
    """Sleeps in whichever process receives it."""

    def __init__(self, seconds):
        self.seconds = seconds

    def __reduce__(self):
        return time.sleep, (self.seconds,)


def test_a_timed_pad_is_heard_at_its_time(player, until):
    from bbcut.core.actions import Pad

    live = player(preset="loop", bpm=120)
    until(lambda: live.beat > 0)
    connection, statuses = live._live_set.connection, []
    live._live_set.attach(type("Part", (), {"hear": statuses.append, "close": list}))
    with connection.timed(due := time.perf_counter() + 1):
        connection.send(Pad("reverse"))
    status = until(lambda: next((one for one in statuses if one.journal), None))
    heard = status.seconds + live._live_set.ready.latency_seconds - (status.frame - status.journal[0][0]) / 44100
    assert heard > due - 0.05  # a busy machine can make it late, but never early


@pytest.mark.parametrize("has_rtmixer", [True, False])
def test_the_round_trip_is_measured_through_a_patch(jack, until, tmp_path, has_rtmixer):
    if not has_rtmixer:
        (tmp_path / "rtmixer.py").write_text("raise ImportError")
    # Inside JACK, a client that is patched to itself hears each period one later.
    code = """if True:
        import subprocess
        from bbcut.commands.main import main
        from bbcut.tools import round_trip
        opened, round_trip._LISTEN_SECONDS = round_trip.SoundCard.open, 0.3
        patch = ["jack_connect", "bbcut:out_0", "bbcut:in_1"]
        round_trip.SoundCard.open = lambda card: opened(card) or subprocess.run(patch)
        main(["devices", "--round-trip", "--input-channel", "2", "--log", "a.log"])"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == f"--input-latency {512 / 44.1:.1f}\n", done.stderr
    assert re.search("with (Native|Python)", (tmp_path / "a.log").read_text())[1] == ["Python", "Native"][has_rtmixer]


def test_a_device_that_stands_still_is_noticed_though_callbacks_are_often_late():
    clock, random = DeviceTime(), np.random.default_rng(0)
    for period in range(400):
        wall = 50 + period * 0.01 + 0.03 * (period >= 200) + random.choice([0, 0, 0.008]) * (period > 0)
        clock.note(period * 0.01, wall, wall)
    assert clock.slips == 1 and clock.lead == pytest.approx(50.03)


@pytest.mark.parametrize(
    ("taken", "ready"), [([128], 256), ([512], 512), ([128] * 99 + [1024], 256), ([480, 480, 480, 960], 960)]
)
def test_the_ring_covers_the_buffer_and_a_drivers_bursts_but_not_its_accidents(taken, ready):
    periods = Periods()
    for frames in taken * (640 // len(taken)):
        periods.note(frames)
    assert periods.covering(220) == ready


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"link": True, "follow": True}, "either --follow or --link"),
        ({"buffer_ms": 900}, "0 to 200"),
        ({"input_dry": 0.5}, "give --input"),
    ],
)
def test_a_rig_at_odds_is_refused(options, words):
    with pytest.raises(bbcut.BBCutError, match=words):
        bbcut.Player(**options)
