"""The Performance Worm of Dixon, Goebl and Widmer (Hannant, section 2.3). It finds a tempo but no phase."""

import numpy as np

from bbcut.analysis.follow.tracker import SILENCE, Framer, Reading, Tracker
from bbcut.analysis.signal import peak_positions, pick_peaks

_MEMORY_FRAMES = 500
_BIN_SECONDS = 0.01
_STARTS = np.arange(10, 251)  # of the windows of intervals, in bins: 100 ms to 2.5 s
_ENDS = _STARTS + 2 + _STARTS // 30  # longer intervals are played less exactly, so their windows are wider
_CLUSTERS = 8
_KEPT = 0.8  # the share of its weight that a hypothesis keeps at each update
_SAME_TEMPO = 0.04


class PerformanceWorm(Tracker):
    """Clusters the intervals of the last five seconds at each new onset, and rates running hypotheses by them."""

    def _prepare(self) -> None:
        self._framer = Framer(self.rate, round(0.04 * self.rate))
        self._levels = np.zeros(4)
        self._last_onset = -1.0
        self._hypotheses: list[list[float]] = []  # the weight and period of each

    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        self._levels = np.concatenate([self._levels, self._framer(samples).std(axis=1)])[-_MEMORY_FRAMES:]
        slopes = np.convolve(self._levels, [0.3, 0.1, -0.1, -0.3], "valid")  # of a line through four levels
        peaks = pick_peaks(slopes, max(0.1 * slopes.max(), SILENCE), 5)
        peaks = peaks[peaks < len(slopes) - 2]
        if len(peaks) < 2:
            return None
        times = self._framer.centre_seconds(peak_positions(slopes, peaks) + self._framer.count - len(slopes))
        if times[-1] > self._last_onset + _BIN_SECONDS:
            self._last_onset = times[-1]
            self._update(*combine_clusters(*find_clusters(times, self._levels[peaks + 3])))
        if not self._hypotheses:
            return None
        weight, period = max(self._hypotheses)
        return Reading(seconds, 60 / period, None, weight / sum(weight for weight, _ in self._hypotheses))

    def _update(self, periods: np.ndarray, weights: np.ndarray) -> None:
        self._hypotheses = [[weight * _KEPT, period] for weight, period in sorted(self._hypotheses)[-_CLUSTERS:]]
        for period, weight in zip(periods.tolist(), weights.tolist(), strict=True):
            if not self.shortest_period <= period <= self.longest_period:
                continue
            match = next((old for old in self._hypotheses if abs(old[1] / period - 1) < _SAME_TEMPO), None)
            if match is None:
                self._hypotheses.append([weight, period])
            else:
                match[0] += weight
                match[1] += (period - match[1]) * weight / match[0]


def find_clusters(times: np.ndarray, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best-first algorithm of figure 12: the mean interval and the weight of each cluster, strongest first."""
    earlier, later = np.triu_indices(len(times), 1)
    intervals = times[later] - times[earlier]
    strengths = np.sqrt(amplitudes[earlier] * amplitudes[later])
    bins = np.rint(intervals / _BIN_SECONDS).astype(int)
    weights = np.bincount(bins, strengths, _ENDS[-1] + 1)
    moments = np.bincount(bins, strengths * intervals, _ENDS[-1] + 1)
    clusters = []
    for _ in range(_CLUSTERS):
        sums = np.cumsum(weights)
        averages = (sums[_ENDS] - sums[_STARTS - 1]) / (_ENDS - _STARTS + 1)
        best = averages.argmax()
        used = slice(_STARTS[best], _ENDS[best] + 1)
        if not weights[used].any():
            break
        clusters.append((moments[used].sum() / weights[used].sum(), averages[best]))
        weights[used] = moments[used] = 0
    table = np.reshape(clusters, (-1, 2))
    return table[:, 0], table[:, 1]


def combine_clusters(intervals: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster with the help of its multiples and divisors: they refine its interval and add to its weight."""
    ratios = intervals / intervals[:, None]
    wholes = np.rint(np.maximum(ratios, 1 / ratios))
    implied = intervals * np.where(ratios > 1, 1 / wholes, wholes)
    support = weights / wholes * ((np.abs(implied / intervals[:, None] - 1) < _SAME_TEMPO) & (wholes <= 8))
    say = support * intervals**2  # a long interval fixes a tempo more exactly than a short one
    return (say * implied).sum(axis=1) / say.sum(axis=1), support.sum(axis=1)
