"""How loops are heard as people bounce them, and whether the confidence is honest.

    python -m benchmarks.bounces [--misses]

Needs BBCUT_CORPUS. An answer is right if its tempo is within 1 bpm and its start and length within 60 ms; for the
corpus's tasks with no ends of their own, if its downbeats have an F-measure of 0.8 or more.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from bbcut.analysis import Analysis, analyze
from bbcut.files.reading import read_audio
from benchmarks.analysis import TASKS, cases, scorer

BANDS = ((0.9, 1.01), (0.5, 0.9), (0, 0.5))  # of confidence


@dataclass(frozen=True)
class Loop:
    """Audio, and where in it the whole bars are."""

    name: str
    samples: np.ndarray
    rate: int
    beats: float
    bpm: float
    start_beats: float = 0
    metre: str = "4/4"

    def between(self, first: float, last: float) -> np.ndarray:
        """From one beat to another, reading round the end."""
        frames = len(self.samples) / self.beats
        return self.samples[np.arange(round(first * frames), round(last * frames)) % len(self.samples)]

    def is_heard_in(self, found: Analysis) -> bool:
        beat = 60 / self.bpm
        misses = (
            found.start_seconds - self.start_beats * beat,
            found.end_seconds - found.start_seconds - self.beats * beat,
        )
        return abs((found.bpm or 0) - self.bpm) < 1 and max(map(abs, misses)) < 0.06 and found.metre == self.metre


def listed_loops(*kinds: str) -> Iterator[Loop]:
    """The corpus's loops from those folders."""
    for name, samples, rate, truth in cases("loops"):
        if name.split("/")[1] in kinds:
            mono = samples.reshape(len(samples), -1).mean(axis=1)
            if name.endswith(".mp3"):  # without the encoder's padding
                frames = round(truth["beats"] * 60 / truth["bpm"] * rate)
                mono = np.pad(mono[np.argmax(np.abs(mono) > 0.05 * np.abs(mono).max()) :], (0, frames))[:frames]
            yield Loop(name, mono, rate, truth["beats"], truth["bpm"])


def other_loops() -> Iterator[Loop]:
    """Studio and machine loops, Apple Loops, and two bars of each drummer."""
    corpus = Path(os.environ["BBCUT_CORPUS"])
    yield from listed_loops("studio", "machine")
    for path in sorted(corpus.glob("apple/*.caf")):
        audio = read_audio(path)
        beats = audio.tagged_beats or 0
        yield Loop(path.name, audio.samples.mean(axis=1), audio.rate, beats, beats * 60 / audio.seconds)
    for name, _, rate, truth in cases("drummers"):
        start, end = truth["downbeats"][2], truth["downbeats"][4]
        samples = soundfile.read(corpus / name, always_2d=True)[0].mean(axis=1)
        yield Loop(name, samples[round(start * rate) : round(end * rate)], rate, 8, 480 / (end - start))


def with_tail(loop: Loop, seconds: float, wet: float) -> Loop:
    frames = round(seconds * loop.rate)
    hall = np.random.default_rng(2).normal(size=frames) * 10 ** (-3 * np.arange(frames) / frames)
    hall *= wet / np.linalg.norm(hall)
    hall[0] = 1
    return replace(loop, samples=fftconvolve(loop.samples, hall))


def with_pickup(loop: Loop, beats: float) -> Loop:
    return replace(loop, samples=loop.between(-beats, loop.beats), start_beats=beats)


def in_metre(loop: Loop, metre: str, beats: float, bars: int) -> Loop:
    samples = np.concatenate([loop.between(4 * bar, 4 * bar + beats) for bar in range(bars)])
    return replace(loop, samples=samples, beats=bars * beats, metre=metre)


def bounced(loop: Loop, number: int) -> dict[str, Loop]:
    """Each way of bouncing a loop. Lengths and levels go round with its number."""
    bar = 240 / loop.bpm
    return {
        "a bar of tail": with_tail(loop, bar, 0.2),
        "other tails": with_tail(loop, (bar / 2, 2 * bar, 1.5, 3.0)[number % 4], (0.1, 0.3, 0.5)[number % 3]),
        "half a beat of pickup": with_pickup(loop, 0.5),
        "other pickups": with_pickup(loop, (0.25, 0.75, 1, 1.5, 2)[number % 5]),
        "a pickup and a tail": with_tail(with_pickup(loop, (0.5, 1)[number % 2]), bar, 0.2),
        "a bar of silence": replace(loop, samples=np.pad(loop.samples, (0, round(bar * loop.rate)))),
        "half a bar": replace(loop, samples=loop.between(0, 2), beats=2),
        "two bars of 3/4": in_metre(loop, "3/4", 3, 2),
        "two bars of 7/8": in_metre(loop, "7/8", 3.5, 2),
        "other metres and lengths": in_metre(
            loop,
            *(("5/4", 5, 2), ("3/4", 3, 4), ("7/8", 3.5, 4), ("3/4", 3, 1), ("7/8", 3.5, 1), ("5/8", 2.5, 2))[
                number % 6
            ],
        ),
    }


def answers() -> Iterator[tuple[str, str, str, bool, Analysis]]:
    """The set, the kind and the name of each file, whether it is heard right, and what is heard."""
    for group, loops in (("breaks", listed_loops("funk", "jungle")), ("other loops", other_loops())):
        for number, loop in enumerate(loops):
            for kind, bounce in bounced(loop, number).items():
                found = analyze(bounce.samples, bounce.rate)
                yield group, kind, loop.name, bounce.is_heard_in(found), found
    for task in TASKS:
        for name, samples, rate, truth in cases(task):
            found = analyze(samples, rate)
            figures = scorer().measure({key: truth[key] for key in truth if key != "hits"}, asdict(found))
            yield "corpus", task, name, min(figures.values()) >= 0.8, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--misses", action="store_true", help="list the wrong answers")
    show_misses = parser.parse_args().misses
    if "BBCUT_CORPUS" not in os.environ:
        parser.error("set BBCUT_CORPUS to the corpus folder")
    tallies: dict[str, list[bool]] = defaultdict(list)
    for group, kind, name, is_right, found in answers():
        low = next(low for low, high in BANDS if low <= found.confidence < high)
        for key in (f"{group}: {kind}", f"confidence from {low}: {group}", f"confidence from {low}: all"):
            tallies[key].append(is_right)
        if show_misses and not is_right:
            heard = (
                f"{found.bpm or 0:.1f} bpm, {found.span_beats} beats in {found.metre} from {found.start_seconds:.2f} s"
            )
            print(f"# {found.confidence:.2f} {kind}, {name}: {heard}", flush=True)
    for key in sorted(tallies, key=lambda key: key.startswith("confidence") * key):
        print(f"{key}: {sum(tallies[key])} of {len(tallies[key])} right")


if __name__ == "__main__":
    main()
