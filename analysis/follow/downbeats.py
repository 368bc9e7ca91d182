"""Finds the one in a stream of drumming whose tempo is known, with the networks that `analyze` uses."""

from collections import deque

import numpy as np

from bbcut.analysis import bars, beats, candidates
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.onsets import find_onsets
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import prepare

_LEAST_BEATS = 8
_MOST_BEATS = 32.5  # that are heard at once; not a whole number, which would be taken for a loop
_MOST_SECONDS = 40
_LOOK_EVERY_BEATS = 4
_SAME_TEMPO = 0.1
_STEPS_A_BEAT = 4  # a tracker may hold on to an offbeat, so places are counted in sixteenths
_STEPS = BEATS_PER_BAR * _STEPS_A_BEAT
_SILENCE_SECONDS = 0.5  # after this long, a first stroke is likely to be the one
_VOTE_FADE = 0.75  # from one look to the next
_LEAST_VOTES = 0.15
_LEAD_TO_CHANGE = 1.3  # a rival needs this many times the votes, so that a groove with two readings keeps one


class DownbeatFinder:
    """Give it the audio that a tracker is given, and the tracker's sure beats. Times count from the first sample."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._blocks: deque[Floats] = deque()
        self._first_frame = self._frames = 0
        self._beat_seconds, self._period = 0.0, np.inf
        self._start_again()

    def hear(self, samples: Floats) -> None:
        self._blocks.append(samples)
        self._frames += len(samples)
        while self._frames - len(self._blocks[0]) > _MOST_SECONDS * self._rate:
            dropped = len(self._blocks.popleft())
            self._first_frame, self._frames = self._first_frame + dropped, self._frames - dropped

    def place_of(self, beat_seconds: float, bpm: float) -> float | None:
        """How many beats into its bar the tracker's latest beat lies, once that is known."""
        passed = (beat_seconds - self._beat_seconds) * bpm / 60
        is_same_groove = abs(self._period * bpm / 60 - 1) < _SAME_TEMPO and passed < _LEAST_BEATS
        self._beat_seconds, self._period = beat_seconds, 60 / bpm
        if is_same_groove:
            self._step += _to_steps(passed)
        else:
            self._start_again()
        if self._step >= self._next_look_step:
            self._look()
        return None if self._one is None else (self._step - self._one) % _STEPS / _STEPS_A_BEAT

    def _start_again(self) -> None:
        self._step = self._next_look_step = 0  # of the latest beat, counted since the groove began
        self._votes = np.zeros(_STEPS)  # for the step on which bars start
        self._one: int | None = None

    def _look(self) -> None:
        samples = np.concatenate(self._blocks)[-round(_MOST_BEATS * self._period * self._rate) :]
        start_seconds = (self._first_frame + self._frames - len(samples)) / self._rate
        found = _place_in_bar(samples, self._rate, self._beat_seconds - start_seconds, self._period)
        self._next_look_step = self._step + (_LOOK_EVERY_BEATS if found else 1) * _STEPS_A_BEAT
        if found:
            place, votes = found
            self._votes *= _VOTE_FADE
            self._votes[(self._step - _to_steps(place)) % _STEPS] += votes
            needed = _LEAST_VOTES if self._one is None else _LEAD_TO_CHANGE * self._votes[self._one]
            if self._votes.max() > needed:
                self._one = int(self._votes.argmax())


def _to_steps(beat_count: float) -> int:
    """Whole beats, unless it is plainly between two."""
    is_whole = abs(beat_count - round(beat_count)) < 0.18
    return round(beat_count) * _STEPS_A_BEAT if is_whole else round(beat_count * _STEPS_A_BEAT)


def _place_in_bar(samples: Floats, rate: float, seconds: float, period: float) -> tuple[float, float] | None:
    """The place in the bar of one moment, in beats, and a weight from 0 to 1. None if too little has been played."""
    sound = prepare(samples, rate)
    if sound.last_seconds - sound.first_seconds < _LEAST_BEATS * period:
        return None
    heard = Hearing(sound)
    onsets = find_onsets(heard)
    found = candidates.find_candidates(heard, onsets, 60 / period) if len(onsets) >= _LEAST_BEATS else []
    if not found:
        return None
    best = max(found, key=lambda candidate: candidate.score)
    if sound.attack_seconds > _SILENCE_SECONDS and not best.loop:
        places, certainty = candidates.places_in_bar(heard, best)
    else:  # where we began to listen says nothing
        places, certainty = bars.count_places(candidates.place_evidence(heard, best.beats, looped=False)[1])
    beats_after_last = beats.counts_at(best.beats, np.array([seconds]))[0] - (len(places) - 1)
    return float(places[-1] + beats_after_last), certainty * min(len(places) / _MOST_BEATS, 1)
