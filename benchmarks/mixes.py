"""Synthetic tracks whose answers are known: a break cut and pitched by bbcut, processed, and laid over other music.

Settings were chosen on the "tuning" split. The "test" split has other seeds and other backing.
"""

import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

import bbcut
from bbcut.analysis import Analysis, analyze
from bbcut.analysis.identity.recording import Recording
from bbcut.analysis.signal import resample, to_mono

CORPUS = Path(os.environ["BBCUT_CORPUS"])
FUNK = CORPUS / "loops" / "funk"
RATE_HZ = 44_100
GENRES = {
    "tuning": ("blues", "classical", "country", "metal", "pop"),
    "test": ("disco", "hiphop", "jazz", "reggae", "rock"),
}

_LATE_SECONDS = 0.015  # a cut that starts this far into a slice still plays that hit
_PROCEDURES = ("partition", "classic", "permute", "choose-cut")
_EFFECTS = (
    {},
    {"crush.bits": 8, "crush.rate": 0.5},
    {"filter.cutoff": 4000},
    {"filter.type": "highpass", "filter.cutoff": 300},
    {"reverb.mix": 0.25},
)


@dataclass(frozen=True)
class Mix:
    source: bbcut.Break
    mono: np.ndarray
    semitones: float
    bpm: float
    hits: list[tuple[float, int]]  # when each of the break's slices sounds, and which it is


@cache
def funk_breaks() -> list[bbcut.Break]:
    return [bbcut.load_break(path) for path in sorted(FUNK.iterdir())]


def mixes(split: str, each: int, backing_db: float | None, *, effects: bool = True, bars: int = 8) -> Iterator[Mix]:
    """`each` mixes of every funk break. `backing_db` is the backing's RMS level against the break's; None is dry."""
    for number, source in enumerate(funk_breaks()):
        for take in range(each):
            random = np.random.default_rng([list(GENRES).index(split), number, take])
            yield make_mix(source, random, split, backing_db, effects=effects, bars=bars)


def make_mix(
    source: bbcut.Break, random: np.random.Generator, split: str, backing_db: float | None, *, effects: bool, bars: int
) -> Mix:
    semitones, effect = random.uniform(-5, 5), _EFFECTS[random.integers(len(_EFFECTS))]
    if random.random() < 0.5:  # as a sampler does it: the tempo follows the pitch
        bpm, settings = source.bpm * 2 ** (semitones / 12), {"mode": "repitch"}
    else:
        bpm, settings = source.bpm * random.uniform(1, 1.5), {"mode": "respace", "pitch.shift": semitones}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.json")
        samples = bbcut.render(
            source,
            procedure=str(random.choice(_PROCEDURES)),
            settings=settings | (effect if effects else {}),
            bars=bars,
            bpm=bpm,
            seed=int(random.integers(1 << 30)),
            rate=RATE_HZ,
            events=path,
        )
        events = json.loads(path.read_text())["events"]
    mono = to_mono(samples)
    if backing_db is not None:
        music = backing(random, split, len(mono))
        mono += music * (mono.std() / music.std() * 10 ** (backing_db / 20))
    return Mix(source, mono / max(np.abs(mono).max(), 1), semitones, bpm, _hits(source, events, bpm))


def songs(split: str) -> list[Path]:
    return [path for genre in GENRES[split] for path in sorted((CORPUS / "genres" / genre).glob("*.ogg"))]


def heard(mono: np.ndarray) -> tuple[Recording, Analysis]:
    found = analyze(mono, RATE_HZ)
    return Recording.of(mono, RATE_HZ, found.onsets), found


def backing(random: np.random.Generator, split: str, frames: int) -> np.ndarray:
    """A stretch of whole songs, with their own drums."""
    paths, parts = songs(split), []
    while sum(map(len, parts)) < frames:
        song, rate = soundfile.read(paths[random.integers(len(paths))], dtype="float32")
        parts.append(resample(to_mono(song), rate, RATE_HZ))
    return np.concatenate(parts)[:frames]


def _hits(source: bbcut.Break, events: list[dict], bpm: float) -> list[tuple[float, int]]:
    """The slices that the cuts play. The engine leaves out one that would start just before a cut's end."""
    starts = np.array([piece.start_seconds for piece in source.slices])
    hits = set()
    for event, following in zip(events, [*events[1:], {}], strict=True):
        beats = event["length"] * event.get("duty", 1)
        early = 0 if following.get("tied") else min(0.12, 0.4 * beats)
        ahead = (starts + source.offset_seconds - event["source"] + _LATE_SECONDS) % source.seconds - _LATE_SECONDS
        places = ahead * source.bpm / 60
        for lap in np.arange(0, beats, float(source.beats)):
            for index in np.flatnonzero(lap + places < beats - early) if event["gain"] else ():
                hits.add((round((event["beat"] + lap + places[index]) * 60 / bpm, 3), int(index)))
    return sorted(hits)
