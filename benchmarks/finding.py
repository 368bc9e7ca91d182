"""How well and how fast `bbcut find` digs a break out of a record.

    python -m benchmarks.finding [--misses]

Needs BBCUT_CORPUS. A record is made of two of its full mixes with two to eight bars of real drums alone between them,
at any level. In every other record the drums also play on under the band, so that only the band's leaving marks the
break. The first find is right if it lies within those bars to half a beat, and has at least half of them.
"""

import argparse
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from bbcut.analysis.signal import resample
from bbcut.files.reading import Audio, read_audio
from bbcut.tools.break_finding import search
from benchmarks.bounces import Loop, listed_loops, other_loops

RATE = 44_100
ROUNDS = 3  # records made from each break


def records(mixes: list[Path]) -> Iterator[tuple[Loop, Audio, float, float]]:
    """Each break, a record that holds it, and where."""
    drummers = [loop for loop in other_loops() if loop.name.startswith("drummers")]
    for number, loop in enumerate([*listed_loops("funk", "jungle"), *drummers] * ROUNDS):
        random = np.random.default_rng(number)
        bars, gain = (4, 2, 4, 8, 3)[number % 5], 10 ** (random.uniform(-6, 3) / 20)
        sides = [soundfile.read(mixes[index]) for index in random.choice(len(mixes), 2)]
        before, after = (resample(samples / samples.std(), rate, RATE) for samples, rate in sides)
        before = before[random.integers(20 * RATE) :]
        drums = resample(loop.samples * gain / loop.samples.std(), loop.rate, RATE)
        frames = round(len(drums) * 4 * bars / loop.beats)
        record = drums[np.arange(-len(before), frames + len(after)) % len(drums)]
        for side, place in ((before, slice(len(before))), (after, slice(-len(after), None))):
            record[place] = side + record[place] * (number % 2)
        stereo = np.repeat((record / np.abs(record).max()).astype(np.float32)[:, None], 2, axis=1)
        yield loop, Audio(stereo, RATE), len(before) / RATE, (len(before) + frames) / RATE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--misses", action="store_true", help="list the wrong answers and the false finds")
    show_misses = parser.parse_args().misses
    if "BBCUT_CORPUS" not in os.environ:
        parser.error("set BBCUT_CORPUS to the corpus folder")
    mixes = sorted(Path(os.environ["BBCUT_CORPUS"]).glob("genres/*/*.ogg"))

    first, whole, seconds, spent = [], [], 0.0, 0.0
    for loop, record, start, end in records(mixes):
        started = time.process_time()
        breaks = search(record)[0]
        seconds, spent = seconds + record.seconds, spent + time.process_time() - started
        slack = 30 / loop.bpm
        inside = [found for found in breaks[:1] if start - slack < found.start and found.end < end + slack]
        first.append(any(found.end - found.start > (end - start) / 2 - slack for found in inside))
        whole.append(
            any(found.end - found.start > end - start - slack and abs(found.bpm - loop.bpm) < 1 for found in inside)
        )
        if show_misses and not whole[-1]:
            heard = [f"{one.start:.2f} to {one.end:.2f} at {one.bpm:.1f} ({one.score:.2f})" for one in breaks]
            print(f"# {loop.name}, {start:.2f} to {end:.2f} s at {loop.bpm:.1f} bpm:", *heard, flush=True)
    print(f"the right break first: {sum(first)} of {len(first)}; with every bar, and to 1 bpm: {sum(whole)}")
    print(f"the search alone, stereo at 44.1 kHz: {seconds / spent:.0f} times real time")

    started, seconds, finds = time.process_time(), 0.0, 0
    for path in mixes:
        audio = read_audio(path)
        breaks = search(audio)[0]
        seconds, finds = seconds + audio.seconds, finds + bool(breaks)
        if show_misses and breaks:
            print(
                f"# {path.parent.name}/{path.name}:",
                *(f"{one.start:.1f} to {one.end:.1f} ({one.score:.2f})" for one in breaks),
            )
    print(f"full mixes with any find: {finds} of {len(mixes)}")
    print(f"with decoding their Ogg: {seconds / (time.process_time() - started):.0f} times real time")


if __name__ == "__main__":
    main()
