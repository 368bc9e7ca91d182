"""Time and memory of `bbcut identify` and `bbcut resequence` as whole processes, with the library cached. Needs Unix.

BBCUT_CORPUS=... python -m benchmarks.identify_speed [--minutes 0.5 5 20] [--big-library]

The track is the Amen, cut, up three semitones and under songs at the same level, as a 16-bit stereo WAV.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import bbcut
from benchmarks.mixes import FUNK, RATE_HZ, backing

AMEN = FUNK / "amen-brother.flac"
BPM = 168


def write_track(path: Path, minutes: float) -> None:
    settings = {"mode": "respace", "pitch.shift": 3}
    drums = bbcut.render(AMEN, bars=round(minutes * BPM / 4), bpm=BPM, seed=1, settings=settings, rate=RATE_HZ)
    music = backing(np.random.default_rng(1), "test", len(drums))
    drums += music[:, None] * (drums.std() / music.std())
    soundfile.write(path, drums / np.abs(drums).max(), RATE_HZ)


def write_big_library(folder: Path) -> None:
    """Ten versions of each funk break."""
    folder.mkdir()
    for path in FUNK.iterdir():
        samples, rate = soundfile.read(path)
        for version in range(10):
            soundfile.write(folder / f"{path.stem}-{version}.wav", samples, rate + 500 * version)


def measure(title: str, *arguments: object) -> None:
    started = time.perf_counter()
    command = [sys.executable, "-m", "bbcut", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        said = [line for line in process.stdout if not line.endswith(" s left\n")]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("".join(said))
    megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    print(
        f"{title}: {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {time.perf_counter() - started:.1f} s in all, "
        f"{megabytes:.0f} MB; {said[0].partition(': ')[2].split(';')[0].strip()}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="+", default=[5])
    parser.add_argument("--big-library", action="store_true", help="also identify among 160 breaks")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["BBCUT_CACHE"] = str(folder / "cache")
        track, libraries = folder / "track.wav", {16: FUNK}
        if arguments.big_library:
            write_big_library(libraries.setdefault(160, folder / "big"))
        for size, library in libraries.items():
            measure(f"identify one loop, learning {size} breaks", "identify", AMEN, "--library", library)
        for minutes in arguments.minutes:
            # In a process of its own, because a child's peak memory counts its parent's.
            writer = multiprocessing.get_context("spawn").Process(target=write_track, args=(track, minutes))
            writer.start()
            writer.join()
            for size, library in libraries.items():
                measure(f"identify {minutes:g} min, {size} breaks", "identify", track, "--library", library)
            for flag, source in (("--break", AMEN), ("--library", FUNK)):
                outputs = ("-o", folder / "out.wav", "--events", folder / "out.json")
                measure(f"resequence {minutes:g} min {flag}", "resequence", track, flag, source, *outputs)


if __name__ == "__main__":
    main()
