"""Drummers at practice, for the tempo follower: the Groove MIDI Dataset's by name, and plain beats in layers."""

import csv
from collections.abc import Callable
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator

from training import styles
from training.scores import BARS, ROLES, Performance, Score, swung
from training.styles import EIGHTHS, OFFBEATS, QUARTERS, SIXTEENTHS, Note

HELD_OUT = ("drummer3", "drummer5", "drummer9", "drummer10")  # the follower never trains on these
_MIN_SECONDS = 12

_PLAIN = styles.Style(
    weight=0,
    bpm=(54, 176),
    acoustic=0.7,
    kicks=("9000000090000000",) * 3 + (QUARTERS, QUARTERS, "9000000090900000", "9000004080400020", "9030002060500010"),
    hats=(EIGHTHS, EIGHTHS, EIGHTHS, OFFBEATS, OFFBEATS, QUARTERS, SIXTEENTHS, "9000909090009090"),
    opens=(styles.REST,) * 5 + ("0000000000000030",),
    ride=0.2,
    percussion=0.0,
)
_SOLO_ROLES = ("kick", "kick", "snare", "tom", "stick", "hat", "ride", "percussion")


def read_drummers(groove: Path, wanted: Callable[[str], bool] = bool, split: str = "") -> dict[str, list[Performance]]:
    """Each wanted drummer's beats in 4/4 that last twelve seconds or more, from one split of the dataset or all."""
    with open(groove / "info.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if (row["beat_type"], row["time_signature"]) == ("beat", "4-4")]
    drummers: dict[str, list[Performance]] = {}
    for row in rows:
        if float(row["duration"]) >= _MIN_SECONDS and wanted(row["drummer"]) and split in ("", row["split"]):
            midi = mido.MidiFile(groove / row["midi_filename"])
            beats = np.cumsum([message.time for message in midi.tracks[0]]) / midi.ticks_per_beat
            notes = [
                (beat, ROLES[note.note], note.velocity / 127)
                for beat, note in zip(beats.tolist(), midi.tracks[0], strict=True)
                if note.type == "note_on" and note.velocity and note.note in ROLES
            ]
            drummers.setdefault(row["drummer"], []).append(
                Performance(row["style"].split("/")[0], float(row["bpm"]), notes)
            )
    return drummers


def draw_practice(random: Generator) -> Score:
    """A plain beat at any tempo, often with only some of its layers. The dataset has few of these."""
    bpm = float(np.exp(random.uniform(*np.log(_PLAIN.bpm))))
    swing = (0.0, random.uniform(0.09, 0.2) if random.random() < 0.28 else 0.0)
    notes = _solo(random, bool(swing[1])) if random.random() < 0.22 else _layers(random)
    if swing[1] or bpm > 135:
        notes = [note for note in notes if note[0] % 0.5 == 0]
    human = random.random() < 0.5
    looseness, unevenness = random.uniform(0.003, 0.014) * bpm / 60 * human, 0.12 * human
    played = [
        (swung(beat, swing) + random.normal(0, looseness), role, min(1, level * random.lognormal(0, unevenness)))
        for beat, role, level in notes
    ]
    periods = 60 / bpm * np.exp(np.cumsum(random.normal(0, 0.004 * human, 4 * BARS)))
    return Score(
        style="practice",
        notes=sorted(played),
        beat_seconds=np.r_[0, np.cumsum(periods)],
        family="acoustic" if random.random() < _PLAIN.acoustic else "machine",
        semitones=0.0,
        loop_bars=0,
        swing=swing,
        backing=0.0,
    )


def _layers(random: Generator) -> list[Note]:
    notes = styles.program(random, _PLAIN, BARS)
    if random.random() < 0.5:  # no accents, as a sequencer plays
        notes = [(beat, role, 0.85) for beat, role, _ in notes]
    if random.random() < 0.2:
        notes += [(4.0 * bar, "crash", 0.85) for bar in range(BARS)]
    cymbals, snares = ("hat", "open", "ride", "pedal"), ("snare", "clap", "stick")
    changes: list[dict[str, str | None]] = [
        {},
        dict.fromkeys(cymbals),
        dict.fromkeys(snares),
        {"kick": None},
        dict.fromkeys(cymbals, "tom2"),
        {"kick": "tom2"} | dict.fromkeys(snares, "tom") | dict.fromkeys(cymbals),
        {"kick": None} | dict.fromkeys(snares, "tom") | dict.fromkeys(cymbals, "tom2"),
    ]
    change = changes[random.choice(len(changes), p=[0.5, 0.22, 0.1, 0.05, 0.05, 0.04, 0.04])]
    return [(beat, new, level) for beat, role, level in notes if (new := change.get(role, role))]


def _solo(random: Generator, swings: bool) -> list[Note]:
    """One drum keeping time: in crotchets, unless swing or a cymbal's accents show where the beat is."""
    role = str(random.choice(_SOLO_ROLES + ("hat", "ride") * 3 * swings))
    rows = (EIGHTHS, "9000909090009090", "9030903090309030") if swings else (QUARTERS,)
    if role in ("hat", "ride") and not swings:
        rows = (QUARTERS, EIGHTHS, EIGHTHS)
    steps = styles.draw_row(random, rows)
    weak = random.uniform(0.5, 1.05) if random.random() < 0.7 else 1
    accent = 1.15 if random.random() < 0.3 else 1
    return [
        (4 * bar + step / 4, role, 0.8 * (weak if step % 4 else accent if step % 16 == 0 else 1))
        for bar in range(0, BARS, 2)
        for step in steps
    ]
