"""The default tracker: it holds one beat, keeps it on the drummer's strokes, and gives it up only for a better one.

The paper's trackers take the strongest periodicity, which at slow tempos is the hats' quavers. This one asks under
which beat the kick, snare and cymbals make a pattern that drummers play (`guesses.py`).
"""

import math

import numpy as np

from bbcut.analysis.follow.guesses import MEMORY_SECONDS, MIN_STROKES, loudness, make_guesses, rate_guesses
from bbcut.analysis.follow.pulse import Pulse
from bbcut.analysis.follow.strokes import REGISTERS, StrokeFinder, Strokes
from bbcut.analysis.follow.tracker import Reading, Tracker

_FIRST_PROBABILITY = 0.6  # nothing is said until a beat is this likely
_SAME_TEMPO = 0.03
_SAME_PHASE_BEATS = 0.12
_MAX_TRUST = 20.0  # evidence is in log odds, summed over steps: a challenger needs as much as the held beat has earned
_TRUST_GAIN = 0.5
_MAX_EVIDENCE = 3.0  # in one step
_MARGIN = 0.7  # a challenger must be twice as likely as the held beat before it gains anything
_MIN_CONFIDENCE = 0.05  # with less, what is heard is not the beat, and is not let move it
_REPLAY_SECONDS = 4.0  # of strokes, to settle a new beat
_GUESS_DOUBT = 0.03  # a period guessed from a beat or two can be this far out
_REST_FADE_SECONDS = 6.0  # trust and confidence fade in a rest, so that the next song is picked up as fast as the first
_PAUSE_SECONDS = 2.0  # a gap up to this long is part of the pattern
_LONG_REST_BEATS = 12


class Follower(Tracker):
    """Gives a tempo and a phase four times a second, and goes on counting through fills and rests."""

    BPM_RANGE = (50.0, 210.0)

    def _prepare(self) -> None:
        self._find_strokes = StrokeFinder(self.rate)
        self._strokes = Strokes(np.zeros(0), np.zeros((0, REGISTERS + 1)))
        self._held: Pulse | None = None
        self._rival: tuple[float, float] | None = None  # a period and the time of a beat
        self._trust = self._doubt = self._confidence = 0.0

    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        new = self._find_strokes(samples)
        if len(new.times):
            times, levels = (np.concatenate(pair) for pair in zip(self._strokes, new, strict=True))
            recent = times > times[-1] - MEMORY_SECONDS
            self._strokes = Strokes(times[recent], levels[recent])
            if self._held and self._confidence > _MIN_CONFIDENCE:
                self._held = self._keep_time(self._held, new.times[0])
            if recent.sum() >= MIN_STROKES:
                self._reconsider()
        if self._held is None:
            return None
        if seconds - self._strokes.times[-1] > _PAUSE_SECONDS:
            fade = math.exp(-self.STEP_SECONDS / _REST_FADE_SECONDS)
            self._trust *= fade
            self._confidence *= fade
        return Reading(seconds, 60 / self._held.period, self._held.beat_before(seconds), self._confidence)

    def _keep_time(self, pulse: Pulse, since: float) -> Pulse:
        """`pulse`, after it has heard the strokes from `since` on."""
        heard = self._strokes.times >= since
        weights = loudness(self._strokes)[heard].mean(axis=1)
        for time, weight in zip(self._strokes.times[heard].tolist(), weights.tolist(), strict=True):
            if time > pulse.time + _LONG_REST_BEATS * pulse.period:
                pulse = Pulse(pulse.period, pulse.beat_before(time))
            pulse.hear(time, weight)
            if not self.shortest_period <= pulse.period <= self.longest_period:
                pulse = Pulse(self._within_range(pulse.period), pulse.time)
        return pulse

    def _reconsider(self) -> None:
        """Weigh the held beat against the best guess that differs from it."""
        held = self._held
        guesses = make_guesses(self._strokes, self.shortest_period, self.longest_period, held.period if held else None)
        if guesses is None:
            return
        periods, beats, patterns = guesses
        probabilities = rate_guesses(patterns)
        agree = _agree(periods, beats, held.period, held.time) if held else np.zeros(len(periods), bool)
        support = float(probabilities[agree].sum())
        self._confidence += 0.3 * (support - self._confidence)
        best = np.argmax(probabilities * ~agree)
        rival = float(periods[best]), float(beats[best])
        rival_support = float(probabilities[_agree(periods, beats, *rival) & ~agree].sum())

        evidence = math.log((rival_support + 0.02) / (support + 0.02))
        if self._rival and not _agree(periods, beats, *self._rival)[best]:
            self._doubt /= 2  # a fill throws up one rival after another, whereas a new groove keeps to one
        self._rival = rival
        self._doubt = max(0.0, self._doubt + min(evidence, _MAX_EVIDENCE) - _MARGIN)
        self._trust = min(_MAX_TRUST, self._trust + _TRUST_GAIN * support**2)
        if (self._doubt > self._trust) if held else (rival_support > _FIRST_PROBABILITY):
            self._held = self._settled(self._within_range(rival[0]), rival[1])
            self._trust, self._doubt, self._confidence = self._trust / 4, 0.0, rival_support

    def _settled(self, period: float, time: float) -> Pulse:
        """A guess, refined by the latest strokes unless they lead away from it."""
        times = self._strokes.times
        since = max(times[0], times[-1] - _REPLAY_SECONDS)
        guess = Pulse(period, time - period * math.ceil((time - since) / period - 0.2), _GUESS_DOUBT)
        refined = self._keep_time(guess, since)
        if _agree(np.array(period), np.array(time), refined.period, refined.time):
            return refined
        return Pulse(period, float(times[-1] - (times[-1] - time) % period))

    def _within_range(self, period: float) -> float:
        return min(max(period, self.shortest_period), self.longest_period)


def _agree(periods: np.ndarray, times: np.ndarray, period: float, time: float) -> np.ndarray:
    offsets = ((times - time) / period + 0.5) % 1 - 0.5
    return (np.abs(periods / period - 1) < _SAME_TEMPO) & (np.abs(offsets) < _SAME_PHASE_BEATS)
