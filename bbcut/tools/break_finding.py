"""Digging breaks out of a whole record: the bars in which the drums play alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import numpy as np

from bbcut.analysis import Analysis, analyze, drums_alone
from bbcut.analysis.beats import counts_at, times_at
from bbcut.analysis.signal import Floats, to_mono
from bbcut.breaks.findings import Findings
from bbcut.breaks.loading import break_from_findings
from bbcut.breaks.options import SourceOptions
from bbcut.core.breaks import Break
from bbcut.core.signatures import beats_in_bar, parse_signature
from bbcut.core.storage import PathLike
from bbcut.files.reading import Audio, read_audio

HOP_SECONDS = 0.25

_MAX_RECORD_SECONDS = 60 * 60
_WINDOW_SECONDS = 1.0
_MARGIN_SECONDS = 0.35  # heard on either side of a stretch, whose ends are known only to about that
_MIN_STRETCH_SECONDS = 1.2  # a bar at 200 bpm
_EDGE_SECONDS = 0.07  # of what comes before or after a bar is smeared into it
_EARLY_SECONDS = 0.03  # a bar's first hit may be this far ahead of its line
_FAINT = 0.05  # an onset's strength
_ALONE = 0.5
_NEVER, _DOUBTFUL, _CERTAIN = -1000.0, -1.0, 2.0  # in log odds that the drums are alone
_PURITY_RANGE = 2.0  # how far below a break's best bars another may be, and still add to it
_MIN_SCORE = 0.3
_LENGTH_WORTH = {1: 0.6, 2: 0.85, 3: 0.9}  # in bars; four or more are worth 1


@dataclass(frozen=True, kw_only=True)
class FoundBreak:
    """Whole bars of drums alone. Times are seconds from the start of the record."""

    start: float
    end: float
    bpm: float
    bars: int
    score: float  # 0 to 1: how surely the drums are alone, how steady and full their beat is, and how long
    loop: Break = field(repr=False)  # those bars, cut to loop and sliced


def find_breaks(record: PathLike) -> list[FoundBreak]:
    """The breaks in an audio file, best first; none if the drums never play a bar alone.

    >>> best = find_breaks("record.flac")[0]  # doctest: +SKIP
    >>> bbcut.render(best.loop, "cut.wav", bpm=170)  # doctest: +SKIP
    """
    return search(read_record(record))[0]


def read_record(path: PathLike) -> Audio:
    """A record may be longer than a source: the side of an LP often is."""
    return read_audio(path, max_seconds=_MAX_RECORD_SECONDS)


def search(audio: Audio) -> tuple[list[FoundBreak], Floats]:
    """The breaks, best first, and the chance that the drums are alone at every HOP_SECONDS."""
    frames = drums_alone.frame_features(to_mono(audio.samples), audio.rate)
    centres = np.arange(0, audio.seconds, HOP_SECONDS)
    starts = np.clip(centres - _WINDOW_SECONDS / 2, 0, max(0, audio.seconds - _WINDOW_SECONDS))
    curve = _chance(drums_alone.log_odds(frames, starts, starts + _WINDOW_SECONDS))
    breaks: list[FoundBreak] = []
    for start, end in _stretches(curve):
        if end - start >= min(_MIN_STRETCH_SECONDS, audio.seconds):
            breaks += _breaks_between(audio, frames, max(0, start - _MARGIN_SECONDS), end + _MARGIN_SECONDS)
    return sorted(breaks, key=lambda found: -found.score), curve


def _chance(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _runs(flags: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first index of each run of true values, and the one after its last."""
    for is_true, run in groupby(range(len(flags)), key=flags.__getitem__):
        if is_true:
            indices = list(run)
            yield indices[0], indices[-1] + 1


def _stretches(curve: Floats) -> Iterator[tuple[float, float]]:
    """Where the drums are alone, give or take a doubtful moment."""
    is_alone = curve > _ALONE
    bridged = is_alone.copy()
    for first, last in _runs(~is_alone):
        bridged[first:last] = first > 0 and last < len(curve) and (last - first) * HOP_SECONDS <= _WINDOW_SECONDS
    for first, last in _runs(bridged):
        yield first * HOP_SECONDS - _WINDOW_SECONDS / 2, (last - 1) * HOP_SECONDS + _WINDOW_SECONDS / 2


