"""How often `play --follow` has the drummer's bar line, at the end of their fourth and eighth bars.

    python -m benchmarks.finding_the_one [--tuning] [--from-silence]

It listens from a random beat, so that the start tells nothing; with `--from-silence`, from before the first bar.
The Groove MIDI performances are the dataset's validation split, which no network was trained on. `--tuning` uses
some of its training split instead.
"""

import argparse
from collections.abc import Iterator

import numpy as np

from bbcut.sync.drum_listener import DrumReader
from benchmarks.following import corpus, played, read
from benchmarks.studio import KITS, RATE_HZ
from training.scores import read_performances

BARS = (4, 8)
OUTCOMES = ("right", "wrong bar line", "no bar line yet", "wrong tempo")
Trial = tuple[np.ndarray, np.ndarray]  # the sound, and the time of each beat from a downbeat


def drummers() -> Iterator[Trial]:
    for path in sorted(corpus().glob("drummers/*.flac")):
        beats = np.loadtxt(path.with_suffix(".beats"))
        yield read(path), beats[np.argmax(beats[:, 1] == 1) :, 0]


def groove(split: str, every: int) -> Iterator[Trial]:
    long_enough = [one for one in read_performances(corpus() / "groove", split) if one.notes[-1][0] > 40]
    for index, one in enumerate(long_enough[::every]):
        trial = played((), "", one.notes, np.full(44, one.bpm), KITS[index % 2], 41 * 60 / one.bpm)
        yield trial.mono, trial.beats


def outcomes(mono: np.ndarray, beats: np.ndarray, entry: int, silent_frames: int) -> list[str]:
    """One of OUTCOMES after each of BARS, counted from beat `entry`."""
    reader, found, latest = DrumReader(RATE_HZ), [], None
    done = round(max(beats[entry] - 0.05, 0) * RATE_HZ)
    reader.read(np.zeros(silent_frames, np.float32), done - silent_frames)
    for bars in BARS:
        last = min(entry + 4 * bars, len(beats) - 1)
        while done < min(beats[last] * RATE_HZ, len(mono)):
            block = mono[done : done + 4096].astype(np.float32)
            latest = reader.read(block, done) or latest
            done += len(block)
        if latest is None or abs(latest.bpm * (beats[last] - beats[last - 4]) / 240 - 1) > 0.1:
            found.append("wrong tempo")
        elif latest.place is None:
            found.append("no bar line yet")
        else:
            error_beats = np.interp(latest.seconds, beats, np.arange(len(beats))) - latest.place
            found.append("right" if abs((error_beats + 2) % 4 - 2) < 0.2 else "wrong bar line")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--from-silence", action="store_true")
    arguments = parser.parse_args()
    sets = {"drummers": (drummers(), 2), "groove": (groove("validation", 1), 2)}
    if arguments.tuning:
        sets = {"groove, training split": (groove("train", 4), 1)}
    random = np.random.default_rng(0)
    for name, (trials, entry_count) in sets.items():
        rows = []
        for mono, beats in trials:
            entries = [0] if arguments.from_silence else random.permutation(4)[:entry_count]
            rows += [outcomes(mono, beats, entry, RATE_HZ * arguments.from_silence) for entry in entries]
        for bars, column in zip(BARS, np.transpose(rows), strict=True):
            shares = ", ".join(f"{word} {np.mean(column == word):.0%}" for word in OUTCOMES)
            print(f"{name}, {len(rows)} runs, after {bars} bars: {shares}", flush=True)


if __name__ == "__main__":
    main()
