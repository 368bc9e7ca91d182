"""Loops: guesses at the tempo from the length, and the check of such a guess against the onsets."""

from dataclasses import dataclass

import numpy as np

from bbcut.analysis.beats import FASTEST_BPM, SLOWEST_BPM, counts_at, nearest, times_at
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import Sound

USUAL_BEATS = (4, 8, 12, 16, 24, 32, 48, 64)

TIGHT_START_SECONDS = 0.015  # more than this before the first attack is padding, or a rest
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

    def fills(self, seconds: float, count: float, slack: float) -> bool:
        """Whether `count` beats last this long, within the period's error and `slack` times the scatter."""
        allowed = 3 * count * self.period_error_seconds + slack * self.scatter_seconds + 0.002
        return abs(seconds - count * self.period_seconds) < min(allowed, 0.12 * self.period_seconds)


@dataclass(frozen=True)
class Span:
    start_seconds: float
    end_seconds: float
    beats: float  # whole, except in such metres as 7/8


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


def exact_loop(sound: Sound, line: Line, bar_beats: float = BEATS_PER_BAR) -> Span | None:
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
        count = bar_beats * round((end - start) / period / bar_beats)
        # What comes before the first attack is a rest, and not padding, only if a beat falls at its very start.
        lead = attack - start
        reach = 0.12 * period if lead < TIGHT_START_SECONDS else min(0.02, lead / 3) * (0.1 < lead / period < 2)
        if count and line.fills(end - start, count, slack) and abs(line.nearest_beat(start) - start) < reach:
            return Span(start, end, count)
    return None


def rough_loop(sound: Sound, line: Line, downbeat_seconds: float) -> Span | None:
    """Whole bars from a downbeat, if the sound is that give or take a bad trim or a rest at its end."""
    period, attack, start = line.period_seconds, sound.attack_seconds, downbeat_seconds
    if abs(start - attack) > _MAX_TRIM_BEATS * period or line.share < 0.5:
        return None
    if abs(start - attack) < _ON_BEAT_SECONDS:
        start = attack if attack >= TIGHT_START_SECONDS else 0.0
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


def tailed_loop(sound: Sound, beats: Floats, line: Line, start: float, count: float) -> Span:
    """`count` beats from `start`. A tail that was bounced for whole bars or half bars gives their length exactly."""
    length = sound.seconds - start
    extra = 2 * round((length / line.period_seconds - count) / 2)
    allowed = 3 * (count + extra) * line.period_error_seconds + 0.002 * length
    if extra % BEATS_PER_BAR == 0:
        allowed += 2 * line.scatter_seconds
    if extra > 0 and abs(length - (count + extra) * line.period_seconds) < allowed:
        return Span(start, start + length * count / (count + extra), count)
    if count <= 16:
        return Span(start, start + count * line.period_seconds, count)
    return Span(start, float(times_at(beats, counts_at(beats, np.array([start])) + count)[0]), count)


def whole_bars(sound: Sound, beats: Floats, first: float, bar_beats: float = BEATS_PER_BAR) -> Span:
    """The whole bars that sound from `beats[first]` on, or the whole beats where there is not one bar."""
    end = min(sound.seconds, float(times_at(beats, np.array([len(beats) + 1.0]))[0]))
    available = float(counts_at(beats, np.array([end + 0.02]))[0]) - first
    count = available // bar_beats * bar_beats or int(available)
    if count < 1:
        first, count = 0, max(1, len(beats) - 1)
    start, end = times_at(beats, np.array([first, first + count], float)).tolist()
    return Span(max(0.0, start), end, count)
