"""What is played in a clip: a performance or a programmed pattern, perhaps chopped or looped, on a tempo map."""

import csv
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator

from bbcut.analysis.signal import Floats
from training.styles import STYLES, Note, program

BARS = 16
DRUMMER_SHARE = 0.28

# The Roland TD-11's keys, as the Groove MIDI Dataset documents them.
ROLES = {36: "kick", 38: "snare", 40: "snare", 37: "stick", 42: "hat", 22: "hat", 44: "pedal", 46: "open", 26: "open"}
ROLES |= dict.fromkeys((48, 50, 45), "tom") | dict.fromkeys((47, 43, 58), "tom2")
ROLES |= dict.fromkeys((49, 55, 57, 52), "crash") | dict.fromkeys((51, 59, 53), "ride")
GENRE_WEIGHTS = {"funk": 2.5, "soul": 2.5, "hiphop": 2, "latin": 0.3, "afrocuban": 0.4, "jazz": 0.8}
SAMPLED_GENRES = ("funk", "soul", "hiphop", "rock")


@dataclass(frozen=True)
class Performance:
    genre: str
    bpm: float
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class Score:
    style: str
    notes: list[Note]
    beat_seconds: Floats  # from the first downbeat
    family: str
    semitones: float
    loop_bars: int  # 0 unless the drums repeat exactly
    swing: tuple[float, float]  # how late the odd sixteenths and the odd eighths are, in beats
    backing: float  # the chance of one

    def seconds(self, beat: float) -> float:
        return float(np.interp(beat, np.arange(len(self.beat_seconds)), self.beat_seconds))


def read_performances(groove: Path, split: str) -> list[Performance]:
    """The dataset's beats in 4/4 of four bars or more, from its `train` or `validation` split."""
    performances = []
    with open(groove / "info.csv", newline="") as table:
        for row in csv.DictReader(table):
            wanted = (row["split"], row["beat_type"], row["time_signature"]) == (split, "beat", "4-4")
            if wanted and 60 <= float(row["bpm"]) <= 200:
                midi = mido.MidiFile(groove / row["midi_filename"])
                tick, notes = 0, []
                for message in midi.tracks[0]:
                    tick += message.time
                    if message.type == "note_on" and message.velocity >= 16 and message.note in ROLES:
                        notes.append((tick / midi.ticks_per_beat, ROLES[message.note], message.velocity / 127))
                if notes and notes[-1][0] > 15:
                    performances.append(Performance(row["style"].split("/")[0], float(row["bpm"]), notes))
    return performances


def swung(beat: float, swing: tuple[float, float]) -> float:
    """A straight position, swung."""
    sixteenth, eighth = swing
    places = [0, 0.25 + sixteenth + eighth / 2, 0.5 + eighth, 0.75 + sixteenth + eighth / 2, 1]
    return beat // 1 + float(np.interp(beat % 1, [0, 0.25, 0.5, 0.75, 1], places))


