"""Live figures on a JACK server with no hardware: callback load, clock in and out, and the delay from a pad.

python -m benchmarks.live [load] [clock_in] [clock_out] [pads] [chained]
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile
from scipy.signal import correlate

from bbcut.control.ports import _client
from bbcut.core.actions import Pad
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.live_set import LiveSet
from bbcut.live.rig import Rig
from bbcut.live.status import Status
from bbcut.rendering.request import Request
from bbcut.settings.preset_file import PRESETS
from benchmarks.rig import amen, jack_server


@contextlib.contextmanager
def playing(preset: str = "jungle", demo: bool = False, **rig: Any) -> Iterator[tuple[SoundConnection, list[Status]]]:
    connection, statuses = SoundConnection(Rig(device="system", midi_api="jack", **rig)), []
    live_set = LiveSet(connection, [] if demo else [amen()], Request(preset=preset), say=lambda message: None, seed=1)
    hear = live_set._hear
    live_set._hear = lambda status: statuses.append(status) or hear(status)
    with contextlib.closing(live_set):
        live_set.start(None, None, 16, None)
        yield connection, statuses


@contextlib.contextmanager
def own_port(direction: str, name: str) -> Iterator[Any]:
    client = _client("jack", direction)
    client.open_virtual_port(name)
    try:
        yield client
    finally:
        client.delete()


def load() -> None:
    """Presets take turns, so that a slow minute on a shared machine does not fall on one of them."""
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in PRESETS.files()}
    for name in [*runs] * 3:
        with playing(name) as (connection, _):
            time.sleep(15)
        runs[name].append((connection.loads.percentile(50), connection.loads.percentile(99)))
    print("preset              median  99th percentile, by run   (wall time of a callback over its 256 frames)")
    for name, loads in runs.items():
        medians, tails = np.transpose(loads)
        print(f"{name:20}{np.median(medians):6.1%}", *(f"{tail:6.1%}" for tail in sorted(tails)))


def clock_in() -> None:
    """Judged in JACK's frames, in which the master's beats are evenly spaced."""
    with subprocess.Popen(["jack_midi_clock", "-b", "174", "-B"]) as master:
        try:
            time.sleep(0.5)
            with playing(clock_in="mclk") as (connection, statuses):
                subprocess.run(["jack_transport"], input=b"locate 0\nplay\nquit\n", capture_output=True)
                time.sleep(60)
        finally:
            master.terminate()
    settled = np.array([(status.frame, status.beat, status.bpm) for status in statuses if status.beat > 16])
    errors_ms = (settled[:, 1] * 60 / 174 - settled[:, 0] / 44100) * 1000
    print(
        f"jack_midi_clock at 174, after 16 beats: {settled[:, 2].min():.2f} to {settled[:, 2].max():.2f} bpm, "
        f"phase wanders {errors_ms.std():.2f} ms RMS, {connection.status.dropouts} dropouts"
    )


def clock_out() -> None:
    with own_port("input", "slave") as slave:
        slave.ignore_types(timing=False)
        gaps = []
        with playing(clock_out="slave") as (connection, _):
            for _ in range(600):
                time.sleep(0.1)
                gaps += [gap for message, gap in iter(slave.get_message, None) if message == [0xF8]]
    late, period = connection.tick_lateness_seconds, 2.5 / connection.status.bpm
    print(f"ticks sent late by: median {late.percentile(50):.5f} s, 99th percentile {late.percentile(99):.5f} s")
    print(f"gaps between ticks as JACK delivers them: {np.std(np.array(gaps[2:]) - period) * 1000:.2f} ms RMS")


def pads() -> None:
    """From sending a note to the start of the callback that plays it, which includes a period inside JACK."""
    with own_port("output", "pads") as controller, playing(midi_in=("pads",)) as (_, statuses):
        sent, random = [], np.random.default_rng(0)
        for _ in range(300):
            time.sleep(random.uniform(0.05, 0.1))
            sent.append(time.perf_counter())
            controller.send_message([0x99, 37, 100])
        time.sleep(0.2)
    played = [
        status.seconds - (status.frame - 256 - frame) / 44100
        for status in statuses
        for frame, message in status.journal
        if isinstance(message, Pad)
    ]
    blocks = (np.array(played) - sent) * 44100 / 256
    print(
        f"pad to callback, in blocks: median {np.median(blocks):.2f}, 99th percentile {np.percentile(blocks, 99):.2f}"
    )


def audio_ports(kind: str) -> list[str]:
    names = subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split()
    return [name for name in names if name.startswith("PortAudio") and f":{kind}_" in name]


def chained() -> None:
    """Two players of the demo loop, recorded together: how far the follower sounds behind the leader."""
    for way, leading, following in (
        ("MIDI clock", {"clock_out": "virtual"}, {"clock_in": "clock out"}),
        ("audio input", {}, {"follow": True}),
    ):
        with playing("loop", demo=True, **leading) as (leader, _):
            lead = audio_ports("out")
            with playing("loop", demo=True, **following), tempfile.TemporaryDirectory() as scratch:
                follow = next(name for name in audio_ports("out") if name not in lead)
                for name in audio_ports("in"):
                    subprocess.run(["jack_connect", lead[0], name], check=True)
                for _ in range(2):  # stop, and start from the top
                    time.sleep(1)
                    leader.send(Pad("play"))
                time.sleep(15)
                command = ["jack_rec", "-f", f"{scratch}/both.wav", "-d", "28", lead[0], follow]
                subprocess.run(command, check=True, capture_output=True)
                both = soundfile.read(f"{scratch}/both.wav")[0]
        beat_ms, lags = 60_000 / leader.bpm, []
        for part in np.array_split(np.abs(both), 4):
            lag_ms = (correlate(*(part - part.mean(axis=0)).T[::-1]).argmax() - len(part) + 1) / 44.1
            lags.append((lag_ms + beat_ms / 2) % beat_ms - beat_ms / 2)
        print(f"by {way}: {', '.join(f'{lag:+.1f}' for lag in lags)} ms behind the leader's nearest beat")


if __name__ == "__main__":
    with jack_server(period_frames=256):
        for job in (load, clock_in, clock_out, pads, chained):
            if job.__name__ in (sys.argv[1:] or [job.__name__]):
                job()
