"""CPU time to write and read 10 minutes of stereo, beside soundfile, and to load each loop of the corpus.

BBCUT_CORPUS=... python -m benchmarks.files
"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import soundfile

from bbcut.breaks.demo import demo_break
from bbcut.breaks.kits import kit_from_break
from bbcut.breaks.loading import load_break
from bbcut.files.reading import read_audio
from bbcut.files.writing import open_writer

SECONDS = 600


def cpu_seconds(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def write(path: Path, depth: int, *, ours: bool) -> None:
    demo = demo_break()
    with (
        open_writer(path, demo.rate, depth) if ours else soundfile.SoundFile(path, "w", demo.rate, 2, f"PCM_{depth}")
    ) as file:
        for _ in range(round(SECONDS / demo.seconds)):
            file.write(demo.samples)


def main() -> None:
    print(f"demo break: {cpu_seconds(demo_break, 1) * 1000:.0f} ms")
    with tempfile.TemporaryDirectory() as folder:
        for kind, depth in (("wav", 16), ("wav", 24), ("aiff", 16), ("flac", 16)):
            work = partial(write, Path(folder, f"out.{kind}"), depth)
            ours, peer = (cpu_seconds(partial(work, ours=ours)) for ours in (True, False))
            print(f"write {depth}-bit {kind}: {ours:.2f} s, soundfile {peer:.2f} s")
            path = Path(folder, f"out.{kind}")
            ours, peer = map(cpu_seconds, (partial(read_audio, path), partial(soundfile.read, path, dtype="float32")))
            print(f"read {depth}-bit {kind}: {ours:.2f} s, soundfile {peer:.2f} s")
    work = partial(read_audio, Path(os.environ["BBCUT_CORPUS"], "rex/120Stereo.rx2"))
    print(f"a second of stereo REX2: {cpu_seconds(work) / work().seconds:.2f} s")
    paths = sorted(Path(os.environ["BBCUT_CORPUS"], "loops").glob("*/*"))
    for name, jobs in (
        ("decode", (partial(read_audio, path) for path in paths)),
        ("load_break", (partial(load_break, path) for path in paths)),
        ("kit_from_break", (partial(kit_from_break, load_break(path)) for path in paths)),
    ):
        print(f"{name}: median {statistics.median(cpu_seconds(job, 1) for job in jobs) * 1000:.0f} ms a loop")


if __name__ == "__main__":
    main()
