"""Rendered drums, cut as people bounce them: clean, trimmed badly, with a pickup or a tail, short, or in odd metres."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training import effects, kits
from training.backing import play_backing
from training.scores import Performance, Score, draw_score, moved_notes
from training.styles import Note
from training.synthesis import between, one_pole

# How often each kind is drawn, which is what the fitted model expects of a folder before it has listened.
KINDS = {"clean": 30, "trimmed": 7, "excerpt": 14, "pickup": 12, "tail": 12, "half": 7, "odd": 18}
ODD_BARS = {3: 8, 3.5: 7, 5: 3, 2.5: 1, 4.5: 1, 7: 1}  # beats in a bar, and how often

_LEAD_BEATS = 8  # played before the cut, so that cymbals and rooms ring into it
_MAX_SECONDS = 16


@dataclass(frozen=True, kw_only=True)
class Bounce:
    """A file, and the loop that should be heard in it."""

    kind: str
    mono: Floats
    beat_seconds: Floats  # from the loop's first downbeat; the last is at or past its end
    bar_beats: float
    beats: float  # in the loop; 0 for an excerpt, which has no ends of its own


def draw_bounces(bank: kits.Bank, performances: list[Performance], seeds: range) -> Iterator[Bounce]:
    """One bounce for each seed."""
    for seed in seeds:
        random = np.random.default_rng([2**30, seed])
        yield _bounce(bank, draw_score(random, performances), random)


def _draw(random: Generator, weights: dict) -> int:
    return int(random.choice(len(weights), p=np.array(list(weights.values())) / sum(weights.values())))


def _bounce(bank: kits.Bank, score: Score, random: Generator) -> Bounce:
    kind = list(KINDS)[_draw(random, KINDS)]
    is_odd = kind == "odd" or (kind in ("excerpt", "tail") and random.random() < 0.08)
    bar_beats = list(ODD_BARS)[_draw(random, ODD_BARS)] if is_odd else 4
    bars = random.choice([1, 2, 2, 2, 2, 2, 4, 4, 4, 8] if is_odd else [1, 1, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 3, 8])
    while bars > 1 and bars * bar_beats * score.beat_seconds[1] > _MAX_SECONDS:
        bars //= 2
    beats = 2 if kind == "half" else bars * bar_beats
    if is_odd:
        score = replace(score, notes=_in_metre(random, score.notes, bar_beats))

    first, last = float(_LEAD_BEATS), _LEAD_BEATS + beats
    if kind == "excerpt":
        first += random.uniform(-4, 0)
        last = first + random.uniform(5, _MAX_SECONDS) / score.beat_seconds[1]
    elif kind == "trimmed":
        error = random.choice([-1, 1]) * random.choice([0.25, random.uniform(0.03, 0.4)])
        first, last = (first + abs(error), last) if random.random() < 0.3 else (first, last + error)
    elif kind == "pickup" or (kind == "tail" and random.random() < 0.1):
        first -= random.choice([0.25, 0.5, 0.5, 0.5, 0.75, 1, 1, 1, 1.5, 2])
    mono = _played(bank, score, random, first, last, has_tail=kind == "tail", has_band=kind == "excerpt" and not is_odd)
    padding = np.zeros(round(RATE_HZ * random.uniform(0.01, 0.06)) * (random.random() < 0.12), np.float32)
    origin = score.seconds(first) - len(padding) / RATE_HZ
    return Bounce(
        kind=kind,
        mono=np.concatenate([padding, mono, padding[: random.integers(len(padding) + 1)]]),
        beat_seconds=score.beat_seconds[_LEAD_BEATS:] - origin,
        bar_beats=float(bar_beats),
        beats=0.0 if kind == "excerpt" else float(beats),
    )


def _in_metre(random: Generator, notes: list[Note], bar_beats: float) -> list[Note]:
    """Bars of 4/4 cut short or drawn out, as producers do; or kicks and snares on groups of two and three eighths."""
    starts = np.arange(_LEAD_BEATS - 2 * bar_beats, 64, bar_beats).tolist()
    if random.random() < 0.7:
        extra_from = random.choice([0, 2, 8 - bar_beats, 4])
        result = []
        for bar, start in enumerate(starts):
            result += moved_notes(notes, 4 * (bar % 14), min(bar_beats, 4), start)
            result += moved_notes(notes, 4 * (bar % 14) + extra_from, bar_beats - 4, start + 4)
        return sorted(result)
    groups = [1.5] * round(2 * bar_beats % 2) + [1.0] * int(bar_beats - 1.5 * (2 * bar_beats % 2))
    places = np.cumsum([0, *random.permutation(groups)])[:-1].tolist()
    roles = ["kick", *(["snare", "kick"][(n + (random.random() < 0.35)) % 2] for n in range(len(places) - 1))]
    figure = [(place, role, 0.9) for place, role in zip(places, roles, strict=True)]
    figure += [(place / 2, "hat", 0.7) for place in range(round(2 * bar_beats))]
    soft = [note for note in notes if note[1] in ("kick", "snare") and note[2] < 0.5]
    result = [(start + place, role, level) for start in starts for place, role, level in figure]
    return sorted(result + [note for start in starts for note in moved_notes(soft, 0, bar_beats, start)])


def _played(
    bank: kits.Bank, score: Score, random: Generator, first: float, last: float, *, has_tail: bool, has_band: bool
) -> Floats:
    """The sound of the score from one beat to another."""
    start, end = score.seconds(first), score.seconds(last)
    lead = 1.0 if has_band or (not has_tail and random.random() < 0.6) else 0.0
    tail = 0.0
    if has_tail:
        in_beats = random.random() < 0.6
        tail = random.choice([2, 4, 4, 4, 8]) * (end - start) / (last - first) if in_beats else random.uniform(0.7, 4)
    strokes = [
        (max(0, score.seconds(beat) - start + lead), role, level)
        for beat, role, level in score.notes
        if first - 0.1 - 2 * lead <= beat < last - 0.1 * has_tail
    ]
    if has_tail and random.random() < 0.2:  # the playing stops on the one, or was cut just after it
        strokes.append((end - start, random.choice(["kick", "crash", "hat"]), random.uniform(0.2, 0.9)))
    frames = round((lead + end - start + tail) * RATE_HZ)
    mono = kits.play(bank, random, strokes, score.family, score.semitones, frames + -frames % 128)
    mono = effects.treat(random, mono, effects.DRUM_BUS)
    if has_band and random.random() < 0.4:
        band = play_backing(bank, random, score, start - lead, len(mono))[0]
        mono = mono + band * np.float32(mono.std() * 10 ** (random.uniform(-6, 9) / 20))
    if has_tail and random.random() < 0.15:
        mono = _with_echoes(random, mono, random.choice([0.5, 0.75, 1]) * score.beat_seconds[1])
    if has_tail and random.random() < 0.85:
        mono = _in_a_hall(random, mono, tail * random.uniform(0.5, 1.5))
    return effects.treat(random, mono, effects.MASTER)[round(lead * RATE_HZ) : frames]


def _with_echoes(random: Generator, mono: Floats, delay_seconds: float) -> Floats:
    delay, feedback = round(delay_seconds * RATE_HZ), random.uniform(0.3, 0.6)
    echo, result = mono * np.float32(random.uniform(0.2, 0.5)), mono.copy()
    for start in range(delay, min(len(mono), 8 * delay), delay):
        echo = one_pole(echo, 5000) * np.float32(feedback)
        result[start:] += echo[:-start]
    return result


def _in_a_hall(random: Generator, mono: Floats, decay_seconds: float) -> Floats:
    frames = round(decay_seconds * RATE_HZ)
    hall = one_pole(random.standard_normal(frames, np.float32), between(random, 2000, 15_000))
    hall = hall * 10 ** (-3 * np.arange(frames) / frames)
    hall *= between(random, 0.1, 0.6) / np.linalg.norm(hall)
    hall[0] = 1
    return signal.oaconvolve(mono, hall.astype(np.float32))[: len(mono)]
