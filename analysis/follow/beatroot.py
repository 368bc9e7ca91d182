"""Dixon's BeatRoot (Hannant, section 2.1): spectral flux, clusters of intervals, and competing agents."""

from typing import NamedTuple

import numpy as np

from bbcut.analysis.follow.tracker import SILENCE, Framer, Reading, Tracker, fft_size
from bbcut.analysis.signal import moving_mean, peak_positions, pick_peaks

_MEMORY_FRAMES = 600
_FIRST_READING_SECONDS = 3.0  # the length of the paper's buffer
_CLUSTER_WIDTH_SECONDS = 0.025
_INTERVAL_RANGE_SECONDS = (0.07, 2.5)
_HYPOTHESES = 6
_INNER_SECONDS = 0.04  # an onset this near to an agent's prediction is a beat
_EARLY_BEATS, _LATE_BEATS = 0.15, 0.3  # one this near may be, so the agent splits and tries both
_CORRECTION = 0.1  # the share of its error by which an agent changes its period


class _Agent(NamedTuple):
    score: float
    period: float
    first: float  # the times of the first and the last onset that it took for beats
    last: float
    beats: int  # how far apart those are


class BeatRoot(Tracker):
    """Tracks the last six seconds afresh each second."""

    STEP_SECONDS = 1.0
    BPM_RANGE = (58.0, 200.0)

    def _prepare(self) -> None:
        self._framer = Framer(self.rate, fft_size(self.rate, 0.046))
        self._window = np.hamming(self._framer.size).astype(np.float32) / self._framer.size
        self._spectrum = np.zeros((1, self._framer.size // 2 + 1), np.float32)
        self._flux = np.zeros(0)

    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        spectra = np.concatenate([self._spectrum, np.abs(np.fft.rfft(self._framer(samples) * self._window))])
        self._spectrum = spectra[-1:]
        flux = np.maximum(np.diff(spectra, axis=0), 0).sum(axis=1)  # equation 2
        self._flux = flux = np.concatenate([self._flux, flux])[-_MEMORY_FRAMES:]
        if seconds < _FIRST_READING_SECONDS or flux.std() < SILENCE:
            return None

        peaks = pick_peaks(flux, moving_mean(flux, 6) + 0.35 * flux.std(), 3)
        times = self._framer.centre_seconds(peak_positions(flux, peaks) + self._framer.count - len(flux))
        saliences = flux[peaks] / flux.max()
        periods = induce_periods(times, self.shortest_period, self.longest_period)
        agents = [agent for period in periods for agent in _run_agents(times.tolist(), saliences.tolist(), period)]
        best = max((agent for agent in agents if agent.beats >= 2), default=None)
        if best is None:
            return None
        period = min(max((best.last - best.first) / best.beats, self.shortest_period), self.longest_period)
        beat_seconds = seconds - (seconds - best.last) % period
        return Reading(seconds, 60 / period, beat_seconds, min(1.0, best.score / float(saliences.sum())))


def induce_periods(times: np.ndarray, shortest: float, longest: float) -> list[float]:
    """Beat periods that the intervals between `times` suggest, best first."""
    intervals = np.subtract.outer(times, times).ravel()
    intervals = np.sort(intervals[(intervals > _INTERVAL_RANGE_SECONDS[0]) & (intervals < _INTERVAL_RANGE_SECONDS[1])])
    clusters: list[list[float]] = []  # the mean and size of each
    for interval in intervals.tolist():
        if not clusters or interval - clusters[-1][0] >= _CLUSTER_WIDTH_SECONDS:
            clusters.append([interval, 0])
        clusters[-1][1] += 1
        clusters[-1][0] += (interval - clusters[-1][0]) / clusters[-1][1]
    if not clusters:
        return []

    # Clusters whose means are in a small whole ratio add to each other's score.
    means, sizes = np.array(clusters).T
    ratios = np.rint(means / means[:, None])
    related = (ratios >= 2) & (ratios <= 8) & (np.abs(means - ratios * means[:, None]) < _CLUSTER_WIDTH_SECONDS)
    support = related * np.maximum(6 - ratios, 1)
    scores = 10 * sizes + (support + support.T) @ sizes

    periods: list[float] = []
    for period in means[np.argsort(-scores)].tolist():
        while period > longest:
            period /= 2
        while period < shortest:
            period *= 2
        if period <= longest and all(abs(period - other) > 0.02 * period for other in periods):
            periods.append(period)
    return periods[:_HYPOTHESES]


def _run_agents(times: list[float], saliences: list[float], period: float) -> list[_Agent]:
    """Starts an agent on each onset of the first beat, and takes them all through the rest."""
    agents: list[_Agent] = []
    for time, salience in zip(times, saliences, strict=True):
        waiting, taking = [], []
        for agent in agents:
            beats = round((time - agent.last) / agent.period)
            error = time - agent.last - beats * agent.period
            limit = agent.period * (_LATE_BEATS if error > 0 else _EARLY_BEATS)
            if beats and abs(error) < limit:
                score = agent.score + salience * (1 - 0.5 * abs(error) / limit)
                corrected = agent.period + _CORRECTION * error / beats
                taking.append(_Agent(score, corrected, agent.first, time, agent.beats + beats))
            if not beats or abs(error) > _INNER_SECONDS:
                waiting.append(agent)
        agents = waiting
        if taking:  # agents that take the same onset at the same tempo are duplicates, so only the best goes on
            agents.append(max(taking))
        elif time < times[0] + period:
            agents.append(_Agent(salience, period, time, time, 0))
    return agents
