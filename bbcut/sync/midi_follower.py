"""Follows MIDI clock: position by counting ticks, and tempo from the longest run of them that fits one line."""

import math
from statistics import median

import numpy as np

from bbcut.control.midi_messages import CONTINUE, SONG_POSITION, START, STOP, TICK, TICKS_PER_BEAT, TICKS_PER_SIXTEENTH
from bbcut.core.limits import MAX_BPM, MIN_BPM

_WINDOWS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512])
_SHORTEST_TRUSTED = 3  # the place in _WINDOWS of the shortest that is preferred to a longer one
_CHANGE_SIGMAS = 6  # two windows that differ by this much straddle a change of tempo
_OUTLIER_SIGMAS = 3.5
_WITNESSES = 3  # ticks on each side that must agree that one is a stray
_JOIN_TICKS = 24
_RELOCK_SECONDS = 0.25
_FINEST_BPM = 0.01
_INAUDIBLE = 0.0005  # a change of tempo that bends the pitch by under a cent


def _fitting_weights() -> tuple[np.ndarray, np.ndarray]:
    """Rows that turn tick times, oldest first, into each window's least-squares period and latest time."""
    periods, latest = np.zeros((2, len(_WINDOWS), _WINDOWS[-1]))
    for row, count in enumerate(_WINDOWS):
        centred = np.arange(count) - (count - 1) / 2
        periods[row, -count:] = centred / (centred @ centred)
        latest[row, -count:] = 1 / count + periods[row, -count:] * centred[-1]
    return periods, latest


_PERIOD_WEIGHTS, _LATEST_WEIGHTS = _fitting_weights()
_PERIOD_NOISE = np.linalg.norm(_PERIOD_WEIGHTS, axis=1)
# [long, short]: how far two windows' periods differ through jitter alone, for jitter of 1
_PAIR_NOISE = np.linalg.norm(_PERIOD_WEIGHTS[:, None] - _PERIOD_WEIGHTS, axis=2)
_PAIR_NOISE[np.triu_indices(len(_WINDOWS))] = np.inf
_PAIR_NOISE[:, :_SHORTEST_TRUSTED] = np.inf


