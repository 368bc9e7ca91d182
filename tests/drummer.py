"""A drummer for tests of tempo and rhythm, on the demo break's drums, which the follower was not trained on."""

from functools import cache

import numpy as np
import soundfile

from bbcut.breaks import demo_drums as drums

RATE = drums.RATE
GROOVES = {  # a bar of kick, snare and hat
    "rock": ("x.......x.......", "....x.......x...", "x.x.x.x.x.x.x.x."),
    "house": ("x...x...x...x...", "....x.......x...", "..x...x...x...x."),
    "funk": ("x.x.......xx....", "....x..x.x..x..x", "x.x.x.x.x.x.x.x."),
    "shuffle": ("x....xx.....", "...x.....x..", "x.xx.xx.xx.x"),
}


@cache
def _sound(drum, take):
    return (drums.kick, drums.snare, drums.hat)[drum](0.9, take)


def beat_times(bpm, bars):
    """The time of each beat and of the end. `bpm` is one tempo, or one for each beat."""
    return np.r_[0, np.cumsum(60 / np.broadcast_to(bpm, 4 * bars))]


def play(groove, bpm, bars, looseness_seconds=0.0, seed=0):
    random = np.random.default_rng(seed)
    beats = beat_times(bpm, bars)
    mono = np.zeros(round(beats[-1] * RATE), np.float32)
    for drum, row in enumerate(GROOVES[groove]):
        places = np.flatnonzero(np.array(list(row * bars)) == "x") * 4 / len(row)
        for time in np.interp(places, np.arange(len(beats)), beats) + random.normal(0, looseness_seconds, len(places)):
            start = max(0, round(time * RATE))
            sound = _sound(drum, int(random.integers(3)))[: max(0, len(mono) - start)]
            mono[start : start + len(sound)] += 0.6 * sound
    return mono


def record(path, *arguments, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, play(*arguments, **options), RATE, format="WAV")
    return path
