"""Loops: guesses at the tempo from the length, and the check of such a guess against the onsets."""

from dataclasses import dataclass

import numpy as np

from bbcut.analysis.beats import FASTEST_BPM, SLOWEST_BPM, counts_at, times_at
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import Sound

_USUAL_BEATS = (4, 8, 12, 16, 24, 32, 48, 64)
_TIGHT_START_SECONDS = 0.015  # more silence than this before the first sound is padding, or a rest
_ON_BEAT_SECONDS = 0.045
_MAX_TRIM_BEATS = 0.6  # a loop may lack an eighth, or have one too many


@dataclass(frozen=True)
class Line:
    """The steady pulse that fits the onsets best."""

    first_seconds: float  # the first beat
    period_seconds: float
    period_error_seconds: float  # its standard error
    scatter_seconds: float  # of the onsets about it
    share: float  # of the onsets' weight that is near one of its sixteenths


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
    misses, trust, solution = onsets - first - period * steps / 4, weights, np.zeros(5)
    residuals = (sixteenths - steps) * period / 4
    scatter = 0.012
    for _ in range(5):
        trust = weights / (1 + (residuals / (2 * scatter)) ** 2)
        inverse = np.linalg.inv(design.T * trust @ design + 1e-3 * np.eye(5))
        solution = inverse @ (design.T * trust @ misses)
        residuals = misses - design @ solution
        scatter = max(0.0005, 1.3 * float(np.sqrt(trust @ residuals**2 / (trust.sum() + 1e-9))))
    error = scatter * float(np.linalg.norm(inverse[0] @ design.T * trust))
    share = float(weights @ (np.abs(residuals) < 0.02) / (weights.sum() + 1e-9))
    return Line(float(first + solution[1]), float(period + solution[0]), error, scatter, share)


def length_guesses(sound: Sound) -> list[Floats]:
    """Even beats for each usual number of them that would fill the sound at a usual tempo."""
    length = sound.last_seconds - sound.first_seconds
    counts = [count for count in _USUAL_BEATS if SLOWEST_BPM <= 60 * count / length <= FASTEST_BPM]
    return [sound.first_seconds + np.arange(count) * length / count for count in counts]


def exact_loop(sound: Sound, line: Line) -> Span | None:
    """The file, or the file less its padding, if that is whole bars of the pulse from one of its beats."""
    period, first, last = line.period_seconds, sound.first_seconds, sound.last_seconds
    whole = [(0.0, sound.seconds)]
    trimmed = [(first, last), (first, sound.seconds)]
    for spans in (whole, trimmed) if first < _TIGHT_START_SECONDS else (whole + trimmed,):
        fits = []
        for start, end in spans:
            count = BEATS_PER_BAR * round((end - start) / period / BEATS_PER_BAR)
            miss = abs(end - start - count * period)
            allowed = 3 * count * line.period_error_seconds + 2 * line.scatter_seconds + 0.003
            off_beat = abs((start - line.first_seconds + period / 2) % period - period / 2)
            # A loop may open with a rest, but then its start is not in doubt.
            reach = _ON_BEAT_SECONDS if first - start < _TIGHT_START_SECONDS else 0.015
            if count and miss < min(allowed, 0.11 * period) and off_beat < reach and first - start < 2 * period:
                fits.append((miss, start, end, count))
        if fits:
            return Span(*min(fits)[1:])
    return None


def rough_loop(sound: Sound, line: Line, downbeat_seconds: float) -> Span | None:
    """Whole bars from a downbeat, if the sound is that give or take a bad trim or a rest at its end."""
    period, first = line.period_seconds, sound.first_seconds
    if abs(downbeat_seconds - first) > _MAX_TRIM_BEATS * period or line.share < 0.5:
        return None
    start = downbeat_seconds
    if abs(start - first) < _ON_BEAT_SECONDS:
        start = first if first >= _TIGHT_START_SECONDS else 0.0
    sounding, available = (sound.last_seconds - start) / period, (sound.seconds - start) / period
    count = BEATS_PER_BAR * max(1, int(np.ceil((sounding - _MAX_TRIM_BEATS) / BEATS_PER_BAR)))
    return Span(start, start + count * period, count) if available > count - _MAX_TRIM_BEATS else None


def whole_bars(sound: Sound, beats: Floats, first: int) -> Span:
    """The whole bars that sound from `beats[first]` on, or the whole beats where there is not one bar."""
    end = min(sound.seconds, float(times_at(beats, np.array([len(beats) + 1.0]))[0]))
    count = int(counts_at(beats, np.array([end + 0.02]))[0]) - first
    count = count - count % BEATS_PER_BAR or count
    if count < 1:
        first, count = 0, max(1, len(beats) - 1)
    return Span(max(0.0, float(beats[first])), float(times_at(beats, np.array([first + count]))[0]), count)
