"""CPU time and peak memory of `bbcut tempo`, `similar` and `classify`, at a usual input and at ten times that.

python -m benchmarks.rhythm_speed
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import studio
from training.practice_beats import STRAIGHT, notes_of

BEATS = ("KSH", "KSH2", "KSFTTF")


def record(path: Path, beat: str, bpm: float, bars: int) -> None:
    strokes = [(at * 60 / bpm, *rest) for at, *rest in notes_of(STRAIGHT[beat], bars)]
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, studio.play(strokes, bars * 240 / bpm, studio.KITS[0]), studio.RATE_HZ)


def measure(label: str, folder: Path, command: str) -> None:
    # A small process starts the command, since a child's peak memory counts its parent's at the start.
    program = (
        "import os, subprocess, sys; child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "_, status, used = os.wait4(child.pid, 0); print(used.ru_utime + used.ru_stime, used.ru_maxrss);"
        "sys.exit(status > 0)"
    )
    arguments = [sys.executable, "-c", program, sys.executable, "-m", "bbcut", *command.split()]
    environment = os.environ | {"BBCUT_CACHE": str(folder / "cache")}
    finished = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, check=True)
    seconds, peak = map(float, finished.stdout.split())
    print(f"{label}: {seconds:.1f} s, {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB", flush=True)


def main() -> None:
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as temporary:
            folder, count = Path(temporary), 30 * times
            record(folder / "take.wav", "KSH2", 120, 15 * times)
            for index, bpm in enumerate(np.linspace(100, 140, count)):
                record(folder / "loops" / BEATS[index % 3] / f"{index}.wav", BEATS[index % 3], bpm, 2)
            measure(f"tempo, {30 * times} seconds", folder, "tempo take.wav --expected 120 --report report.html")
            for state in ("unheard", "cached"):
                measure(f"similar, {count} loops, {state}", folder, "similar loops/KSH/0.wav loops")
            measure(f"classify train, {count} loops, unheard", folder, "classify train loops -o model.npz")
            measure(f"classify predict, {count} loops, cached", folder, "classify predict model.npz loops")


if __name__ == "__main__":
    main()
