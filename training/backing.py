"""A band behind the drums: a bass line, chords that mostly change on bar lines, a tune and a voice."""

import numpy as np
from numpy.random import Generator

from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training.kits import Bank, add
from training.samples import BASS_PROGRAMS, CHORD_PROGRAMS
from training.scores import BARS, Score, swung
from training.styles import BACKBEAT, EIGHTHS, OFFBEATS, QUARTERS, draw_row
from training.synthesis import between, one_pole

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10))
WHOLE = "9" + "0" * 15
BASS_ROWS = (WHOLE, EIGHTHS, QUARTERS, "9012103241421132", "9000005070002020", "8032314253332233", "9002004020300020")
REGGAE_BASS_ROWS = ("8044502260433010", "7066402150200000", "9030505030303010", "4055505050500000")
CHORD_ROWS = (WHOLE, WHOLE, WHOLE, EIGHTHS, QUARTERS, OFFBEATS, BACKBEAT, "7012213122213121", "9000004010002010")
SKANKS = {"reggae": (OFFBEATS, OFFBEATS, "0099" * 4), "onedrop": (BACKBEAT, BACKBEAT, "00009090" * 2)}
TUNE_ROWS = ("5030313141313121", "4000200030102010", "6363" * 4, "10304040303030306000100000001020")

Part = list[tuple[float, float, Floats]]  # beat, length in beats, sound


