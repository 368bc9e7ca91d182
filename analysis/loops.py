"""Loops: guesses at the tempo from the length, and the check of such a guess against the onsets."""

from dataclasses import dataclass

import numpy as np

from bbcut.analysis.beats import FASTEST_BPM, SLOWEST_BPM, counts_at, nearest, times_at
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import Sound

USUAL_BEATS = (4, 8, 12, 16, 24, 32, 48, 64)

_TIGHT_START_SECONDS = 0.015  # more than this before the first attack is padding, or a rest
_ON_BEAT_SECONDS = 0.045
_MAX_TRIM_BEATS = 0.6  # a loop may lack an eighth, or have one too many
_SEQUENCED_SECONDS = 0.0007  # no drummer repeats a bar this exactly


@dataclass(frozen=True)
class Line:
    """The steady pulse that fits the onsets best."""

    first_seconds: float  # the first beat
    period_seconds: float
    period_error_seconds: float  # its standard error
    scatter_seconds: float  # of the onsets about it
    share: float  # of the onsets' weight that is near one of its sixteenths

    def nearest_beat(self, seconds: float) -> float:
        return self.first_seconds + self.period_seconds * round((seconds - self.first_seconds) / self.period_seconds)


@dataclass(frozen=True)
class Span:
    start_seconds: float
    end_seconds: float
    beats: int


def fit_line(beats: Floats, onsets: Floats, weights: Floats) -> Line:
    """A robust regression of the onsets on the sixteenths of `beats`, each sixteenth with its own swing."""
    period, first = np.polyfit(np.arange(len(beats)), beats, 1)
    sixteenths = 4 * counts_at(beats, onsets)
    steps = np.rint(sixteenths - 0.1 * (np.floor(sixteenths) % 2))  # swing makes the odd ones late
    design = np.column_stack([steps / 4, np.ones(len(steps)), steps[:, None] % 4 == [1, 2, 3]])
    misses, residuals, scatter = onsets - first - period * steps / 4, (sixteenths - steps) * period / 4, 0.012
    for _ in range(5):
        trust = weights / (1 + (residuals / (2 * scatter)) ** 2)
        solver = np.linalg.solve(design.T * trust @ design + 1e-3 * np.eye(5), design.T * trust)
        residuals = misses - design @ (solver @ misses)
        scatter = max(0.0005, 1.3 * float(np.sqrt(trust @ residuals**2 / (trust.sum() + 1e-9))))
    stretch, shift = (solver @ misses)[:2].tolist()
    share = float(weights @ (np.abs(residuals) < 0.02) / (weights.sum() + 1e-9))
    if exact := _sequenced_period(onsets, period + stretch, len(beats)):
        shift += (period + stretch - exact) * len(beats) / 2
        return Line(float(first + shift), exact, 0.0005 / len(beats), 0.0005, share)
    period_error = scatter * float(np.hypot.reduce(solver[0]))
    return Line(float(first + shift), float(period + stretch), period_error, scatter, share)


def _sequenced_period(onsets: Floats, period: float, count: int) -> float | None:
    """The exact period, if half the onsets come again after the same whole bars to within a few samples."""
    lag = BEATS_PER_BAR * max(1, count // (2 * BEATS_PER_BAR))
    early = onsets[onsets + lag * period < onsets[-1] + 0.03]
    gaps = nearest(onsets, early + lag * period) - early
    gaps = np.sort(gaps[np.abs(gaps - lag * period) < 0.03])
    if len(gaps) < 6:
        return None
    middle = float(gaps[len(gaps) // 2])
    return middle / lag if np.mean(np.abs(gaps - middle) < _SEQUENCED_SECONDS) > 0.6 else None


def length_guesses(sound: Sound) -> list[Floats]:
    """Even beats for each usual number of them that would fill the sound at a usual tempo."""
    start, length = sound.attack_seconds, sound.last_seconds - sound.attack_seconds
    counts = [count for count in USUAL_BEATS if SLOWEST_BPM * length <= 60 * count <= FASTEST_BPM * length]
    return [start + np.arange(count) * length / count for count in counts]


def exact_loop(sound: Sound, line: Line) -> Span | None:
    """The file, or else the file less its padding, if that is whole bars of the pulse from one of its beats."""
    period, attack = line.period_seconds, sound.attack_seconds
    # Each span has a slack, in scatters: ends that somebody cut are believed more readily than ends under MP3's echoes.
    spans = [
        (0.0, sound.seconds, 5),
        (sound.first_seconds, sound.last_seconds, 5 if attack - sound.first_seconds < 0.002 else 1),
        (attack, sound.release_seconds, 1),
        (attack, sound.seconds, 1),
    ]
    for start, end, slack in spans:
        count = BEATS_PER_BAR * round((end - start) / period / BEATS_PER_BAR)
        allowed = min(3 * count * line.period_error_seconds + slack * line.scatter_seconds + 0.002, 0.12 * period)
        # What comes before the first attack is a rest, and not padding, only if a beat falls at its very start.
        lead = attack - start
        reach = 0.12 * period if lead < _TIGHT_START_SECONDS else min(0.02, lead / 3) * (0.1 < lead / period < 2)
        if count and abs(end - start - count * period) < allowed and abs(line.nearest_beat(start) - start) < reach:
            return Span(start, end, count)
    return None


def rough_loop(sound: Sound, line: Line, downbeat_seconds: float) -> Span | None:
    """Whole bars from a downbeat, if the sound is that give or take a bad trim or a rest at its end."""
    period, attack, start = line.period_seconds, sound.attack_seconds, downbeat_seconds
    if abs(start - attack) > _MAX_TRIM_BEATS * period or line.share < 0.5:
        return None
    if abs(start - attack) < _ON_BEAT_SECONDS:
        start = attack if attack >= _TIGHT_START_SECONDS else 0.0
    sounding, available = (sound.last_seconds - start) / period, (sound.seconds - start) / period
    count = BEATS_PER_BAR * max(1, int(np.ceil((sounding - _MAX_TRIM_BEATS) / BEATS_PER_BAR)))
    return Span(start, start + count * period, count) if available > count - _MAX_TRIM_BEATS else None


def trimmed_loop(sound: Sound, line: Line) -> Span | None:
    """A usual number of beats with one end in the right place, which suggests a loop before a downbeat is known."""
    span = rough_loop(sound, line, line.nearest_beat(sound.attack_seconds))
    if span is None or span.beats not in USUAL_BEATS:
        return None
    misses = span.start_seconds - sound.attack_seconds, *(span.end_seconds - np.r_[sound.last_seconds, sound.seconds])
    return span if np.abs(misses).min() < _ON_BEAT_SECONDS else None


def whole_bars(sound: Sound, beats: Floats, first: int) -> Span:
    """The whole bars that sound from `beats[first]` on, or the whole beats where there is not one bar."""
    end = min(sound.seconds, float(times_at(beats, np.array([len(beats) + 1.0]))[0]))
    count = int(counts_at(beats, np.array([end + 0.02]))[0]) - first
    count = count - count % BEATS_PER_BAR or count
    if count < 1:
        first, count = 0, max(1, len(beats) - 1)
    return Span(max(0.0, float(beats[first])), float(times_at(beats, np.array([first + count]))[0]), count)
