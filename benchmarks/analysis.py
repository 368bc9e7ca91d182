"""The speed of `analyze`, and its accuracy by each method.

    python -m benchmarks.analysis [TABLE...] [--essentia-python PYTHON]

The tables are targets, methods, hockman, trims, speed and growth. All need BBCUT_CORPUS, whose score.py defines the
tasks. `speed` needs a Python that has essentia and soundfile.
"""

import argparse
import importlib.util
import io
import os
import shlex
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bbcut.analysis import analyze, hockman
from bbcut.analysis.beats import nearest
from bbcut.analysis.sound import prepare

COMMAND = [sys.executable, "-m", "bbcut", "analyze", "--json"]
TASKS = ("loops", "excerpts", "drummers", "mixes")
ESSENTIA = """
import sys, essentia.standard as es
for path in sys.argv[1:]:
    audio = es.MonoLoader(filename=path)()
    print(es.PercivalBpmEstimator()(audio), len(es.OnsetRate()(audio)[0]))
"""


@cache
def scorer() -> Any:
    spec = importlib.util.spec_from_file_location("score", Path(os.environ["BBCUT_CORPUS"], "score.py"))
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def cases(task: str) -> Iterator[tuple[str, np.ndarray, int, dict]]:
    return getattr(scorer(), task)(Path(os.environ["BBCUT_CORPUS"]))


def targets() -> None:
    for task in TASKS:
        print(task, scorer().score(cases(task), COMMAND, True))


def methods() -> None:
    """The papers' methods, each in place of the default."""
    choices: list[tuple[str, dict[str, Any]]] = [
        ("drummers", {"onset_method": "flux"}),
        ("drummers", {"drum_method": "nmf"}),
        *((task, {"downbeat_method": "hockman"}) for task in TASKS[1:]),
    ]
    for task, choice in choices:
        rows = [
            scorer().measure(truth, asdict(analyze(audio, rate, **choice))) for _, audio, rate, truth in cases(task)
        ]
        print(task, choice, {key: round(float(np.mean([row[key] for row in rows])), 3) for key in rows[0]})


def continuity(truth: np.ndarray, found: np.ndarray) -> float:
    """Hockman's section 3.2: the share of downbeats within a sixteenth, as is the one before, a true bar earlier."""
    if len(truth) < 2 or len(found) < 2:
        return 0.0
    window = float(np.median(np.diff(truth))) / 16
    matched = nearest(truth, found)
    close = np.abs(found - matched) <= window
    consecutive = np.diff(np.searchsorted(truth, matched)) == 1
    right = close[1:] & close[:-1] & consecutive & (np.abs(np.diff(found) - np.diff(matched)) <= window)
    return float(right.sum() / (max(len(truth), len(found)) - 1))


def table_one() -> None:
    """Continuity in percent against the downbeats (1), against beats 2, 3 and 4, and against every other downbeat."""
    parts = {"L": (False, False), "L, E": (True, False), "L, U": (False, True), "L, U, E": (True, True)}
    for task in TASKS[1:]:
        rows: dict[str, list] = {name: [] for name in (*parts, "network")}
        for _, audio, rate, labels in cases(task):
            heard, sound, truth = analyze(audio, rate), prepare(audio, rate), np.array(labels["downbeats"])
            beats, bar = np.array(heard.beats) - sound.origin_seconds, np.median(np.diff(truth))
            found = {
                name: hockman.find_downbeats(sound.mono, beats, slope=slope, weighting=weighting) + sound.origin_seconds
                for name, (slope, weighting) in parts.items()
            }
            for name, times in (found | {"network": np.array(heard.downbeats)}).items():
                halved = max(continuity(truth[first::2], times) for first in (0, 1))
                rows[name].append([*(continuity(truth + beat * bar / 4, times) for beat in range(4)), halved])
        for name, scores in rows.items():
            print(f"{task:9} {name:8}", *(f"{100 * score:5.1f}" for score in np.mean(scores, axis=0)))


def through_mp3(mono: np.ndarray, rate: int) -> np.ndarray:
    soundfile.write(file := io.BytesIO(), 0.8 * mono, rate, format="MP3")
    return soundfile.read(io.BytesIO(file.getvalue()))[0]