def _breaks_between(audio: Audio, frames: Floats, start: float, end: float) -> Iterator[FoundBreak]:
    first_frame = round(start * audio.rate)
    part = Audio(audio.samples[first_frame : round(end * audio.rate)], audio.rate, speaker_mask=audio.speaker_mask)
    offset = first_frame / audio.rate
    heard = analyze(part.samples, part.rate)
    if len(heard.beats) < 2:
        return
    lines = _bar_lines(heard, part.seconds)
    if len(lines) < 2:
        return
    alone = np.where(_is_played(heard, lines), _bar_log_odds(frames, offset + lines), _NEVER)
    for first, last in _purest_runs(alone):
        bars = last - first
        steadiness = 0.6 + 0.4 * heard.confidence
        score = float(_chance(alone[first:last].mean())) * steadiness * _fullness(heard, lines[first], lines[last])
        score *= _LENGTH_WORTH.get(bars, 1)
        if score >= _MIN_SCORE:
            loop = _as_loop(part, heard, float(lines[first]), float(lines[last]), bars)
            begins = offset + loop.offset_seconds
            name = f"{Path(audio.path or 'record').stem} at {begins:.1f} s"
            loop = replace(loop, name=name, offset_seconds=begins, summary=f"{name}: a break at {loop.bpm:.1f} bpm.")
            yield FoundBreak(
                start=max(0, begins), end=begins + loop.seconds, bpm=loop.bpm, bars=bars, score=score, loop=loop
            )


def _bar_log_odds(frames: Floats, lines: Floats) -> Floats:
    """That the drums are alone in each bar. Its worse half counts too, as the band may come back on the third beat."""
    starts, middles, ends = lines[:-1] + _EDGE_SECONDS, (lines[:-1] + lines[1:]) / 2, lines[1:] - _EDGE_SECONDS
    halves = drums_alone.log_odds(frames, starts, middles), drums_alone.log_odds(frames, middles, ends)
    return (drums_alone.log_odds(frames, starts, ends) + np.minimum(*halves)) / 2


def _purest_runs(log_odds: Floats) -> Iterator[tuple[int, int]]:
    """Runs of bars, each judged against the best two that are left.

    So loud drums over a quiet band are not joined to the break beside them, and one doubtful bar does not split it.
    """
    left = log_odds.astype(np.float64)
    while left.max() > 0:
        best = ((left[1:] + left[:-1]) / 2).max(initial=_NEVER)
        gains = np.r_[0, np.cumsum(left - np.clip(best - _PURITY_RANGE, _DOUBTFUL, _CERTAIN))]
        last = int((gains - np.minimum.accumulate(gains)).argmax())
        first = int(gains[: last + 1].argmin())
        yield first, last
        left[max(first - 1, 0) : last + 1] = _NEVER


def _bar_lines(heard: Analysis, seconds: float) -> Floats:
    """All those inside the audio, the one that closes the last bar included."""
    beats, bar_beats = np.array(heard.beats), float(beats_in_bar(parse_signature(heard.metre)))
    if not heard.downbeats:
        return beats[:0]
    first, last = counts_at(beats, np.array([heard.downbeats[0], heard.downbeats[-1]]))
    before, after = times_at(beats, np.array([first - bar_beats])), times_at(beats, np.array([last + bar_beats]))
    lines = np.r_[before, heard.downbeats, after]
    lines = lines[(lines > -_EARLY_SECONDS) & (lines < seconds + _EARLY_SECONDS)]
    # Where the count slipped a bar is short or long; the longest run without one is kept.
    is_whole = np.abs(np.diff(counts_at(beats, lines)) - bar_beats) < 0.3
    start, end = max(_runs(is_whole), key=lambda run: run[1] - run[0], default=(0, 0))
    return lines[start : end + 1]


def _is_played(heard: Analysis, lines: Floats) -> np.ndarray:
    """For each bar, whether it has hits in both halves, which silence, noise and a last ringing cymbal do not."""
    halves = np.interp(np.arange(0, len(lines) - 0.9, 0.5), np.arange(len(lines)), lines)
    onsets = np.array(heard.onsets)[np.array(heard.strengths) > _FAINT]
    counts = np.histogram(onsets + _EARLY_SECONDS, halves)[0]
    return (counts[::2] > 0) & (counts[1::2] > 0)


def _fullness(heard: Analysis, start: float, end: float) -> float:
    """A beat with both kick and snare is worth more than a count-in on the hats, or a roll."""
    drums = {hit.drum for hit in heard.hits if start < hit.time + _EARLY_SECONDS < end}
    return (0.25, 0.6, 1.0)[len(drums & {"kick", "snare"})]


def _as_loop(part: Audio, heard: Analysis, start: float, end: float, bars: int) -> Break:
    span = replace(heard, start_seconds=start, end_seconds=end, is_loop=False, tail_seconds=0.0)
    beats = Fraction(bars * beats_in_bar(parse_signature(heard.metre)))
    return break_from_findings(part, Findings(analysis=span, beats=beats, tempo_origin="analysis"), SourceOptions(), "")
