"""A long set on a JACK server with no hardware, with the screen on in a real terminal, in a network of its own.

It is sent 200 CCs a second, a pad every 2 s and a program change every 20 s, while its script is saved broken, hanging
and good in turn. With --everything it also has a Link peer that changes the tempo, takes and sends OSC, and cuts and
grabs a drummer on its input. Then a client that only writes silence has the server to itself, for its dropouts.

python -m benchmarks.soak [--minutes 20] [--idle-minutes 10] [--realtime] [--everything]
"""

import argparse
import contextlib
import filecmp
import math
import os
import pty
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
from pythonosc.udp_client import SimpleUDPClient

from bbcut.control.ports import _client
from benchmarks.link import link_hut
from benchmarks.rig import BBCUT, amen, isolate, jack_server, running, wait_for

GOOD = "from bbcut.generators import *\ndef mine(ctx):\n    yield Block.roll(1, 4) if ctx.chance(0.3) else Cut(1)\n"
SCRIPTS = ("def mine(ctx:\n", GOOD, "def mine(ctx):\n    while True: pass\n    yield\n", GOOD)
EVERYTHING = ("--link", "--osc", "9000", "--osc-out", "9001", "--input", "--input-dry", "0.2")
STEPS_A_SECOND = 200


def megabytes(process: psutil.Process) -> str:
    sizes = {"main": process.memory_info().rss}
    for child in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            for name, module in (("sound", "live.server.process"), ("MIDI", "control.midi_process")):
                if module in child.cmdline():
                    sizes[name] = child.memory_info().rss
    return ", ".join(f"{name} {size / 2**20:.0f} MB" for name, size in sizes.items())


def has_port(name: str) -> bool:
    return name in subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split()


@contextlib.contextmanager
def other_players() -> Iterator[Callable[[int], None]]:
    """A Link peer, a tablet and a drummer, who is another bbcut. Gives what they do at each step."""
    wait_for(lambda: has_port("bbcut:in_1"))
    with link_hut() as hut, running(*BBCUT, "play", "--no-ui", "--link", "--preset", "loop"):
        hut.press("a")
        wait_for(lambda: has_port("bbcut-01:out_1"))
        for side in "01":
            subprocess.run(["jack_connect", f"bbcut-01:out_{side}", f"bbcut:in_{side}"], check=True)
        tablet = SimpleUDPClient("127.0.0.1", 9000)

        def act(step: int) -> None:
            if step % 4 == 0:
                tablet.send_message("/bbcut/set/pan.position", math.sin(step / 300))
            if step % 2000 == 0:
                hut.press("we"[step // 20000 % 2])
            if step % 6000 == 3000:
                tablet.send_message("/bbcut/grab", 1.0)
            if step % 6000 == 5000:
                tablet.send_message("/bbcut/break", "the input")

        yield act


def soak(minutes: float, folder: Path, *, everything: bool) -> None:
    controller = _client("jack", "output")
    controller.open_virtual_port("knobs")
    (script := folder / "mine.py").write_text(GOOD)
    ours, theirs = pty.openpty()
    options = ["--script", script, "--bpm", "170", "--midi-in", "knobs", "--record", folder / "set.wav"]
    command = [*BBCUT, "play", amen(), *options, "--log", folder / "set.log", *(EVERYTHING if everything else ())]
    process = psutil.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, cwd=folder)
    os.close(theirs)
    tail = bytearray()

    def watch() -> None:
        with contextlib.suppress(OSError):
            while data := os.read(ours, 65536):
                tail[:] = (tail + data)[-2000:]

    (watcher := threading.Thread(target=watch)).start()
    try:
        with other_players() if everything else contextlib.nullcontext(lambda step: None) as others_act:
            started = time.perf_counter() + 3
            for step in range(round(minutes * 60 * STEPS_A_SECOND) + 1):
                time.sleep(max(started + step / STEPS_A_SECOND - time.perf_counter(), 0))
                others_act(step)
                controller.send_message([0xB0, 70 + step % 8, round(63.5 + 63.5 * math.sin(step / 900 + step % 8))])
                if step % 200 == 0:
                    controller.send_message([0x99, 36 + step // 400 % 12, 100 * (step % 400 == 0)])
                if step % 4000 == 0:  # every other one goes back to the script
                    controller.send_message([0xC0, step // 8000 % 15 if step % 8000 else 0])
                if step % 8000 in (1000, 2500):
                    script.write_text(SCRIPTS[step // 8000 % 2 * 2 + (step % 8000 == 2500)])
                if step % 24000 == 0:
                    print(f"minute {step // 12000:2}: {megabytes(process)}", flush=True)
            process.terminate()  # before LinkHut, whose end stalls the server
            watcher.join()
    finally:
        if process.poll() is None:
            process.terminate()
        watcher.join()
        controller.delete()
    print(re.findall(r"Played .* percentile|bbcut: .*", tail.decode(errors="replace"))[-1])
    log = (folder / "set.log").read_text()
    print(*re.findall(r"the ring ran dry.*", log), f"{log.count('Traceback')} tracebacks", sep="; ")
    subprocess.run([*BBCUT, "render", "--take", folder / "set.take", "-o", folder / "again.wav"], capture_output=True)
    print("the take renders the recording exactly:", filecmp.cmp(folder / "again.wav", folder / "set.wav", False))


def idle(minutes: float) -> None:
    import sounddevice

    dropouts = 0

    def silence(out, frames, times, status):
        nonlocal dropouts
        dropouts += status.output_underflow
        out.fill(0)

    with sounddevice.OutputStream(device="system", blocksize=256, callback=silence):
        time.sleep(minutes * 60)
    print(f"an idle client: {dropouts} dropouts in {minutes:g} minutes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--idle-minutes", type=float, default=10)
    parser.add_argument("--realtime", action="store_true", help="run JACK at real-time priority, which needs the right")
    parser.add_argument("--everything", action="store_true", help="with Link, OSC and the audio input on")
    arguments = parser.parse_args()
    isolate("benchmarks.soak")
    with jack_server(realtime=arguments.realtime), tempfile.TemporaryDirectory() as scratch:
        os.environ["BBCUT_HOME"] = scratch
        soak(arguments.minutes, Path(scratch), everything=arguments.everything)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # PortAudio must end before its server does
            pool.submit(idle, arguments.idle_minutes).result()
