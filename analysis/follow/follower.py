"""The default tracker: it holds one beat, keeps it on the drummer's strokes, and gives it up only for a better one.

The paper's trackers take the strongest periodicity, which at slow tempos is the hats' quavers. This one asks under
which beat the kick, snare and cymbals make a pattern that drummers play (`guesses.py`).
"""

import math
from typing import NamedTuple

import numpy as np

from bbcut.analysis.follow.guesses import MEMORY_SECONDS, loudness, make_guesses, rate_guesses
from bbcut.analysis.follow.strokes import REGISTERS, StrokeFinder, Strokes
from bbcut.analysis.follow.tracker import Reading, Tracker

_FIRST_PROBABILITY = 0.6  # nothing is said until a beat is this likely
_SAME_TEMPO = 0.03
_SAME_PHASE_BEATS = 0.12
_MAX_TRUST = 20.0  # evidence is in log odds, summed over steps: a challenger needs as much as the held beat has earned
_TRUST_GAIN = 0.5
_MAX_EVIDENCE = 3.0  # in one step
_MARGIN = 0.7  # a challenger must be twice as likely as the held beat before it gains anything
_TIMING_SECONDS = 0.025  # how far from the grid a stroke can be and still count
_STEADY_FADE_SECONDS = 5.0
_QUICK_FADE_SECONDS = 1.5
_DRIFT = 0.01  # a quick estimate of the period this far from the steady one is half believed
_PHASE_FADE_SECONDS = 1.0
_REST_FADE_SECONDS = 6.0  # trust and confidence fade in a rest, so that the next song is picked up as fast as the first
_PAUSE_SECONDS = 2.0  # a gap up to this long is part of the pattern


class _Beat(NamedTuple):
    period: float
    time: float


class Follower(Tracker):
    """Gives a tempo and a phase four times a second, and goes on counting through fills and rests."""

    BPM_RANGE = (50.0, 210.0)

    def _prepare(self) -> None:
        self._find_strokes = StrokeFinder(self.rate)
        self._strokes = Strokes(np.zeros(0), np.zeros((0, REGISTERS + 1)))
        self._held: _Beat | None = None
        self._rival: _Beat | None = None
        self._trust = self._doubt = self._confidence = 0.0

    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        return self._follow(self._find_strokes(samples), seconds)

    def _follow(self, new: Strokes, seconds: float) -> Reading | None:
        if len(new.times):
            times, levels = (np.concatenate(pair) for pair in zip(self._strokes, new, strict=True))
            recent = times > times[-1] - MEMORY_SECONDS
            self._strokes = Strokes(times[recent], levels[recent])
            if recent.sum() >= 3:
                self._held = self._held and self._fit(self._held)
                self._reconsider()
        if self._held is None:
            return None
        if seconds - self._strokes.times[-1] > _PAUSE_SECONDS:
            fade = math.exp(-self.STEP_SECONDS / _REST_FADE_SECONDS)
            self._trust *= fade
            self._confidence *= fade
        period, time = self._held
        return Reading(seconds, 60 / period, seconds - (seconds - time) % period, self._confidence)

    def _reconsider(self) -> None:
        """Weigh the held beat against the best guess that differs from it."""
        held = self._held
        guesses = make_guesses(self._strokes, self.shortest_period, self.longest_period, held.period if held else None)
        if guesses is None:
            return
        periods, beats, patterns = guesses
        probabilities = rate_guesses(patterns)
        agree = _agree(periods, beats, held) if held else np.zeros(len(periods), bool)
        support = float(probabilities[agree].sum())
        self._confidence += 0.3 * (support - self._confidence)
        best = np.argmax(probabilities * ~agree)
        rival = _Beat(float(periods[best]), float(beats[best]))
        rival_support = float(probabilities[_agree(periods, beats, rival) & ~agree].sum())

        evidence = math.log((rival_support + 0.02) / (support + 0.02))
        if self._rival and not _agree(periods, beats, self._rival)[best]:
            self._doubt /= 2  # a fill throws up one rival after another, whereas a new groove keeps to one
        self._rival = rival
        self._doubt = max(0.0, self._doubt + min(evidence, _MAX_EVIDENCE) - _MARGIN)
        self._trust = min(_MAX_TRUST, self._trust + _TRUST_GAIN * support**2)
        if (self._doubt > self._trust) if held else (rival_support > _FIRST_PROBABILITY):
            self._held = self._fit(self._fit(rival))
            self._trust, self._doubt, self._confidence = self._trust / 4, 0.0, rival_support

    def _fit(self, beat: _Beat) -> _Beat:
        """`beat`, moved to where the recent strokes put it."""
        times = self._strokes.times
        ages = times[-1] - times
        weights = loudness(self._strokes).mean(axis=1)
        anchor = times[-1] - (times[-1] - beat.time) % beat.period
        period = min(max(_fit_period(ages, weights, beat.period), self.shortest_period), self.longest_period)

        # Quavers help, but less, and only where they are played straight.
        quavers = np.rint((times - anchor) / period * 2)
        errors = times - anchor - quavers * period / 2
        tolerances, says = np.where(quavers % 2, [[0.7], [0.5]], [[1.4], [1.0]])
        weights *= says * np.exp(-ages / _PHASE_FADE_SECONDS - 0.5 * (errors / (tolerances * _TIMING_SECONDS)) ** 2)
        return _Beat(period, float(anchor + weights @ errors / (weights.sum() + 0.2)))


def _fit_period(ages: np.ndarray, weights: np.ndarray, period: float) -> float:
    """Least squares over the pairs of strokes that are whole beats apart, which swing does not disturb."""
    intervals = ages[:, None] - ages
    counts = np.rint(intervals / period)
    errors = intervals - counts * period
    earlier, later = np.nonzero((counts > 0) & (np.abs(errors) < 3 * _TIMING_SECONDS))
    counts, errors = counts[earlier, later], errors[earlier, later]
    says = weights[earlier] * weights[later] * np.exp(-0.5 * (errors / _TIMING_SECONDS) ** 2) * counts
    fades = np.exp(-ages[earlier] / np.array([[_STEADY_FADE_SECONDS], [_QUICK_FADE_SECONDS]]))
    steady, quick = fades @ (says * errors) / (fades @ (says * counts) + 0.02)
    drift = ((quick - steady) / (_DRIFT * period)) ** 2
    return float(period + steady + (quick - steady) * drift / (1 + drift))


def _agree(periods: np.ndarray, times: np.ndarray, beat: _Beat) -> np.ndarray:
    offsets = ((times - beat.time) / beat.period + 0.5) % 1 - 0.5
    return (np.abs(periods / beat.period - 1) < _SAME_TEMPO) & (np.abs(offsets) < _SAME_PHASE_BEATS)
