"""Programmed drum patterns, for the styles that the Groove MIDI Dataset lacks.

A row gives the chance of a stroke on each sixteenth of one bar or two, in ninths. One row of each part is drawn.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

Note = tuple[float, str, float]  # beat, role, velocity from 0 to 1
Rows = tuple[str, ...]

EIGHTHS, SIXTEENTHS, QUARTERS, OFFBEATS = "9090" * 4, "9999" * 4, "9000" * 4, "0090" * 4
BACKBEAT, REST = "0000900000009000", "0" * 16
HATS = (EIGHTHS, EIGHTHS, EIGHTHS, SIXTEENTHS, "9192" * 4, "8484" * 4)
CLUB_HATS = (OFFBEATS, SIXTEENTHS, EIGHTHS, "3595" * 4, "9099" * 4, "0292" * 4)
FUNK_KICKS = ("9031001242520110", "9050000110730100", "9002002350300011", "90100005814100107031000342520111")
BREAK_KICKS = ("9060000000840000", "9000000000900000", "9020001121710100", "90500000107300005062000010810100")
BREAK_SNARES = (BACKBEAT, "0000900303009002", "00009004040080020100800404004060", "0000900200108020")
# Funk that leaves the one out of its second bar, or moves a backbeat by an eighth or a sixteenth.
LOOSE_KICKS = ("90310122435311213152012242531131", "9021102332631231", "90100010117101102160101021610130")
LOOSE_SNARES = ("00009002020020700200800302008010", "00009001020090010101800202002070", "0000800303115232")
GHOSTS = (REST, "0100000404010103", "0000000606000004", "0311012313220213")


@dataclass(frozen=True, kw_only=True)
class Style:
    weight: float
    bpm: tuple[float, float]
    acoustic: float  # the chance of an acoustic kit
    kicks: Rows
    snares: Rows = (BACKBEAT,)
    ghosts: Rows = (REST,)
    hats: Rows = HATS
    opens: Rows = (REST, REST, "0010001000100030")
    ride: float = 0.1  # the chance that a ride plays the hat's part
    clap: float = 0.1  # or a clap the snare's
    stick: float = 0.05
    percussion: float = 0.25
    swing: float = 0.25  # the chance of swung sixteenths
    shuffle: float = 0.0  # or swung eighths
    rolls: float = 0.0  # the chance that a hat becomes a roll
    chopped: float = 0.0
    semitones: tuple[float, float] = (-1, 1)
    backing: float = 0.35


# fmt: off
STYLES = {
    "funk": Style(weight=10, bpm=(70, 130), acoustic=1, kicks=FUNK_KICKS, ghosts=GHOSTS, percussion=0.35,
                  snares=(BACKBEAT, BACKBEAT, *BREAK_SNARES), opens=(REST, "0010011100200030"), swing=0.4),
    "syncopated": Style(weight=7, bpm=(72, 135), acoustic=1, kicks=LOOSE_KICKS, ghosts=GHOSTS, percussion=0.35,
                        snares=(BACKBEAT, BACKBEAT, *LOOSE_SNARES), opens=(REST, "0020002100300040"), backing=0.2),
    "hiphop": Style(weight=10, bpm=(66, 108), acoustic=0.55, kicks=(*FUNK_KICKS, "9001001330610011"), clap=0.25,
                    ghosts=(REST, REST, GHOSTS[1]), swing=0.55, semitones=(-3, 1), backing=0.7),
    "breakbeat": Style(weight=4, bpm=(115, 150), acoustic=0.75, kicks=BREAK_KICKS + FUNK_KICKS, snares=BREAK_SNARES,
                       ghosts=GHOSTS, ride=0.4, chopped=0.3, semitones=(-1, 3), backing=0.2),
    "jungle": Style(weight=15, bpm=(150, 182), acoustic=0.85, kicks=BREAK_KICKS + FUNK_KICKS[:2], snares=BREAK_SNARES,
                    ghosts=GHOSTS, ride=0.4, chopped=0.55, semitones=(0, 6), swing=0.1, backing=0.2, clap=0.02),
    "house": Style(weight=6, bpm=(112, 145), acoustic=0.05, kicks=(QUARTERS, QUARTERS, "9000900090009012"),
                   snares=(BACKBEAT, BACKBEAT, "0000900101009011", REST), hats=CLUB_HATS, opens=(REST, OFFBEATS),
                   clap=0.6, percussion=0.6, swing=0.35, backing=0.25),
    "disco": Style(weight=6, bpm=(100, 138), acoustic=0.85, kicks=(QUARTERS, QUARTERS, QUARTERS, "9000000290100001"),
                   hats=(EIGHTHS, *CLUB_HATS), opens=(REST, OFFBEATS, "0020002000200050"), clap=0.2, percussion=0.5,
                   swing=0.05, backing=0.85),
    "electro": Style(weight=5, bpm=(92, 138), acoustic=0, clap=0.45, hats=HATS + CLUB_HATS, percussion=0.6,
                     kicks=("9002005020510210", "9000000290300010", "9003006030300200", QUARTERS), backing=0.25),
    "garage": Style(weight=2, bpm=(126, 142), acoustic=0.1, kicks=("9000000100800100" "8011002201700110",),
                    ghosts=GHOSTS[:2], hats=("1293" * 4, "0092" * 4), clap=0.3, stick=0.2, swing=0.85),
    "trap": Style(weight=6, bpm=(112, 168), acoustic=0, clap=0.45, swing=0, rolls=0.1, backing=0.25, ride=0,
                  kicks=("9000103000202020" "4030203000303010", "9001004000110020" "2020302000201020"),
                  snares=("0000000090000000" "0000000090000020", "0000000090000011" "0010001090001021"),
                  hats=(EIGHTHS, EIGHTHS, "9192" * 4, "9393" * 4), opens=(REST, "0010100000001010")),
    "rock": Style(weight=8, bpm=(72, 172), acoustic=0.85, ride=0.2, swing=0.03, shuffle=0.12, percussion=0.15,
                  kicks=("9000000090500000", "9010004080400010", "9000005090000010", "9020003160510020"),
                  hats=(EIGHTHS, EIGHTHS, EIGHTHS, QUARTERS), opens=(REST, REST, "0000000000000030", EIGHTHS),
                  snares=(BACKBEAT, BACKBEAT, BACKBEAT, "0000905000009000"), ghosts=(REST, REST, GHOSTS[1])),
    "reggae": Style(weight=4, bpm=(62, 100), acoustic=0.85, kicks=(BACKBEAT, QUARTERS, EIGHTHS, "9000000190200000"),
                    hats=(EIGHTHS, SIXTEENTHS, "9099" * 4), stick=0.5, swing=0.6, percussion=0.5, backing=0.92),
    "onedrop": Style(weight=2, bpm=(118, 160), acoustic=0.9, kicks=("0000000090000000", QUARTERS, "9000000090000000"),
                     snares=("0000000090000000",), hats=(EIGHTHS, "9000909090009090"), stick=0.6, swing=0,
                     shuffle=0.6, percussion=0.5, backing=0.95),
    "pulse": Style(weight=1.5, bpm=(58, 185), acoustic=0.4, kicks=(REST,), snares=(QUARTERS,), hats=(REST,),
                   opens=(REST,), stick=0.6, percussion=0, backing=0),
    "dancehall": Style(weight=1.5, bpm=(85, 110), acoustic=0.2, kicks=("9009000090090000", QUARTERS),
                       snares=("0000009000000090", "0009009000090090", "0000009000009000"), backing=0.8),
}
# fmt: on


def draw_row(random: Generator, rows: Rows) -> list[int]:
    """The sixteenths struck in two bars. A one-bar row is played twice, the second time with a few changes."""
    chances = np.array([int(digit) for digit in rows[random.integers(len(rows))]]) / 9
    struck = random.random(len(chances)) < chances
    if len(chances) == 16:
        changed = random.random(16) < random.choice([0, 0.3, 0.7])
        struck = np.r_[struck, np.where(changed, random.random(16) < chances, struck)]
    return np.flatnonzero(struck).tolist()


def program(random: Generator, style: Style, bars: int) -> list[Note]:
    """Straight notes for `bars` bars: a two-bar pattern with variations, fills and crashes."""
    snare = str(random.choice(["clap", "stick", "snare"], p=[style.clap, style.stick, 1 - style.clap - style.stick]))
    cymbal = "ride" if random.random() < style.ride else "hat"
    parts = [("kick", style.kicks, 0.9), (snare, style.snares, 0.9), ("snare", style.ghosts, random.uniform(0.2, 0.5))]
    if random.random() < 0.95:
        parts += [(cymbal, style.hats, 0.8), ("open", style.opens, 0.8)]
    if snare == "clap" and random.random() < 0.3:
        parts.append(("snare", style.snares[:1], 0.8))
    if cymbal == "ride" and random.random() < 0.3:
        parts.append(("pedal", (BACKBEAT, QUARTERS), 0.7))
    for role in ("percussion", "percussion2", "shaker", "tom"):
        if random.random() < style.percussion * (0.25 if role == "tom" else 0.6):
            parts.append((role, (SIXTEENTHS, EIGHTHS, BACKBEAT) if role == "shaker" else ("2132" * 4, "1" * 16), 0.7))
    pattern = [(role, rows, draw_row(random, rows), level) for role, rows, level in parts]
    accents = np.tile([1, random.uniform(0.5, 1), random.uniform(0.65, 1.15), random.uniform(0.5, 1)], 8)
    variation, fills, crashes = random.choice([0, 0.15, 0.5]), random.choice([0, 0.3, 0.8]), random.choice([0, 0.6])
    grid: dict[tuple[int, str], Note] = {}
    for first in range(0, bars * 16, 32):
        for role, rows, steps, level in pattern:
            varied = role in ("kick", "snare", "open") and random.random() < variation
            for step in draw_row(random, rows) if varied else steps:
                velocity = min(1.0, level * accents[step] ** (0.4 if role in ("kick", snare) else 1))
                place = (first + step, "hat" if role == "open" else role)
                if role == "open" or place not in grid:
                    grid[place] = ((first + step) / 4, role, velocity)
    notes = [note for note in grid.values() if note[0] < 4 * bars]
    phrase = int(random.choice([2, 4, 4]))
    for bar in range(0, bars, phrase):
        if random.random() < fills:
            notes = _fill(random, notes, 4 * min(bars, bar + phrase), 0.75 * phrase)
        if random.random() < crashes:
            notes.append((4.0 * bar, "crash", 0.9))
    return _rolled(random, notes, style.rolls)


def _fill(random: Generator, notes: list[Note], end: float, longest: float) -> list[Note]:
    start = end - min(longest, random.choice([0.5, 0.5, 1, 1, 2, 3]))
    kept = [note for note in notes if not start <= note[0] < end or (note[1] == "kick" and random.random() < 0.6)]
    roles = ["snare"] if random.random() < 0.5 else ["snare", "tom", "tom2"]
    beats = [beat for beat in np.arange(start, end, random.choice([0.25, 0.25, 0.25, 0.125])) if random.random() < 0.8]
    return kept + [(beat, roles[n * len(roles) // len(beats)], random.uniform(0.5, 1)) for n, beat in enumerate(beats)]


def _rolled(random: Generator, notes: list[Note], chance: float) -> list[Note]:
    rolled = list(notes)
    for beat, role, velocity in notes:
        if role == "hat" and beat % 0.5 == 0 and random.random() < chance:
            count = random.choice([2, 3, 4, 4])
            rolled = [note for note in rolled if not (note[1] == "hat" and beat < note[0] < beat + 0.5)]
            rolled += [(beat + 0.5 * n / count, role, velocity * 0.8) for n in range(1, count)]
    return rolled