class TickLine:
    """When ticks fall, with their jitter taken out. `bpm` moves only when the evidence says it must."""

    def __init__(self, bpm: float, least_jitter_seconds: float) -> None:
        self.bpm = bpm
        self.period = 60 / (bpm * TICKS_PER_BEAT)
        self.latest = 0.0  # when the last tick should have come
        self.count = 0
        self._at_this_tempo = 0  # how many of the ticks
        self._least_jitter = least_jitter_seconds
        self._variance = 0.001**2
        self._times = np.zeros(_WINDOWS[-1])
        self._heard: list[float] = []

    @property
    def jitter(self) -> float:
        return max(math.sqrt(self._variance), self._least_jitter)

    def restart(self) -> None:
        self.count, self._at_this_tempo, self._heard = 0, 0, []

    def add(self, seconds: float) -> None:
        self._heard = [*self._heard[-2 * _WITNESSES :], seconds]
        self.count += 1
        self._at_this_tempo += 1
        times = self._times
        times[:-1] = times[1:]
        times[-1] = seconds
        unchecked = 0
        if self.count > 2 * _WITNESSES:
            self._mend_a_stray()
            unchecked = _WITNESSES * (self.count >= 12)  # the newest may yet prove to be strays
        usable = int(np.searchsorted(_WINDOWS, min(self._at_this_tempo, len(times)) - unchecked, "right"))
        if not usable:
            self.latest = seconds
            return
        recent = times[: len(times) - unchecked] - seconds
        periods = _PERIOD_WEIGHTS[:usable, unchecked:] @ recent
        clash = np.abs(periods[:, None] - periods) > _CHANGE_SIGMAS * self.jitter * _PAIR_NOISE[:usable, :usable]
        clashing = np.flatnonzero(clash.any(axis=1))
        row = clashing[0] - 1 if len(clashing) else usable - 1
        period = min(max(float(periods[row]), 60 / (MAX_BPM * TICKS_PER_BEAT)), 60 / (MIN_BPM * TICKS_PER_BEAT))
        bpm = 60 / (period * TICKS_PER_BEAT)
        doubt_bpm = bpm * self.jitter * _PERIOD_NOISE[row] / period
        is_believed = self._is_a_change_of_tempo(recent, _WINDOWS[row], period, is_sudden=len(clashing) > 0)
        least_bpm = max((3 if _WINDOWS[row] < TICKS_PER_BEAT else 1.5) * doubt_bpm, _FINEST_BPM)
        if is_believed and abs(bpm - self.bpm) > least_bpm:
            self.bpm = bpm
            if len(clashing):
                self._at_this_tempo = int(_WINDOWS[row]) + unchecked
        self.period = period if is_believed and row >= _SHORTEST_TRUSTED else 60 / (self.bpm * TICKS_PER_BEAT)
        self.latest = seconds + float(_LATEST_WEIGHTS[row, unchecked:] @ recent) + unchecked * self.period

    def _is_a_change_of_tempo(self, times: np.ndarray, window: int, period: float, *, is_sudden: bool) -> bool:
        """A dropout shifts all later ticks, which tilts any line across it. A new tempo tilts every third of it."""
        held = 60 / (self.bpm * TICKS_PER_BEAT)
        if self.count < 2 * TICKS_PER_BEAT or abs(period / held - 1) < _INAUDIBLE:
            return True
        third = max(window // 3, 8)
        centred = np.arange(third) - (third - 1) / 2
        periods = times[-3 * third :].reshape(3, third) @ centred / (centred @ centred)
        least = max(abs(period - held) / 2, is_sudden * 2 * self.jitter / math.sqrt(centred @ centred))
        return bool(((periods - held) * np.sign(period - held)).min() > least)

    def _mend_a_stray(self) -> None:
        """A tick that most of its neighbours disagree with was held up on the way."""
        heard, jitter = self._heard, self.jitter
        expected = median(seconds + (_WITNESSES - place) * self.period for place, seconds in enumerate(heard))
        before, middle, after = heard[_WITNESSES - 1 : _WITNESSES + 2]
        if abs(middle - expected) > _OUTLIER_SIGMAS * jitter:
            self._times[-1 - _WITNESSES] = expected
        bend = min(abs(before - 2 * middle + after), 8 * jitter)
        self._variance += (bend**2 / 6 - self._variance) / min(self.count + 4, 256)


class ClockFollower:
    """Give it each message with its time, in order, and `wait` while there are none."""

    def __init__(self, bpm: float, least_jitter_seconds: float = 0.0003, *, joins: bool = True) -> None:
        self._joins = joins  # a master that is ticking already, without waiting for Start
        self.state = "waiting"  # then "stopped", "locked" or "freewheeling"
        self.cue = 0.0  # the beat at which it stands, or last set off
        self.starts = 0
        self._line = TickLine(bpm, least_jitter_seconds)
        self._tick = -1  # the number of the latest
        self._armed = False  # the next tick sets it off
        self._heard_at = -math.inf
        self._returning: list[float] = []

    @property
    def running(self) -> bool:
        return self.state in ("locked", "freewheeling")

    @property
    def bpm(self) -> float:
        return self._line.bpm

    def beat_at(self, seconds: float) -> float:
        return (self._tick + (seconds - self._line.latest) / self._line.period) / TICKS_PER_BEAT

    def wait(self, seconds: float) -> None:
        """Nothing more has come up to this time."""
        line = self._line
        patience = 3.5 * line.period + 6 * line.jitter + 0.02 if line.count >= 8 else 0.3
        if seconds - self._heard_at > patience:
            self._returning.clear()
            if self.running:
                self.state = "freewheeling"
            else:
                line.restart()

    def hear(self, seconds: float, message: bytes) -> None:
        status = message[0]
        if status == TICK:
            self._hear_tick(seconds)
        elif status == START or (status == CONTINUE and self.state != "locked"):
            self._stand_at(0 if status == START else self._tick + 1)
            self._armed = True
        elif status == STOP:
            freewheeled = self.state == "freewheeling"
            self._stand_at(math.ceil(self.beat_at(seconds) * TICKS_PER_BEAT) if freewheeled else self._tick + 1)
            self._armed = False
        elif status == SONG_POSITION and len(message) == 3:
            self._armed = self._armed or self.running  # some masters loop without stopping
            self._stand_at((message[1] | message[2] << 7) * TICKS_PER_SIXTEENTH)

    def _stand_at(self, tick: int) -> None:
        self._tick, self.cue, self.state = tick - 1, tick / TICKS_PER_BEAT, "stopped"

    def _hear_tick(self, seconds: float) -> None:
        self.wait(seconds)
        self._heard_at = seconds
        line = self._line
        if self.state == "freewheeling":
            self._relock(seconds)
            return
        if self._armed and abs(seconds - line.latest - line.period) > 4 * line.jitter:
            line.restart()  # this master shifts its ticks to the moment of Start
        line.add(seconds)
        if self._armed or (self._joins and self.state == "waiting" and line.count > _JOIN_TICKS):
            self.state, self._armed = "locked", False
            self.starts += 1
        self._tick += self.running

    def _relock(self, seconds: float) -> None:
        """Ticks were lost, so count on from where the music has got to, once any backlog has cleared."""
        ticks = self._returning
        ticks.append(seconds)
        if len(ticks) >= 12 and seconds - ticks[0] >= _RELOCK_SECONDS:
            numbers = (self.beat_at(time) * TICKS_PER_BEAT + ago for ago, time in enumerate(ticks[:-6:-1]))
            self._tick, self.state = round(median(numbers)), "locked"
            self._line.restart()
            for time in ticks[-8:]:
                self._line.add(time)
            ticks.clear()
