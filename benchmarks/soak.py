"""A long set on a JACK server with no hardware, with the screen on in a real terminal.

It is sent 200 CCs a second, a pad every 2 s and a program change every 20 s, while its script is saved broken, hanging
and good in turn. Then a client that only writes silence has the server to itself, for its dropouts.

python -m benchmarks.soak [--minutes 20] [--idle-minutes 10] [--realtime]
"""

import argparse
import contextlib
import math
import os
import pty
import re
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil

from bbcut.control.ports import _client
from benchmarks.rig import BBCUT, amen, jack_server

GOOD = "from bbcut.generators import *\ndef mine(ctx):\n    yield Block.roll(1, 4) if ctx.chance(0.3) else Cut(1)\n"
SCRIPTS = ("def mine(ctx:\n", GOOD, "def mine(ctx):\n    while True: pass\n    yield\n", GOOD)


def megabytes(process: psutil.Process) -> str:
    sizes = {"main": process.memory_info().rss}
    for child in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if found := re.search(r"bbcut\.\w+\.(sound|daemon)", " ".join(child.cmdline())):
                sizes[found[1]] = child.memory_info().rss
    return ", ".join(f"{name} {size / 2**20:.0f} MB" for name, size in sizes.items())


def soak(minutes: float, folder: Path) -> None:
    controller = _client("jack", "output")
    controller.open_virtual_port("knobs")
    (script := folder / "mine.py").write_text(GOOD)
    ours, theirs = pty.openpty()
    options = ["--script", script, "--bpm", "170", "--midi-in", "knobs", "--record", folder / "set.wav"]
    command = [*BBCUT, "play", amen(), "--device", "system", *options]
    process = psutil.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    tail = bytearray()

    def watch() -> None:
        with contextlib.suppress(OSError):
            while data := os.read(ours, 65536):
                tail[:] = (tail + data)[-2000:]

    (watcher := threading.Thread(target=watch)).start()
    started = time.perf_counter() + 3
    try:
        for step in range(round(minutes * 60 * 200) + 1):
            time.sleep(max(started + step / 200 - time.perf_counter(), 0))
            controller.send_message([0xB0, 70 + step % 8, round(63.5 + 63.5 * math.sin(step / 900 + step % 8))])
            if step % 200 == 0:
                controller.send_message([0x99, 36 + step // 400 % 12, 100 * (step % 400 == 0)])
            if step % 4000 == 0:  # every other one goes back to the script
                controller.send_message([0xC0, step // 8000 % 15 if step % 8000 else 0])
            if step % 8000 in (1000, 2500):
                script.write_text(SCRIPTS[step // 8000 % 2 * 2 + (step % 8000 == 2500)])
            if step % 24000 == 0:
                print(f"minute {step // 12000:2}: {megabytes(process)}", flush=True)
    finally:
        process.terminate()
        watcher.join()
        controller.delete()
    print(re.findall(r"Played .* percentile|bbcut: .*", tail.decode(errors="replace"))[-1])
    subprocess.run([*BBCUT, "render", "--take", folder / "set.take", "-o", folder / "again.wav"], capture_output=True)
    print(
        "the take renders the recording exactly:",
        (folder / "again.wav").read_bytes() == (folder / "set.wav").read_bytes(),
    )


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
    arguments = parser.parse_args()
    with jack_server(realtime=arguments.realtime), tempfile.TemporaryDirectory() as scratch:
        os.environ["BBCUT_HOME"] = scratch
        soak(arguments.minutes, Path(scratch))
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # PortAudio must end before its server does
            pool.submit(idle, arguments.idle_minutes).result()
