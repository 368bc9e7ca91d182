"""Live figures on a JACK server with no hardware: load, clock in and out, and the delay from a pad.

python -m benchmarks.live [load] [clock_in] [clock_out] [pads] [chained]
"""

import subprocess
import sys
import time

import numpy as np
from scipy.signal import correlate

import bbcut
from bbcut.settings.preset_file import PRESETS
from benchmarks.probe import onsets, probing
from benchmarks.rig import amen, busy_cores, clicks, jack_server, running, status_of, wait_for

RATE = 44100


def player(source=None, **options) -> bbcut.Player:
    return bbcut.Player(source, device="system", midi_api="jack", seed=1, on_message=lambda message: None, **options)


def load() -> None:
    """Presets take turns, so that a slow minute on a shared machine does not fall on one of them."""
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in PRESETS.files()}
    with jack_server(256, realtime=True):
        for name in [*runs] * 3:
            with player(amen(), preset=name) as playing:
                time.sleep(10)
                loads = playing._live_set.connection.loads
            runs[name].append((loads.percentile(50), loads.percentile(99)))
    print("preset              median  99th percentile, by run   (wall time of a block over its 256 frames)")
    for name, shares in runs.items():
        medians, tails = np.transpose(shares)
        print(f"{name:20}{np.median(medians):6.1%}", *(f"{tail:6.1%}" for tail in sorted(tails)))


def clock_in() -> None:
    """Judged in JACK's frames, in which the master's beats are evenly spaced."""
    statuses = []
    with jack_server(256, realtime=True), running("jack_midi_clock", "-b", 174, "-B"):
        time.sleep(0.5)
        with player(clock_in="mclk") as playing:
            subprocess.run(["jack_transport"], input=b"locate 0\nplay\nquit\n", capture_output=True)
            for _ in range(1200):
                time.sleep(0.05)
                statuses.append(status_of(playing))
    settled = np.array([(status.frame, status.beat, status.bpm) for status in statuses if status.beat > 16])
    errors_ms = (settled[:, 1] * 60 / 174 - settled[:, 0] / RATE) * 1000
    print(
        f"jack_midi_clock at 174, after 16 beats: {settled[:, 2].min():.2f} to {settled[:, 2].max():.2f} bpm, "
        f"phase wanders {errors_ms.std():.2f} ms RMS, {statuses[-1].dropouts} dropouts"
    )


def clock_out() -> None:
    """With every core busy. On JACK's wire each message waits for the next period, whoever sends it."""
    music = {"preset": "loop", "bpm": 174, "clock_out": "probe"}
    with jack_server(128, realtime=True), probing(1) as probe, player(clicks(), **music) as playing, busy_cores():
        probe.listen("bbcut:out_0")
        time.sleep(60)
        late, sound = playing._live_set.connection.tick_lateness_seconds, probe.since(0)[:, 0]
    print(f"ticks sent late by: median {late.percentile(50) * 1000:.2f} ms, 99th percentile", end=" ")
    print(f"{late.percentile(99) * 1000:.2f} ms")
    ticks = np.array([frame for frame, message in probe.midi if message == b"\xf8"])
    errors_ms = (np.diff(ticks) / RATE - 2.5 / 174) * 1000
    print(f"gaps between ticks as JACK delivers them: {errors_ms.std():.2f} ms RMS from even")
    beats = ticks[::24]
    lags_ms = [(beats[np.abs(beats - onset).argmin()] - onset) * 1000 / RATE for onset in onsets(sound, 0.15)[1:]]
    print(
        f"a beat's tick follows its sound at JACK's ports by {np.median(lags_ms):.1f} ms (the playback latency is 2.9)"
    )


def pads() -> None:
    """From a note's frame at JACK's MIDI port to the frame of the hit's attack at its audio port."""
    for period, block in ((128, 256), (128, 128), (256, 256)):
        silent = {"procedure": "straight", "settings": {"duty.cuts": 0.05}, "bpm": 20, "block_size": block}
        with jack_server(period, realtime=True), probing(1) as probe, player(clicks(), midi_in="probe", **silent):
            probe.listen("bbcut:out_0")
            random = np.random.default_rng(0)
            for _ in range(200):
                for velocity in (127, 0):
                    time.sleep(random.uniform(0.03, 0.06))
                    probe.send(bytes([0x99, 39, velocity]), int(random.integers(period)))
            time.sleep(0.2)
            heard = onsets(probe.since(0)[:, 0], 0.4)
        delays = [(heard[heard > sent].min(initial=sent + RATE) - sent) * 1000 / RATE for sent in probe.sent[::2]]
        median, tail = np.percentile(delays, [50, 99])
        print(f"period {period}, block {block}: pad to sound, median {median:.1f} ms, 99th percentile {tail:.1f} ms")


def chained() -> None:
    """Two players of the demo loop, recorded together: how far the follower sounds behind the leader."""
    for way, leading, following in (
        ("MIDI clock", {"clock_out": "virtual"}, {"clock_in": "clock out"}),
        ("audio input", {}, {"follow": True, "input_latency_ms": 0}),  # a patch inside JACK has no round trip
    ):
        with (
            jack_server(256, realtime=True),
            probing(2) as probe,
            player(preset="loop", **leading) as leader,
            player(preset="loop", **following),
        ):
            probe.listen("bbcut:out_0", "bbcut-01:out_0")
            for port in probe.client.get_ports("bbcut-01:in_"):
                probe.client.connect("bbcut:out_0", port)
            leader.press("play")  # stop, and start from the top
            wait_for(lambda: not status_of(leader).running)
            leader.press("play")
            time.sleep(15)
            both, beat_ms = probe.record(28), 60_000 / leader.bpm
        lags = []
        for part in np.array_split(np.abs(both), 4):
            lag_ms = (correlate(*(part - part.mean(axis=0)).T[::-1]).argmax() - len(part) + 1) * 1000 / RATE
            lags.append((lag_ms + beat_ms / 2) % beat_ms - beat_ms / 2)
        print(f"by {way}: {', '.join(f'{lag:+.1f}' for lag in lags)} ms behind the leader's nearest beat")


if __name__ == "__main__":
    for job in (load, clock_in, clock_out, pads, chained):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