def draw_score(random: Generator, performances: list[Performance]) -> Score:
    swing = (0.0, 0.0)
    if random.random() < DRUMMER_SHARE:
        weights = np.array([GENRE_WEIGHTS.get(one.genre, 1) * one.notes[-1][0] ** 0.5 for one in performances])
        performance = performances[random.choice(len(performances), p=weights / weights.sum())]
        length = int(performance.notes[-1][0] + 1) // 4
        first = 2 * random.integers(max(1, (length - BARS) // 2 + 1))
        notes = _looped(_bars(performance.notes, first, BARS), min(length, BARS))
        name, bpm = "drummer", float(np.clip(performance.bpm * np.exp(random.normal(0, 0.08)), 60, 200))
        acoustic, semitones, backing, chopped = random.random() < 0.92, 0.0, 0.22, False
        if performance.genre in SAMPLED_GENRES and 95 <= performance.bpm <= 145 and random.random() < 0.18:
            name, bpm = "sped", random.uniform(150, 180)
            semitones, chopped = random.uniform(0.3, 1) * 12 * np.log2(bpm / performance.bpm), random.random() < 0.4
    else:
        weights = np.array([style.weight for style in STYLES.values()])
        name = str(random.choice(list(STYLES), p=weights / weights.sum()))
        style = STYLES[name]
        low, high = style.bpm
        bpm = low + (high - low) * random.beta(1.4, 1.4)
        acoustic, chopped = random.random() < style.acoustic, random.random() < style.chopped
        semitones, backing = random.uniform(*style.semitones), style.backing
        if random.random() < style.shuffle:
            swing = (0.0, random.uniform(0.1, 0.18))
        elif random.random() < style.swing:
            swing = (random.uniform(0.01, 0.085), 0.0)
        looseness, unevenness = random.uniform(0.002, 0.009) * bpm / 60 * acoustic, 0.1 * acoustic
        notes = [
            (swung(beat, swing) + random.normal(0, looseness), role, min(1, level * random.lognormal(0, unevenness)))
            for beat, role, level in program(random, style, BARS)
        ]
    loop_bars = int(random.choice([1, 2, 2, 2, 4])) if random.random() < (0.75 if chopped else 0.4) else 0
    if chopped:
        notes = _chopped(random, notes, loop_bars or int(random.choice([2, 4])))
    if loop_bars:
        notes = _looped(notes, loop_bars)
    wander = random.choice([0, 0.002, 0.006]) if acoustic and not loop_bars else 0
    periods = 60 / bpm * np.exp(np.cumsum(random.normal(0, wander, 4 * BARS)) + random.normal(0, wander, 4 * BARS))
    return Score(
        style=name,
        notes=sorted(notes),
        beat_seconds=np.r_[0, np.cumsum(periods)],
        family="acoustic" if acoustic else "machine",
        semitones=semitones,
        loop_bars=loop_bars,
        swing=swing,
        backing=backing,
    )


def moved_notes(notes: list[Note], start: float, beats: float, to: float) -> list[Note]:
    """The notes of a stretch, moved to another beat. A stroke a little early belongs to what follows."""
    return [(beat - start + to, role, level) for beat, role, level in notes if 0 <= beat + 0.1 - start < beats]


def _bars(notes: list[Note], first: int, count: int) -> list[Note]:
    return moved_notes(notes, 4 * first, 4 * count, 0)


def _looped(notes: list[Note], bars: int) -> list[Note]:
    return _bars([note for bar in range(0, BARS, bars) for note in moved_notes(notes, 0, 4 * bars, 4 * bar)], 0, BARS)


def _chopped(random: Generator, notes: list[Note], phrase_bars: int) -> list[Note]:
    """The first two bars cut up as in jungle: a phrase opens in place, strays in threes, and may end in a roll."""
    kicks, snares = (
        [0.0 if role == "kick" else 1.0]
        + [round(2 * beat) / 2 for beat, heard, level in notes if heard == role and level > 0.6 and 0 < beat < 7]
        for role in ("kick", "snare")
    )
    wildness, result = random.uniform(0.35, 1), []
    for start in range(0, 4 * BARS, 4 * phrase_bars):
        end = start + 4 * phrase_bars - random.choice([0, 0, 0, 0.5, 1, 1, 1.5])
        beat, source = float(start), 0.0
        while beat < end:
            length = random.choice(
                [0.5, 1, 1, 1.5, 1.5, 1.5, 1.5, 2, 2.5] if beat > start else [1.5, 1.5, 2, 2.5, 3, 4]
            )
            length = min(length, end - beat, 4 - beat % 4 if random.random() < 0.5 else 8 - beat % 8)
            if beat % 8 == 0 or random.random() > wildness * (0.6 if beat % 4 == 0 else 1):
                source = beat % 8 if random.random() < 0.6 else beat % 4
            elif random.random() < 0.75:  # otherwise the last cut repeats
                source = random.choice([0, 0, random.choice(kicks), random.choice(snares), 1, random.integers(12) / 2])
            result += moved_notes(notes, source, length, beat)
            beat += length
        step, source = random.choice([0.25, 0.5, 0.5]), random.choice(snares if random.random() < 0.8 else kicks)
        for beat in np.arange(end, start + 4 * phrase_bars, step).tolist():
            result += moved_notes(notes, source, step, beat)
    return result
