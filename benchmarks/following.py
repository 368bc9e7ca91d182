"""Accuracy, lock time, phase and CPU cost of the tempo trackers, beside aubio's if that is installed.

    python -m benchmarks.following [SET...] [--tracker NAME]... [--low-pass HZ] [--every N] [--misses]

The sets are paper, changes, groove, drummers and breaks. The last three need BBCUT_CORPUS.
"""

import argparse
import csv
import importlib.util
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bbcut.analysis.follow import TRACKERS, Reading, make_tracker
from bbcut.analysis.follow.statistics import TOLERANCE_BPM
from bbcut.analysis.signal import resample, to_mono
from bbcut.files.reading import read_audio
from benchmarks import studio
from benchmarks.studio import KITS, RATE_HZ
from training.drummers import HELD_OUT, read_drummers
from training.practice_beats import STRAIGHT, STYLES, notes_of

SECONDS = 30
LEAD_SECONDS = 0.37  # before the first beat; not a multiple of any tracker's step
ON_BEAT_SECONDS = 0.04


class Trial(NamedTuple):
    groups: tuple[str, ...]  # the rows of the table that it counts toward
    name: str
    mono: np.ndarray
    beats: np.ndarray  # in seconds
    bpms: np.ndarray  # at each beat


def played(groups: tuple[str, ...], name: str, notes: list, bpms: np.ndarray, kit: str, seconds: float) -> Trial:
    beats = LEAD_SECONDS + np.r_[0, np.cumsum(60 / bpms[:-1])]
    times = np.interp([note[0] for note in notes], np.arange(-1, len(beats)), np.r_[beats[0] - 60 / bpms[0], beats])
    strokes = [(time, drum, velocity) for time, (_, drum, velocity) in zip(times.tolist(), notes, strict=True)]
    return Trial(groups, name, studio.play(strokes, seconds, kit), beats, bpms)


def paper(every: int) -> Iterator[Trial]:
    """Each beat from 60 to 160 bpm in steps of 5, on the two kits in turn."""
    beats = [(style, name, beat) for style, beats in STYLES.items() for name, beat in beats.items()]
    cases = [(*beat, bpm) for beat in beats for bpm in range(60, 161, 5)]
    for index, (style, name, beat, bpm) in enumerate(cases[::every]):
        groups = ("paper", f"paper, {style}", *["paper, under 100 bpm"] * (bpm < 100))
        yield played(groups, f"{name} {bpm}", notes_of(beat, 21), np.full(90, bpm), KITS[index % 2], SECONDS)


