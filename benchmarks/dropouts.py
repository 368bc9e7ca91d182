"""Dropouts with every core busy, on a JACK server that waits for nobody, in periods of 128 frames.

bbcut and Csound play on the same server at the same time, so both meet every stall of the machine. With --writers,
three ways of feeding PortAudio from Python do the same, each spending a tenth of its time on sums.

python -m benchmarks.dropouts [--minutes 10] [--buffer 5] [--writers]
"""

import argparse
import contextlib
import ctypes
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bbcut.core.priority import RENDER_LEVEL, raise_priority
from bbcut.live.rig import Rig
from bbcut.live.server.devices import audio_devices
from bbcut.live.server.sound_card import SoundCard
from benchmarks.rig import BBCUT, amen, busy_cores, jack_server, running

WRITERS = ("callback", "blocking", "ring")
ORCHESTRA = """sr=44100
ksmps=128
nchnls=2
0dbfs=1
instr 1
a1,a2 diskin2 "{path}",1,0,1
a3,a4 bbcuts a1,a2,2.3,8,4,4,2
a5,a6 freeverb a3*.2,a4*.2,.7,.5
outs lowpass2(a3,3000,2)+a5,lowpass2(a4,3000,2)+a6
endin
schedule 1,0,-1
"""


def late_periods(log: Path, client: str) -> int:
    return len(re.findall(rf"client = {client}\S* was not finished", log.read_text()))


def play_together(commands: dict[str, list], minutes: float, folder: Path) -> dict[str, tuple[int, str]]:
    """Each JACK client's late periods once all have started, and what it printed."""
    with jack_server(128, realtime=True, waits=False) as log, contextlib.ExitStack() as stack:
        for name, command in commands.items():
            said = stack.enter_context((folder / name).open("w"))
            stack.enter_context(running(*command, stdout=said, stderr=subprocess.STDOUT))
            time.sleep(3)
        with busy_cores():
            before = {name: late_periods(log, name) for name in commands}
            time.sleep(minutes * 60)
            late = {name: late_periods(log, name) - before[name] for name in commands}
        print(f"the server itself overran {log.read_text().count('Process XRun')} times")
    return {name: (late[name], (folder / name).read_text()) for name in commands}


def beside_csound(minutes: float, buffer_ms: float, folder: Path) -> None:
    (folder / "peer.orc").write_text(ORCHESTRA.format(path=amen()))
    log = folder / "bbcut.log"
    commands = {
        "csound": [
            "csound",
            "-d",
            "-+rtaudio=jack",
            "-odac",
            "-b128",
            "-B512",
            "--sched=3,0",
            "--orc",
            folder / "peer.orc",
        ],
        "bbcut": [*BBCUT, "play", amen(), "--preset", "versus", "--no-ui", "--buffer", buffer_ms, "--log", log],
    }
    (theirs, their_words), (ours, _) = play_together(commands, minutes, folder).values()
    print(f"bbcut: {ours} late periods, {re.findall(r'ran dry ([0-9]+)', log.read_text())[-1]} dry rings")
    print(f"Csound, with a ring of 512 frames: {theirs} late periods, {their_words.count('xrun')} dry rings")


def writers(minutes: float, folder: Path) -> None:
    commands = {name: [sys.executable, "-m", "benchmarks.dropouts", "--as-writer", name] for name in WRITERS}
    for name, (late, words) in play_together(commands, minutes, folder).items():
        print(f"{name}: {late} late periods, {words.splitlines()[-1]}")


def write_as(name: str) -> None:
    """Prints the count of underflows and the latency every second, until it is ended."""
    ctypes.CDLL("libportaudio.so.2").PaJack_SetClientName(client := name.encode())
    import sounddevice

    silence, underflows = np.zeros((128, 2), np.float32), 0

    def render() -> np.ndarray:
        busy_until = time.thread_time() + 0.1 * 128 / 44100
        while time.thread_time() < busy_until:
            np.tanh(silence)
        return silence

    def callback(out, frames, times, flags) -> None:
        out[:] = render()

    if name == "ring":
        card = SoundCard(Rig(), audio_devices(), listens=False)
        card.open()
        latency = card.ahead_frames / card.rate + card.output_latency_seconds
    else:
        options = {"callback": callback} if name == "callback" else {}
        stream = sounddevice.OutputStream(device="system", blocksize=128, latency=512 / 44100, **options)
        stream.start()
        raise_priority(RENDER_LEVEL)
        latency = stream.latency
    frames, first_seconds = 0, None
    while client:
        second_ends = time.perf_counter() + 1
        while time.perf_counter() < second_ends:
            if name == "blocking":
                underflows += stream.write(render())
                frames += 128
            elif name == "callback":
                time.sleep(1)
            elif card.is_hungry:
                card.write(render())
            else:
                card.rest()
                card.update()
                underflows = card.dry_spells
        words = f"{underflows} underflows reported, {latency * 1000:.1f} ms of latency stated"
        if name == "blocking":  # the device plays on through a gap, which leaves the music behind
            first_seconds = first_seconds or stream.time - frames / 44100
            words += f", {(stream.time - frames / 44100 - first_seconds) * 1000:.0f} ms fallen behind the device"
        print(words, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--buffer", type=float, default=5, help="bbcut's, in ms")
    parser.add_argument("--writers", action="store_true", help="compare ways of feeding PortAudio")
    parser.add_argument("--as-writer", choices=WRITERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_writer:
        write_as(arguments.as_writer)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.writers:
            writers(arguments.minutes, Path(scratch))
        else:
            beside_csound(arguments.minutes, arguments.buffer, Path(scratch))