def trims() -> None:
    """How many loops keep their tempo to 1 bpm, and their number of beats, when they are spoilt."""
    kept: dict[str, dict[str, bool]] = {}
    for name, audio, rate, truth in cases("loops"):
        clean, sixteenth = analyze(audio, rate), round(rate * 15 / truth["bpm"])
        mono = audio.reshape(len(audio), -1).mean(axis=1)
        spoilt = {
            "a sixteenth off the end": audio[:-sixteenth],
            "a sixteenth off the start": audio[sixteenth:],
            "a sixteenth too long": np.concatenate([audio, audio[:sixteenth]]),
            "silence at both ends, and DC": np.pad(mono, (rate // 2, rate)) / 2 + 0.2,
            "through MP3, with padding": through_mp3(np.pad(mono, (1105, 1000)), rate),
            "50 dB down, in opposite phase": np.c_[mono, -mono] * 0.003,
        }
        for how, samples in spoilt.items():
            found = analyze(samples, rate)
            same = abs((found.bpm or 0) - (clean.bpm or 0)) <= 1 and found.span_beats == clean.span_beats
            kept.setdefault(how, {})[name] = same
        if not name.endswith(".mp3"):
            exact = (clean.start_seconds, clean.end_seconds) == (0, len(audio) / rate)
            kept.setdefault("unspoilt: the span is the whole file", {})[name] = exact
    for how, results in kept.items():
        print(f"{how}: {sum(results.values())} of {len(results)}", *(name for name in results if not results[name]))


def speed(essentia_python: str) -> None:
    """The loops task as whole processes, in turn, best of three."""
    with tempfile.TemporaryDirectory() as folder:
        paths: list[str] = []
        for _, audio, rate, _ in cases("loops"):
            paths.append(f"{folder}/{len(paths)}.wav")
            soundfile.write(paths[-1], audio.clip(-1, 1), rate)
        commands = {"bbcut": COMMAND, "essentia": [*shlex.split(essentia_python), "-c", ESSENTIA]}
        times: dict[str, list] = {name: [] for name in commands}
        for name, command in [*commands.items()] * 3:
            cpu, wall = sum(os.times()[2:4]), time.perf_counter()
            subprocess.run([*command, *paths], check=True, capture_output=True)
            times[name].append((sum(os.times()[2:4]) - cpu, time.perf_counter() - wall))
    for name, runs in times.items():
        print("{}: {:.1f} s of CPU, {:.1f} s by the clock".format(name, *np.min(runs, axis=0)))


def growth() -> None:
    """CPU time and peak memory, the stereo samples included, of the Amen break looped to each length."""
    audio, rate = soundfile.read(Path(os.environ["BBCUT_CORPUS"], "loops/funk/amen-brother.flac"), dtype="float32")
    stereo = np.ascontiguousarray(audio.reshape(len(audio), -1)[:, [0, -1]])
    for seconds in (len(audio) / rate, 60, 300, 600):
        samples, runs = np.resize(stereo, (round(seconds * rate), 2)), []
        for _ in range(2 if seconds > 60 else 5):
            started = time.process_time()
            analyze(samples, rate)
            runs.append(time.process_time() - started)
        tracemalloc.start()
        analyze(samples, rate)
        peak = tracemalloc.get_traced_memory()[1] + samples.nbytes
        tracemalloc.stop()
        print(f"{seconds:4.0f} s of audio: {min(runs):.3f} s, {peak / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--essentia-python", default=sys.executable)
    arguments = parser.parse_args()
    tables: dict[str, Callable[[], None]] = {
        "targets": targets,
        "methods": methods,
        "hockman": table_one,
        "trims": trims,
    }
    tables |= {"speed": lambda: speed(arguments.essentia_python), "growth": growth}
    if "BBCUT_CORPUS" not in os.environ or set(arguments.tables) - set(tables):
        parser.error(f"set BBCUT_CORPUS to the corpus folder, and choose among {', '.join(tables)}")
    for name in arguments.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
