"""Guesses at the beat from recent strokes, and the pattern that the drums make if each guess is right.

A guess is a period and the time of a beat that is the first or third of its bar. Periods are peaks of the strokes'
autocorrelation; phases are peaks of the strokes folded at that period. A small network then rates the patterns.
"""

from typing import NamedTuple

import numpy as np

from bbcut.analysis.follow.strokes import REGISTERS, Strokes
from bbcut.analysis.weights import load_model

MEMORY_SECONDS = 10.0
MIN_STROKES = 3
PERIODS = 10
PHASES = 3

_FADE_SECONDS = 5.0  # the time constant with which a stroke loses its say
_CHANNELS = REGISTERS + 1
_GRID_SECONDS = 0.01
_GRID_SIZE = 2048  # twice the memory, so that the autocorrelation does not wrap round
_BLUR = np.exp(-((2 * np.pi * np.fft.rfftfreq(_GRID_SIZE, _GRID_SECONDS) * 0.011) ** 2))
_COMB_BEATS = np.array([1, 2, 3, 4, 8])
_COMB_WEIGHTS = np.array([1, 1, 0.3, 1, 0.5])
_LAG_BEATS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 4 / 3, 3 / 2, 2, 3, 4, 6, 8])
_FOLD_BINS = 48  # a beat
_SLOTS = np.arange(0, 2 * _FOLD_BINS, _FOLD_BINS // 12)  # twelve a beat hold both sixteenths and triplets
_BIN_DISTANCES = (np.arange(2 * _FOLD_BINS) - np.arange(2 * _FOLD_BINS)[:, None] + _FOLD_BINS) % (2 * _FOLD_BINS)
_FOLD_BLUR = np.exp(-0.5 * ((_BIN_DISTANCES - _FOLD_BINS) / 1.8) ** 2)


class Guesses(NamedTuple):
    periods: np.ndarray  # (guesses,) in seconds
    beats: np.ndarray  # (guesses,) the time of a beat
    patterns: np.ndarray  # (guesses, features)


def loudness(strokes: Strokes) -> np.ndarray:
    """(strokes, channels) from 0 to 1: each register against its own loudest, unless it holds only spill."""
    loudest = strokes.levels.max(axis=0)
    loudest[:REGISTERS] += 0.1 * loudest[:REGISTERS].max()
    return (strokes.levels / (loudest + 1e-12)) ** 0.8


def make_guesses(strokes: Strokes, shortest: float, longest: float, held_period: float | None = None) -> Guesses | None:
    """Guesses for strokes of the last `MEMORY_SECONDS`, if they suggest any. The `held_period` is always tried."""
    ages = strokes.times[-1] - strokes.times
    weights = loudness(strokes) * np.exp(-ages / _FADE_SECONDS)[:, None]
    correlations = _autocorrelate(ages, weights)
    periods = _likely_periods(correlations.sum(axis=1), shortest, longest)
    if held_period is not None:
        periods = np.r_[held_period, periods[np.abs(periods / held_period - 1) > 0.02]][:PERIODS]

    folds = _fold(ages, weights, periods)
    one_beat = folds.sum(axis=2).reshape(len(periods), 2, _FOLD_BINS).sum(axis=1)
    is_peak = (one_beat > np.roll(one_beat, 1, axis=1)) & (one_beat >= np.roll(one_beat, -1, axis=1))
    phases = np.argsort(-one_beat * is_peak, axis=1)[:, :PHASES]
    rows, ranks = np.nonzero(np.take_along_axis(is_peak & (one_beat > 1e-3), phases, axis=1))
    if not len(rows):
        return None
    bins = np.r_[phases[rows, ranks], phases[rows, ranks] + _FOLD_BINS]  # either beat of the two may be the strong one
    rows = np.r_[rows, rows]

    lags = np.minimum(np.rint(periods[:, None] * _LAG_BEATS / _GRID_SECONDS).astype(int), len(correlations) - 1)
    repeats = correlations[lags] / (correlations[0] + 0.05 * correlations[0].max())
    beats_heard = ages[0] / periods
    octaves = np.log2(periods / 0.55)
    context = [octaves, octaves**2, np.exp(-beats_heard / 2), np.exp(-beats_heard / 8)]
    of_period = np.column_stack([repeats.reshape(len(periods), -1), *context])
    of_phase = folds[rows[:, None], (bins[:, None] + _SLOTS) % (2 * _FOLD_BINS)].reshape(len(rows), -1)
    beats = strokes.times[-1] + bins / _FOLD_BINS * periods[rows]
    return Guesses(periods[rows], beats, np.concatenate([of_phase, of_period[rows]], axis=1, dtype=np.float32))


def rate_guesses(patterns: np.ndarray) -> np.ndarray:
    """The probability of each guess. What is missing from 1 is the probability that none is right."""
    model = load_model("follower")
    for layer in ("first", "second"):
        patterns = np.maximum(patterns @ model[f"{layer}_weights"] + model[f"{layer}_bias"], 0)
    odds = np.exp(np.clip((patterns @ model["last_weights"] + model["last_bias"])[:, 0], -30, 30, dtype=float))
    return odds / (1 + odds.sum())


def _autocorrelate(ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(lags, channels), each stroke blurred by about as much as a drummer's timing varies."""
    cells, fractions = np.divmod(ages / _GRID_SECONDS, 1)
    grid = np.zeros((_CHANNELS, _GRID_SIZE))
    grid[:, cells.astype(int)] = weights.T * (1 - fractions)
    grid[:, cells.astype(int) + 1] += weights.T * fractions
    return np.fft.irfft(np.abs(np.fft.rfft(grid)) ** 2 * _BLUR)[:, : _GRID_SIZE // 2].T


def _likely_periods(correlation: np.ndarray, shortest: float, longest: float) -> np.ndarray:
    periods = np.exp(np.arange(np.log(shortest) - 0.002, np.log(longest) + 0.004, 0.002))
    lags = periods[:, None] * _COMB_BEATS / _GRID_SECONDS
    salience = np.interp(lags, np.arange(len(correlation)), correlation) @ _COMB_WEIGHTS
    inner = salience[1:-1]
    peaks = 1 + np.flatnonzero((inner > salience[:-2]) & (inner >= salience[2:]) & (inner > 0.01 * correlation[0]))
    chosen: list[float] = []
    for period in periods[peaks[np.argsort(-salience[peaks])][: 3 * PERIODS]].tolist():
        if all(abs(period / other - 1) > 0.025 for other in chosen):
            chosen.append(period)
    return np.array(chosen[:PERIODS])


def _fold(ages: np.ndarray, weights: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(periods, bins of two beats, channels): the mean loudness at each place, with the latest stroke at bin 0."""
    bins = np.rint(-ages / periods[:, None] * _FOLD_BINS).astype(int) % (2 * _FOLD_BINS)
    cycles = 2 * periods / _FADE_SECONDS
    passes = (1 - np.exp(-ages[0] / _FADE_SECONDS - cycles)) / (1 - np.exp(-cycles))  # faded as the strokes are
    return _FOLD_BLUR[bins].transpose(0, 2, 1) @ weights / passes[:, None, None]
