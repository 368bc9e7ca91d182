"""How far apart the built-in presets lie in loudness on each of the corpus's loops, by ffmpeg's meter.

python -m benchmarks.levels [EVERY [FIRST]]     takes every so many loops; all 70 if not told
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import bbcut
from benchmarks.rig import BBCUT

PLAIN = ("jungle", "loop", "garage-probability", "garage-genera")
BARS = 32


def lufs(path: Path) -> float:
    command = ["ffmpeg", "-nostats", "-i", str(path), "-af", "ebur128", "-f", "null", "-"]
    summary = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split("Summary:")[-1]
    return float(re.findall(r"I:\s+(\S+)", summary)[0])


def main(output: Path, every: int = 1, first: int = 0) -> None:
    listing = subprocess.run([*BBCUT, "presets"], capture_output=True, text=True, check=True).stdout
    names = [line.split()[0] for line in listing.splitlines() if line.split()[0] not in PLAIN]
    files = sorted(Path(os.environ["BBCUT_CORPUS"], "loops").glob("*/*"))[first::every]
    levels: dict[str, list[float]] = {name: [] for name in names}
    spans = []
    for seed, file in enumerate(files):
        source = bbcut.load_break(file)
        for name in names:
            bbcut.render(source, output, preset=name, bars=BARS, seed=seed)
            levels[name].append(lufs(output))
        quietest, *_, loudest = sorted(names, key=lambda name: levels[name][-1])
        spans.append(levels[loudest][-1] - levels[quietest][-1])
        print(f"{file.name:36}{spans[-1]:5.1f} LU, from {quietest} to {loudest}", flush=True)
    for name, found in levels.items():
        print(f"{name:16}{statistics.mean(found):6.1f} LUFS, from {min(found):.1f} to {max(found):.1f}")
    within = sum(round(span, 1) <= 2 for span in spans)
    print(f"{within} of {len(spans)} within 2 LU; median {statistics.median(spans):.1f}, widest {max(spans):.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"BBCUT_HOME": scratch, "BBCUT_CACHE": scratch}
        main(Path(scratch, "out.wav"), *map(int, sys.argv[1:]))