def changes(every: int) -> Iterator[Trial]:
    """A drummer with 8 ms of looseness who speeds up or slows down by 10 % over eight bars, from the fifth."""
    random = np.random.default_rng(0)
    cases = [(name, bpm, end) for name in ("KS2", "KSH", "AMPEDUP") for bpm in (80, 110, 140) for end in (0.9, 1.1)]
    for index, (name, bpm, end) in enumerate(cases[::every]):
        notes = sorted((at + random.normal(0, 0.008 * bpm / 60), *rest) for at, *rest in notes_of(STRAIGHT[name], 21))
        bpms = np.interp(np.arange(90), [16, 48], [bpm, bpm * end])
        yield played(("changes",), f"{name} {bpm} x{end}", notes, bpms, KITS[index // 2 % 2], SECONDS)


def groove(every: int) -> Iterator[Trial]:
    """The first 30 seconds of each take by the drummers whom the follower never trained on. They played to a click."""
    drummers = read_drummers(corpus() / "groove", HELD_OUT.__contains__)
    takes = [(drummer, take) for drummer in HELD_OUT for take in drummers[drummer]]
    for index, (drummer, take) in enumerate(takes[::every]):
        seconds = min(SECONDS, take.notes[-1][0] * 60 / take.bpm)
        groups = ("groove", "groove, rock" if take.genre == "rock" else "groove, other styles")
        name = f"{drummer} {take.genre} {take.bpm:g}"
        yield played(groups, name, take.notes, np.full(200, take.bpm), KITS[index % 2], seconds)


def drummers(every: int) -> Iterator[Trial]:
    for path in sorted(corpus().glob("drummers/*.flac"))[::every]:
        beats = np.loadtxt(path.with_suffix(".beats"), usecols=0)
        bpm = 60 / np.polyfit(np.arange(len(beats)), beats, 1)[0]
        yield Trial(("drummers",), path.stem, read(path), beats, np.full(len(beats), bpm))


def breaks(every: int) -> Iterator[Trial]:
    """Loops, repeated. The MP3s are left out, since their padding breaks the loop."""
    with open(corpus() / "loops.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["file"].endswith(".flac")]
    for row in islice(rows, 0, None, every):
        loop = read(corpus() / row["file"])
        period = len(loop) / RATE_HZ / int(row["beats"])
        groups = ("breaks", f"breaks, {Path(row['file']).parent.name}")
        yield Trial(
            groups, row["file"], np.resize(loop, SECONDS * RATE_HZ), np.arange(120) * period, np.full(120, 60 / period)
        )


def corpus() -> Path:
    return Path(os.environ["BBCUT_CORPUS"])


def read(path: Path) -> np.ndarray:
    audio = read_audio(path)
    return resample(to_mono(audio.samples), audio.rate, RATE_HZ)


def track(name: str, mono: np.ndarray, low_pass_hz: float | None) -> list[Reading]:
    """The readings of a tracker that is fed 512 frames at a time. aubio gives one at each beat."""
    blocks = mono[: len(mono) // 512 * 512].astype(np.float32).reshape(-1, 512)
    if name != "aubio":
        tracker = make_tracker(RATE_HZ, name, low_pass_hz=low_pass_hz)
        return [reading for block in blocks if (reading := tracker.feed(block))]
    import aubio

    peer = aubio.tempo("default", 1024, 512, RATE_HZ)
    return [
        Reading(index * 512 / RATE_HZ, peer.get_bpm(), peer.get_last_s(), 1)
        for index, block in enumerate(blocks, 1)
        if peer(block)[0] and peer.get_bpm()
    ]


def judge(trial: Trial, readings: list[Reading]) -> dict[str, np.ndarray]:
    seconds, bpms = (np.array([getattr(reading, field) for reading in readings]) for field in ("seconds", "bpm"))
    expected = np.interp(seconds, trial.beats, trial.bpms)
    right = np.abs(bpms - expected) <= TOLERANCE_BPM
    locked = seconds[np.logical_and.accumulate(right[::-1])[::-1]]
    # What a follower plays to is the next beat, so that is what is judged, where the tempo is about right.
    near = np.abs(bpms / expected - 1) < 0.04
    coming = np.array([one.beat_seconds + 60 / one.bpm if one.beat_seconds is not None else np.inf for one in readings])
    errors = coming[near & (coming < trial.beats[-1]), None] - trial.beats
    return {
        "right": right,
        "near": near,
        "doubled": bpms >= 1.95 * expected,
        "lock_bars": np.array([(locked[0] - trial.beats[0]) * trial.bpms[0] / 240 if len(locked) else np.inf]),
        "phase_seconds": errors[np.arange(len(errors)), np.abs(errors).argmin(axis=1)],
    }


def print_table(results: dict[tuple[str, str], list[dict[str, np.ndarray]]]) -> None:
    print(
        "| Set | Tracker | Runs | Within 1 bpm | Within 4 % | Doubled | Locked in two bars | Median lock, bars", end=" "
    )
    print("| Next beat within 40 ms | Its median error, ms |")
    for (group, name), runs in sorted(results.items(), key=lambda item: item[0][0]):
        pooled = {key: np.concatenate([run[key] for run in runs]) for key in runs[0]}
        shares = [pooled["right"], pooled["near"], pooled["doubled"], pooled["lock_bars"] <= 2]
        cells = [group, name, str(len(runs)), *(f"{100 * share.mean():.1f} %" for share in shares)]
        cells.append(f"{np.median(pooled['lock_bars']):.1f}")
        if len(errors := np.abs(pooled["phase_seconds"])):
            cells += [f"{100 * np.mean(errors < ON_BEAT_SECONDS):.1f} %", f"{1000 * np.median(errors):.1f}"]
        print(f"| {' | '.join(cells)} |")


def main() -> None:
    sets = {function.__name__: function for function in (paper, changes, groove, drummers, breaks)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(sets))
    parser.add_argument("--tracker", action="append")
    parser.add_argument("--low-pass", type=float)
    parser.add_argument("--every", type=int, default=1, help="run only every Nth trial")
    parser.add_argument("--misses", action="store_true", help="list the runs with under 80 %% of readings right")
    arguments = parser.parse_args()
    names = arguments.tracker or [*TRACKERS, *["aubio"] * bool(importlib.util.find_spec("aubio"))]
    results, cpu_seconds, heard_seconds = defaultdict(list), dict.fromkeys(names, 0.0), 0.0
    for trial in (trial for name in arguments.sets for trial in sets[name](arguments.every)):
        heard_seconds += len(trial.mono) / RATE_HZ
        for name in names:
            started = time.process_time()
            readings = track(name, trial.mono, arguments.low_pass)
            cpu_seconds[name] += time.process_time() - started
            result = judge(trial, readings)
            for group in trial.groups:
                results[group, name].append(result)
            if arguments.misses and result["right"].sum() <= 0.8 * len(readings):
                median = np.median([reading.bpm for reading in readings] or 0)
                print(f"{name}: {trial.name}: {result['right'].sum()} of {len(readings)} right, median {median:.1f}")
    print_table(results)
    print("Share of a core:", ", ".join(f"{name} {cpu / heard_seconds:.2%}" for name, cpu in cpu_seconds.items()))


if __name__ == "__main__":
    main()
