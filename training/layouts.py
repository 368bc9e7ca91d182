"""Fit what each clue to a layout is worth, so that the chances it gives are honest."""

from collections.abc import Iterable

import numpy as np

from bbcut.analysis import beats, timing
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.layouts import Layout
from bbcut.analysis.result import Stated
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ, prepare
from training.bounces import Bounce
from training.small_networks import fit_small_network

Example = tuple[Floats, np.ndarray]  # the clues of each layout of one file, and which of them are right


def is_right(layout: Layout, bounce: Bounce) -> bool:
    """Whether a layout has the bounce's metre and tempo, and its ends or else its downbeats."""
    true_beats = bounce.beat_seconds
    if layout.bar_beats != bounce.bar_beats or abs(layout.period_seconds / beats.typical_period(true_beats) - 1) > 0.06:
        return False
    if not bounce.beats:
        lines = beats.times_at(true_beats, bounce.bar_beats * np.arange(-4, len(true_beats)))
        return float(np.mean(np.abs(beats.nearest(lines, layout.downbeats) - layout.downbeats) < 0.07)) > 0.8
    ends = beats.times_at(true_beats, np.array([0, bounce.beats]))
    misses = np.abs(ends - [layout.span.start_seconds, layout.span.end_seconds])
    return layout.span.beats == bounce.beats and misses.max() < 0.06


def example(heard: Hearing, bounce: Bounce) -> Example | None:
    """The contest over one bounce; None if it has too few hits for one."""
    if not len(heard.sound.mono):
        return None
    onsets, has_hits = timing.timing_onsets(heard)
    if not has_hits or not (contest := timing.hold_contest(heard, onsets, Stated())).layouts:
        return None
    return contest.clues, np.array([is_right(layout, bounce) for layout in contest.layouts])


def fit(examples: list[Example], width: int = 8, decay: float = 2.0) -> dict[str, np.ndarray]:
    """Softmax regression over each file's layouts, with one more choice, of log odds 0, that none is right."""
    rows, right = (np.concatenate(part) for part in zip(*examples, strict=True))
    file = np.repeat(np.arange(len(examples)), [len(clues) for clues, _ in examples])
    none_right = np.bincount(file, right) == 0

    def loss(log_odds: Floats) -> tuple[float, Floats]:
        odds = np.exp(log_odds.astype(np.float64))
        total, wanted = np.bincount(file, odds) + 1, np.bincount(file, odds * right) + none_right
        return float(np.log(total / wanted).sum()), odds / total[file] - odds * right / wanted[file]

    return fit_small_network(rows, loss, width, decay, members=4)


def train(bounces: Iterable[Bounce]) -> dict[str, np.ndarray]:
    """The arrays of layouts.npz."""
    examples = (example(Hearing(prepare(bounce.mono, RATE_HZ)), bounce) for bounce in bounces)
    return fit([one for one in examples if one])
