"""Weigh the rival layouts of a file against each other, and against the chance that none of them is right."""

import numpy as np

from bbcut.analysis import bars, beats, candidates
from bbcut.analysis.candidates import Candidate
from bbcut.analysis.features import FRAME_RATE
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.layouts import BAR_LENGTHS, KINDS, Layout
from bbcut.analysis.network import small_network
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats, Indices, pick_peaks

_MAX_JUDGED_BEATS = 64  # of a long recording


def odds(rows: Floats) -> Floats:
    """The odds of each layout against none being right, from its row of `clues`."""
    return np.exp(small_network("layouts", rows).astype(np.float64))


def clues(heard: Hearing, onsets: Floats, strengths: Floats, found: list[Candidate], layout: Layout) -> Floats:
    """What speaks for or against a layout; training/layouts.py fits what it is worth."""
    span, period = layout.span, layout.period_seconds
    first = float(beats.counts_at(layout.beats, np.array([span.start_seconds]))[0])
    count = min(span.beats, layout.bar_beats * max(1, _MAX_JUDGED_BEATS // layout.bar_beats))
    row = beats.times_at(layout.beats, first + np.arange(max(2, np.ceil(count))))
    inside = (onsets > span.start_seconds - 0.03) & (onsets < row[0] + (count - 0.1) * period)
    values = [
        *_pattern(heard, layout, row, round(4 * count)),
        *_accents(heard, layout, row, count),
        *_fit(row, onsets[inside], strengths[inside], period),
        *_ends(heard, layout, onsets, strengths),
        *_standing(found, layout),
        *(layout.kind == kind for kind in KINDS),
        *(layout.bar_beats == length for length in BAR_LENGTHS[:4]),
        layout.bars < 1,
        layout.bars == 1,
        layout.bars in (2, 4, 8, 16),
        np.log2(min(span.beats, 32) / 8),
        np.log2(period / 0.5),
    ]
    return np.array(values, np.float32)


def _as_fours(sixteenths: int, bar_sixteenths: int) -> Indices:
    """The sixteenths that fill bars of any length out to 4/4, the only metre that the bar network knows."""
    order: list[int] = []
    for bar in range(0, sixteenths, bar_sixteenths):
        end = min(bar + bar_sixteenths, sixteenths)
        for start in range(bar, end, 16):
            if start == bar or end - start >= 8:  # what is missing is taken from half a bar before
                order += [step if step < end else start + step % 8 % (end - start) for step in range(start, start + 16)]
    return np.array(order)


def _pattern(heard: Hearing, layout: Layout, row: Floats, sixteenths: int) -> list[float]:
    """Whether the bar network takes the bars for real ones, and whether they repeat better than other lengths do."""
    row = row - heard.sound.origin_seconds
    bar_sixteenths = max(1, round(4 * layout.bar_beats))
    order = _as_fours(sixteenths, bar_sixteenths)
    truth, places = bars.judge(heard.table, heard.chroma, row, looped=layout.kind != "cut", order=order)
    counts = np.arange(len(places))
    by_phase = [places[counts, (counts + phase) % BEATS_PER_BAR].mean() for phase in range(BEATS_PER_BAR)]
    cells = bars.cells(heard.table, row).reshape(4 * len(row), -1)[:sixteenths]
    change = {lag: float(bars.distances(cells, lag).mean()) for lag in range(8, min(sixteenths - 7, 58), 2)}
    own = [value for lag, value in change.items() if lag in (bar_sixteenths, 2 * bar_sixteenths)]
    rest = [value for lag, value in change.items() if lag % bar_sixteenths]
    repetition = [0.0, 0.0, 0.0]
    if own and rest:
        repetition = [np.log((min(own) + 0.03) / (other + 0.03)) for other in (min(rest), np.median(rest))]
        repetition.append(np.log((own[0] + 0.03) / (change[16 if 16 in change else 8] + 0.03)))
    lead = by_phase[0] - max(by_phase[1:])
    return [np.clip(truth, -8, 8) / 4, max(by_phase[0], -5) / 2, np.clip(lead, -4, 4) / 2, *repetition]


def _accents(heard: Hearing, layout: Layout, row: Floats, count: float) -> list[float]:
    """What the frame network hears on the beats, on the bar lines and on each bar's second beat."""
    lines = np.arange(0, count, layout.bar_beats)
    counts = (lines[:, None] + np.arange(layout.bar_beats)).ravel()
    on_beats = heard.around("beat", beats.times_at(row, counts[counts < count]))
    ends = (beats.times_at(row, np.array([-0.1, count - 0.1])) - heard.sound.origin_seconds) * FRAME_RATE
    curve = heard.curve("beat")[max(0, int(ends[0])) : max(1, int(ends[1]))]
    energy = (on_beats**2).sum()
    explained = energy / max((curve[pick_peaks(curve, 0.1, 7)] ** 2).sum(), energy, 1e-6)
    ones, twos = beats.times_at(row, lines), beats.times_at(row, lines + 1)
    drums = [heard.around(name, times).mean() for name in ("downbeat", "kick", "snare") for times in (ones, twos)]
    return [on_beats.mean(), explained, heard.around("kick", ones[:1])[0], *drums]


def _fit(row: Floats, onsets: Floats, strengths: Floats, period: float) -> list[float]:
    """How much better than chance the onsets lie on sixteenths, and how many lie on beats and on eighths."""
    sixteenths = 4 * beats.counts_at(row, onsets)
    steps = np.rint(sixteenths - 0.1 * (np.floor(sixteenths) % 2))
    misses = (sixteenths - steps) * period / 4
    weights = (np.sqrt(strengths) + 1e-6) / (np.sqrt(strengths).sum() + 1e-6)
    odd = steps % 2 == 1
    if odd.any():
        misses[odd] -= np.clip(np.median(misses[odd]), 0, period / 12)  # swing
    ratios = [np.exp(-0.5 * (misses / width) ** 2) / (2.5 * width) * period / 4 for width in (0.004, 0.012)]
    fits = [weights @ np.log(0.15 + 0.85 * ratio) for ratio in ratios]
    return [*fits, weights @ (steps % 4 == 0), weights @ ~odd, min(len(onsets) / len(row), 6) / 4]


def _ends(heard: Hearing, layout: Layout, onsets: Floats, strengths: Floats) -> list[float]:
    """What lies before the span, in its last bar and after it, and whether its length suits the onsets' tempo."""
    sound, span, period = heard.sound, layout.span, layout.period_seconds
    before, after = (span.start_seconds - sound.attack_seconds) / period, (sound.seconds - span.end_seconds) / period
    left_out = onsets > span.end_seconds - 0.1 * period
    rest = (span.end_seconds - onsets[~left_out & (strengths > 0.1)].max(initial=span.start_seconds)) / period
    off_grid = abs(4 * before - round(4 * before))
    return [
        np.clip(before, -1, 4) / 2,
        off_grid * 2,
        min(abs(before), 0.25) * 4,
        np.clip(after, -1, 4) / 2,
        min(abs(after), 0.25) * 4,
        strengths[left_out].max(initial=0),
        min(rest, 6) / 2,
        min(abs(layout.line.period_seconds / period - 1) * 50, 2),
        layout.line.share,
    ]


def _standing(found: list[Candidate], layout: Layout) -> list[float]:
    """How the layout's tempo fared when the file was counted in fours."""
    alike = [other.score for other in found if abs(other.line.period_seconds / layout.period_seconds - 1) < 0.03]
    behind = min(max(other.score for other in found) - max(alike), 8) if alike else 8
    is_first = bool(found) and layout.counted is found[0]
    doubts = [candidates.certainty(found), layout.bar_certainty] if is_first else [0.5, 0.5]
    sureness = [np.log((chance + 0.01) / (1.01 - chance)) / 3 for chance in doubts]
    return [behind / 4, layout.counted is not None, is_first, *sureness]
