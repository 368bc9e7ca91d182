"""From a frame near an onset to the sample where its attack starts, and how hard it was struck."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcut.analysis.signal import Floats, Indices
from bbcut.analysis.sound import RATE_HZ

_REACH = round(0.012 * RATE_HZ)  # how far an onset may move
_CONTEXT = round(0.008 * RATE_HZ)  # heard beyond that, to know the level before and after
_ORDER = 8  # of the linear predictor
_MIN_RISE = 2.2  # in power; noise alone can rise by less
_EARLIER_RISE = 10.0  # a rise in power this large, just before the main one, is the true start
_STRENGTH_WINDOW = round(0.03 * RATE_HZ)


def refine(mono: Floats, seconds: Floats) -> Floats:
    """Each time moved to the nearby point where the signal's power most plausibly steps up."""
    half = _REACH + _CONTEXT
    starts = np.rint(seconds * RATE_HZ).astype(int) - half
    surprise = np.concatenate([_surprise(mono, block) for block in np.array_split(starts, len(starts) // 64 + 1)])
    found = np.full(len(starts), half)
    # A dull kick under a bright tail surprises little, but still shows in the plain waveform.
    for signal in (_windows(mono, starts, 2 * half), surprise):
        power = signal.astype(np.float64) ** 2
        sums = np.cumsum(power + 1e-3 * power.mean(axis=1, keepdims=True) + 1e-14, axis=1)
        main, rise = _step_up(sums, np.full(len(starts), 2 * half))
        earlier, earlier_rise = _step_up(sums, main)
        found = np.where(rise > _MIN_RISE, np.where(earlier_rise > _EARLIER_RISE, earlier, main), found)
    return (starts + found) / RATE_HZ


def _surprise(mono: Floats, starts: Indices) -> Floats:
    """Each window less what the sound before it predicts, so that no ringing kick or cymbal hides the next stroke."""
    size, lead = 2 * (_REACH + _CONTEXT), _CONTEXT + _ORDER
    windows = _windows(mono, starts - lead, lead + size).astype(np.float64)
    lagged = sliding_window_view(windows, _ORDER + 1, axis=1)
    past = np.ascontiguousarray(lagged[:, : 2 * _CONTEXT])
    products = past.transpose(0, 2, 1) @ past
    damping = 0.05 * (np.diff(windows) ** 2).mean(axis=1)[:, None, None] + 1e-9
    predictor = np.linalg.solve(products[:, :-1, :-1] + damping * np.eye(_ORDER), products[:, :-1, -1:])
    return lagged[:, -size:, -1] - (lagged[:, -size:, :-1] @ predictor)[..., 0]


def _step_up(sums: Floats, ends: Indices) -> tuple[Indices, Floats]:
    """The likeliest split of each row, up to its end, into a quieter then a louder part; and their power ratio."""
    rows = np.arange(len(sums))
    splits = np.arange(_CONTEXT, _CONTEXT + 2 * _REACH, 2)
    remaining = ends[:, None] - splits
    before = sums[:, splits - 1] / splits
    after = np.maximum(sums[rows, ends - 1, None] - sums[:, splits - 1], 1e-20) / np.maximum(remaining, 1)
    cost = np.where((after > before) & (remaining >= 16), splits * np.log(before) + remaining * np.log(after), np.inf)
    best = cost.argmin(axis=1)
    return splits[best], np.where(np.isfinite(cost[rows, best]), after[rows, best] / before[rows, best], 0.0)


def strengths(mono: Floats, seconds: Floats) -> Floats:
    """The level just after each onset, from 0 to 1 for the strongest, with highs lifted much as the ear lifts them."""
    windows = _windows(mono, np.rint(seconds * RATE_HZ).astype(int), _STRENGTH_WINDOW)
    levels = np.sqrt((windows**2).mean(axis=1) + 4 * (np.diff(windows) ** 2).mean(axis=1))
    return levels / levels.max(initial=1e-9)


def _windows(mono: Floats, starts: Indices, size: int) -> Floats:
    return mono.take(starts[:, None] + np.arange(size), mode="clip")
