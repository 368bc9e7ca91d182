"""Likely beat periods, and beats that follow a drummer, from a curve that peaks on beats."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcut.analysis.signal import Floats, Indices, peak_positions, pick_peaks

SLOWEST_BPM, FASTEST_BPM = 56.0, 205.0

_SNAP_SECONDS = 0.03


def likely_periods(curve: Floats, frame_rate: float, count: int) -> list[float]:
    """Up to `count` periods in seconds, best first: those at whose multiples the curve resembles itself."""
    longest = int(4 * frame_rate * 60 / SLOWEST_BPM) + 2
    size = 1 << (len(curve) + longest).bit_length()
    likeness = np.fft.irfft(np.abs(np.fft.rfft(curve - curve.mean(), size)) ** 2)[:longest]
    lags = frame_rate * 60 / np.geomspace(FASTEST_BPM, SLOWEST_BPM, 400)
    salience = np.sum([np.interp(lags * n, np.arange(longest), likeness) / n**0.5 for n in (1, 2, 3, 4)], axis=0)
    peaks = pick_peaks(salience, max(0.2 * salience.max(), 0), 12)
    return (lags[peaks[np.argsort(-salience[peaks])[:count]]] / frame_rate).tolist()


def best_path(curve: Floats, period: float, tightness: float) -> Indices:
    """The frames, about `period` frames apart, that collect the most of `curve` (Ellis's dynamic programming).

    An interval costs `tightness` times the square of its log ratio to the period.
    """
    shortest, longest = max(1, int(0.75 * period)), int(1.33 * period) + 1
    costs = tightness * np.log(np.arange(longest, shortest - 1, -1) / period) ** 2
    totals = np.zeros(longest + len(curve))  # a path may start from any frame before the first
    windows = sliding_window_view(totals, len(costs))
    previous = np.zeros(len(curve), int)
    for start in range(0, len(curve), shortest):  # no frame can follow another of the same block
        end = min(start + shortest, len(curve))
        options = windows[start:end] - costs
        previous[start:end] = options.argmax(axis=1)
        totals[longest + start : longest + end] = curve[start:end] + options.max(axis=1)
    last = min(len(curve), round(period))
    path = [len(curve) - last + int(totals[-last:].argmax())]
    while (frame := path[-1] - longest + previous[path[-1]]) >= 0:
        path.append(frame)
    return np.array(path[::-1])


def track(curve: Floats, frame_rate: float, period_seconds: float, onsets: Floats) -> Floats:
    """Beats in seconds. Each lies on its onset where it has one, and between its neighbours where not."""
    beats = peak_positions(curve, best_path(curve, period_seconds * frame_rate, 60)) / frame_rate
    if not len(onsets):
        return beats
    offsets = nearest(onsets, beats) - beats
    struck = np.abs(offsets) < _SNAP_SECONDS
    return beats + np.interp(beats, beats[struck], offsets[struck]) if struck.any() else beats


def steady(curve: Floats, frame_rate: float, period_seconds: float, onsets: Floats, weights: Floats) -> Floats:
    """Even beats, as a sequencer's are: on the lattice of sixteenths that fits the onsets best near this period.

    A chopped break may stress the offbeats for bars on end, which lures `track` away.
    """
    seconds = len(curve) / frame_rate
    rates = 4 / period_seconds * np.linspace(0.98, 1.02, int(3 * seconds / period_seconds) + 3)
    turns = np.exp(2j * np.pi * np.outer(rates, onsets).astype(np.float32))
    best = int(np.abs(turns @ weights).argmax())
    sixteenths = np.arange(np.angle(turns[best] @ weights) / (2 * np.pi), seconds * rates[best]) / rates[best]
    support = np.interp(sixteenths * frame_rate, np.arange(len(curve)), curve)
    return sixteenths[int(np.argmax([support[phase::4].sum() for phase in range(4)])) :: 4]


def nearest(sorted_times: Floats, times: Floats) -> Floats:
    """For each of `times`, the nearest of `sorted_times`."""
    return sorted_times[np.searchsorted((sorted_times[1:] + sorted_times[:-1]) / 2, times)]


def times_at(beats: Floats, counts: Floats) -> Floats:
    """The times of positions counted in beats from `beats[0]`. Past either end the typical period goes on."""
    inside = np.clip(counts, 0, len(beats) - 1)
    return np.interp(inside, np.arange(len(beats)), beats) + (counts - inside) * typical_period(beats)


def counts_at(beats: Floats, times: Floats) -> Floats:
    """The reverse of `times_at`."""
    inside = np.clip(times, beats[0], beats[-1])
    return np.interp(inside, beats, np.arange(len(beats))) + (times - inside) / typical_period(beats)


def typical_period(beats: Floats) -> float:
    """The median beat, measured over up to eight at a time so that one late stroke counts for little."""
    reach = min(8, (len(beats) + 1) // 2)
    spans = np.sort(beats[reach:] - beats[:-reach])
    return float(spans[len(spans) // 2] + spans[(len(spans) - 1) // 2]) / (2 * reach)
