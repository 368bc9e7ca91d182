"""Whole-process render times beside Csound's bbcuts, memory, every preset's speed, and start-up times.

python -m benchmarks.render [csound] [wet] [presets] [start]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.rig import BBCUT, amen, jack_server, whole_process

RUNS = 9
CSOUND = """<CsoundSynthesizer>
<CsInstruments>
sr = 44100
ksmps = 128
nchnls = 2
0dbfs = 1
giBreak ftgen 0, 0, 0, -1, "{path}", 0, 0, 0
instr 1
  aLeft, aRight loscil 1, 1, giBreak, 1, 1, 0, nsamp(giBreak)
  aCutLeft, aCutRight bbcuts aLeft, aRight, {bpm} / 60, 8, 4, 4, 2
{ending}
endin
</CsInstruments>
<CsScore>
i 1 0 600
</CsScore>
</CsoundSynthesizer>"""
DRY_ENDING = "  outs aCutLeft, aCutRight"
WET_ENDING = """  kCutoff randomh 400, 6000, 4
  aDullLeft lowpass2 aCutLeft, kCutoff, 2
  aDullRight lowpass2 aCutRight, kCutoff, 2
  aEchoLeft, aEchoRight init 0, 0
  aEchoLeft delay 0.3 * aDullLeft + 0.4 * aEchoLeft, 0.33
  aEchoRight delay 0.3 * aDullRight + 0.4 * aEchoRight, 0.33
  aHallLeft, aHallRight freeverb 0.2 * aDullLeft, 0.2 * aDullRight, 0.6, 0.5
  outs aDullLeft + aEchoLeft + aHallLeft, aDullRight + aEchoRight + aHallRight"""
WET_SETTINGS = ('filter.cutoff={pattern="white", low=400, high=6000}', "delay.mix=0.3", "reverb.mix=0.2")


def side_by_side(commands: dict[str, Sequence[object]]) -> dict[str, float]:
    """Median seconds of runs taken in turn, each also shown against the first command's."""
    runs = [{name: whole_process(command) for name, command in commands.items()} for _ in range(RUNS)]
    medians = {name: statistics.median(run[name][0] for run in runs) for name in commands}
    for name, seconds in medians.items():
        ratio, megabytes = seconds / next(iter(medians.values())), max(run[name][1] for run in runs)
        print(f"{name:40}{seconds:7.3f} s {ratio:6.2f}x {megabytes:6.0f} MB")
    return medians


def csound(folder: Path, ending: str = DRY_ENDING, settings: Sequence[str] = ()) -> None:
    bpm = json.loads(subprocess.check_output([*BBCUT, "analyze", "--json", amen()]))["bpm"]
    (folder / "cut.csd").write_text(CSOUND.format(path=amen(), bpm=bpm, ending=ending))
    render = [*BBCUT, "render", amen(), *(f"--set={one}" for one in settings), "-o", folder / "ours.wav", "--bars"]
    bars = round(600 * bpm / 240)
    peer = ["csound", "-d", "-m0", "-W", "-s", "-o", folder / "theirs.wav", folder / "cut.csd"]
    side_by_side({"Csound bbcuts, 10 minutes": peer, "bbcut, 10 minutes": [*render, bars]})
    seconds, megabytes = whole_process([*render, 10 * bars])
    print(f"{'bbcut, 100 minutes':40}{seconds:7.3f} s {megabytes:14.0f} MB")


def wet(folder: Path) -> None:
    """Through a moving filter, a delay and a reverb."""
    csound(folder, WET_ENDING, WET_SETTINGS)


def presets(folder: Path) -> None:
    """Presets take turns, so that a slow minute on a shared machine does not fall on one of them."""
    output = folder / "out.wav"
    listing = subprocess.run([*BBCUT, "presets"], capture_output=True, text=True).stdout
    speeds: dict[str, list[float]] = {line.split()[0]: [] for line in listing.splitlines()}
    for seed in range(5):
        for name, runs in speeds.items():
            command = [*BBCUT, "render", amen(), "-o", output, "--preset", name, "--bars", 256, "--seed", seed]
            runs.append(1 / whole_process(command)[0] * output.stat().st_size / 4 / 44100)
    for name, runs in speeds.items():
        print(f"{name:20}{statistics.median(runs):6.0f}x real time, slowest run {min(runs):4.0f}x")


def start(folder: Path) -> None:
    side_by_side({"import numpy": [sys.executable, "-c", "import numpy"], "bbcut --help": [*BBCUT, "--help"]})
    imports = "import numpy, soundfile, pyo"
    render = [*BBCUT, "render", amen(), "-o", folder / "out.wav", "--bars", 16, "--bpm", 170]
    floor = side_by_side({imports: [sys.executable, "-c", imports], "render 16 bars": render})[imports]
    with jack_server():
        seconds = statistics.median(first_sound_seconds(folder / f"{run}.wav") for run in range(RUNS))
    print(f"{'play, to the first sound':40}{seconds:7.3f} s {seconds / floor:6.2f}x")


def first_sound_seconds(path: Path) -> float:
    """Until the recording holds sound, which is a little after the device has had it."""
    started = time.perf_counter()
    command = [*BBCUT, "play", str(amen()), "--no-ui", "--device", "system", "--record", str(path)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not (path.exists() and path.stat().st_size > 100):
            assert process.poll() is None
            time.sleep(0.005)
        seconds = time.perf_counter() - started
        process.terminate()
    return seconds


if __name__ == "__main__":
    os.environ["PYO_GUI_WX"] = "0"
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"BBCUT_HOME": scratch, "BBCUT_CACHE": scratch}
        for job in (csound, wet, presets, start):
            if job.__name__ in (sys.argv[1:] or [job.__name__]):
                job(Path(scratch))