class Harmony:
    """A key and a repeating progression."""

    def __init__(self, random: Generator, style: str) -> None:
        self.key, self.scale = random.integers(12), SCALES[random.integers(len(SCALES))]
        vamp = random.random() < (0.45 if style in ("hiphop", "funk") else 0.15)
        beats = random.choice([2, 4, 4, 4, 8] if style != "onedrop" else [4, 8])
        count = random.choice([2, 4, 4, 8])
        self.degrees = [0] if vamp else [0, *random.choice([0, 1, 2, 3, 3, 4, 4, 5, 5, 6], count - 1)]
        self.beats = int(beats)
        self.push = 0.5 * (random.random() < 0.12)  # chords that anticipate the bar

    def pitch(self, beat: float, interval: int, lowest: int) -> int:
        """The note `interval` scale steps above the chord's root, in the octave from `lowest`."""
        degree = self.degrees[int((beat + self.push) // self.beats) % len(self.degrees)] + interval
        return int(lowest + (self.key + self.scale[degree % 7] - lowest) % 12)


def _rhythm(random: Generator, rows: tuple[str, ...], changes: int = 0) -> list[tuple[float, float, int]]:
    """(beat, beats until the next, index in the riff) for a two-bar riff, struck also every `changes` beats."""
    steps = sorted({*draw_row(random, rows), *(range(0, 32, 4 * changes) if changes else ())}) or [0]
    gaps = np.diff([*steps, steps[0] + 32])
    return [(bar * 4 + step / 4, gaps[n] / 4, n) for bar in range(0, BARS, 2) for n, step in enumerate(steps)]


def _bass(bank: Bank, random: Generator, score: Score, harmony: Harmony) -> Part:
    program, lowest, legato = random.choice(BASS_PROGRAMS), random.integers(28, 37), random.uniform(0.5, 1)
    rhythm = _rhythm(random, REGGAE_BASS_ROWS if score.style in SKANKS else BASS_ROWS)
    if random.random() < 0.25 and (kicks := [round(b * 4) / 4 for b, role, _ in score.notes if role == "kick"]):
        rhythm = [(beat, gap, 0) for beat, gap in zip(kicks, np.diff([*kicks, 4 * BARS]), strict=True) if gap > 0]
    intervals = random.choice([0, 0, 0, 2, 4, 4, 6, 3], 32)
    time = np.arange(RATE_HZ, dtype=np.float32) / RATE_HZ
    drive = between(random, 0.3, 4) if random.random() < (0.5 if score.family == "machine" else 0.1) else 0
    sines: dict[int, Floats] = {}
    part = []
    for beat, gap, index in rhythm:
        pitch = harmony.pitch(beat, 0 if beat % 4 == 0 else intervals[index], lowest)
        if drive and pitch not in sines:
            wave = np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time) * np.minimum(time * 150, 1 - time)
            sines[pitch] = np.tanh(drive * wave)
        part.append((beat, gap * legato, sines[pitch] if drive else bank.sounds[f"note/{program}/{pitch}"]))
    return part


def _chords(bank: Bank, random: Generator, score: Score, harmony: Harmony, skank: bool) -> Part:
    program, lowest = random.choice(CHORD_PROGRAMS), random.integers(48, 66)
    legato = random.uniform(0.12, 0.35) if skank else random.choice([0.3, 0.6, 1, 1])
    rhythm = (
        _rhythm(random, SKANKS[score.style]) if skank else _rhythm(random, CHORD_ROWS, harmony.beats * (legato == 1))
    )
    intervals = (0, 2, 4, 6)[: random.integers(2, 5)]
    return [
        (beat, gap * legato, bank.sounds[f"note/{program}/{harmony.pitch(beat, interval, lowest)}"])
        for beat, gap, _ in rhythm
        for interval in intervals
    ]


def _tune(bank: Bank, random: Generator, harmony: Harmony) -> Part:
    program, lowest = random.choice(CHORD_PROGRAMS), random.integers(55, 68)
    intervals, free = random.choice([0, 2, 4, 0, 2, 4, 1, 5, 6], 32), random.random() < 0.5
    part = []
    for beat, gap, index in _rhythm(random, TUNE_ROWS):
        if not free or random.random() < 0.7:
            pitch = harmony.pitch(beat, random.choice(intervals) if free else intervals[index], lowest)
            part.append((beat, gap, bank.sounds[f"note/{program}/{pitch}"]))
    return part


def _voice(bank: Bank, random: Generator) -> Part:
    speakers = [layers for (kind, _), group in bank.groups.items() if kind == "voice" for layers in group]
    syllables = speakers[random.integers(len(speakers))]
    lengths = [0.25, 0.25, 0.25, 0.5] if random.random() < 0.6 else [0.5, 0.5, 1, 0.75]
    beat, part = random.integers(8) / 2, []
    while beat < 4 * BARS:
        length = random.choice(lengths)
        part.append((beat + random.normal(-0.05, 0.05), length, syllables[random.integers(len(syllables))]))
        beat += length + (random.integers(1, 8) / 2 if random.random() < 0.1 else 0)
    return part


def play_backing(
    bank: Bank, random: Generator, score: Score, start: float, frames: int, fullness: float = 1.0
) -> tuple[Floats, list[float]]:
    """The band from `start` seconds into the score, at an RMS of 1, and the times of its sharp attacks.

    `fullness` scales the chance that each player is there.
    """
    harmony = Harmony(random, score.style)
    choices = [  # the part, its chance, its level in dB, and whether its notes count as onsets
        (_bass(bank, random, score, harmony), 0.9, 2, True),
        (_chords(bank, random, score, harmony, score.style in SKANKS), 0.85, -3, True),
        (_chords(bank, random, score, harmony, False), 0.5, -6, True),
        (_tune(bank, random, harmony), 0.55, -4, True),
        (_voice(bank, random), 0.65, -1, False),
    ]
    mix, attacks = np.zeros(frames, np.float32), []
    for part, chance, level_db, counts in choices:
        if random.random() > chance * fullness:
            continue
        track, lag = np.zeros(frames, np.float32), random.normal(0, 0.005)
        level_db += random.normal(0, 4)
        jitter = random.normal(lag, 0.004, 16 * BARS + 1)
        rest = 4 * random.integers(BARS) if random.random() < 0.3 else -99  # drops out for two bars
        for beat, length, sound in part:
            if rest <= beat < rest + 8:
                continue
            seconds = score.seconds(swung(beat, score.swing)) + jitter[min(int(abs(beat) * 4), 16 * BARS)] - start
            add(track, sound, seconds, random.uniform(0.7, 1), length * score.beat_seconds[1])
            if counts and level_db > -8 and np.abs(sound[:640]).max() > 0.6:
                attacks.append(seconds)
        if random.random() < 0.5:
            track = one_pole(track, between(random, 300, 5000))
        mix += track * np.float32(10 ** (level_db / 20) / (track.std() + 1e-6))
    return mix / (mix.std() + np.float32(1e-6)), attacks
