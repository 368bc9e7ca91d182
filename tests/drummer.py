"""A drummer and some breaks for tests, on sounds that no model was trained on."""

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


BREAKS = {  # the tempo, and two bars of kick, snare and hat
    "brisk": (138, "x.x.......xx....x.x.......x.....", "....x..x.x..x..x....x..x.x....x.", "x." * 16),
    "loose": (118, "x......x..x.....x.x....x..x..x..", "....x....x..x.......x..x....x..x", "x." * 16),
    "heavy": (112, "x.......x.x.....x..x....x.x.....", "....x..x.x..x.......x.....x.x.x.", "x." * 16),
    "other": (150, "x...x...x...x...x...x...x...x...", "....x.......x.......x.......x...", "..x." * 8),
}


@cache
def recorded_break(name):
    """Stands in for a record: a kit of its own, on which no two strokes are the same."""
    random = np.random.default_rng(list(name.encode()))
    bpm, *rows = BREAKS[name]
    mono, time = np.zeros(round(480 / bpm * RATE)), np.arange(RATE // 3) / RATE
    for row, hertz, noise_level, smoothing, level in zip(
        rows, (55, 190, 5000), (0.2, 0.8, 1), (40, 5, 1), (0.5, 0.35, 0.07), strict=True
    ):
        modes = hertz * random.uniform(0.8, 1.3) * np.r_[1, random.uniform(1.4, 3.5, 3)]
        colour, seconds = random.normal(size=smoothing + 2) * 0.5 + 1, random.uniform(0.03, 0.06)
        for step in np.flatnonzero(np.array(list(row)) == "x"):
            noise = np.convolve(random.normal(size=len(time)), colour if smoothing > 1 else [1, -1], "same")
            ring = np.array([1, 0.4, 0.3, 0.2]) @ np.sin(2 * np.pi * modes[:, None] * time) * (smoothing > 1)
            sound = (ring + noise_level * noise / noise.std()) * np.exp(-time / seconds)
            force = 1 if step % 4 == 0 else random.uniform(0.4, 0.8)
            mono[(round(step * 15 / bpm * RATE) + np.arange(len(time))) % len(mono)] += level * force * sound
    return (0.8 * mono / np.abs(mono).max()).astype(np.float32)


def save_break(path, name=None):
    """Writes one of BREAKS, by default the one that the file is named after."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, recorded_break(name or path.stem), RATE)
    return path
