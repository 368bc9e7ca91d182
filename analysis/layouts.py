"""How bars may lie in a file: filling it, after a pickup, before a tail, or cut from a longer recording."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bbcut.analysis import beats, candidates, loops
from bbcut.analysis.bars import count_places
from bbcut.analysis.candidates import Candidate
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.loops import Span
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats, Indices
from bbcut.analysis.sound import Sound

KINDS = ("exact", "trimmed", "cut", "pickup", "tail")
BAR_LENGTHS = (4.0, 3.0, 3.5, 5.0, 2.5, 4.5, 7.0)  # in beats: the metres that can be heard

_BAR_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)
_MAX_LOOP_BEATS = 128
_ON_HIT_SECONDS = 0.035
_MIN_TAIL_BEATS = 0.6  # less is a bad trim
_LAST_HIT_STRENGTHS = (0.04, 0.35)  # the playing ends at the last hit, or the last that is too strong to be an echo
_MIN_SHARE = 0.6  # of the onsets, that must lie on a guess's sixteenths


@dataclass(frozen=True, eq=False)
class Layout:
    """One account of a file. Times are in the recording."""

    kind: str  # one of KINDS
    span: Span
    bar_beats: float
    beats: Floats  # quarter notes; those of a loop start with its span
    downbeats: Floats
    line: loops.Line
    counted: Candidate | None = None  # if the bars are simply those that this candidate counts, in fours
    bar_certainty: float = 1.0  # of that count

    @property
    def bars(self) -> float:
        return self.span.beats / self.bar_beats

    @property
    def metre(self) -> str:
        return f"{self.bar_beats:g}/4" if self.bar_beats % 1 == 0 else f"{2 * self.bar_beats:g}/8"

    @property
    def period_seconds(self) -> float:
        if self.kind != "cut":
            return (self.span.end_seconds - self.span.start_seconds) / self.span.beats
        return self.line.period_seconds if self.line.share > 0.5 else beats.typical_period(self.beats)

    @property
    def bpm(self) -> float:
        return 60 / self.period_seconds

    def has_tempo_of(self, other: "Layout") -> bool:
        return abs(self.bpm / other.bpm - 1) < 0.02

    def loops_from(self, seconds: float) -> bool:
        return self.kind != "cut" and abs(self.span.start_seconds - seconds) < 0.045

    def agrees_with(self, other: "Layout") -> bool:
        """Whether the two would be played alike."""
        ends = (self.span.start_seconds - other.span.start_seconds, self.span.end_seconds - other.span.end_seconds)
        return (self.bar_beats, self.span.beats) == (other.bar_beats, other.span.beats) and max(map(abs, ends)) < 0.06


def looping(kind: str, span: Span, bar_beats: float, row: Floats, line: loops.Line) -> Layout:
    """A loop, whose beats are even unless the drummer of `row` strays from those."""
    row = candidates.spanning(row, span)
    return Layout(kind, span, bar_beats, row, beats.times_at(row, np.arange(0, span.beats, bar_beats)), line)


def in_fours(sound: Sound, candidate: Candidate, places: Indices, certainty: float) -> Layout:
    """The whole of a loop, or else the whole bars from the first downbeat, as the candidate counts them."""
    row, line = candidate.beats, candidate.line
    loop = candidate.loop if places[0] == 0 else None
    if loop is None:  # the downbeat nearest the start may have been trimmed away
        opening = beats.times_at(row, np.array([-places[0], -places[0] % BEATS_PER_BAR], float))
        loop = loops.rough_loop(sound, line, float(opening[np.abs(opening - sound.first_seconds).argmin()]))
    if loop:
        kind = "exact" if loop == loops.exact_loop(sound, line) else "trimmed"
        return replace(looping(kind, loop, BEATS_PER_BAR, row, line), counted=candidate, bar_certainty=certainty)
    span = loops.whole_bars(sound, row, int(np.argmax(places == 0)))
    return Layout("cut", span, BEATS_PER_BAR, row, row[places == 0], line, candidate, certainty)


def through(sound: Sound, layout: Layout, downbeat_seconds: float) -> Layout:
    """The layout with its span starting where the user put a bar line."""
    if layout.loops_from(downbeat_seconds) and abs(layout.span.start_seconds - downbeat_seconds) < 0.002:
        return layout
    row, line = layout.beats, layout.line
    count = float(beats.counts_at(row, np.array([downbeat_seconds]))[0])
    before = max(0, -round(count))
    counts = np.arange(-before, max(len(row), round(count) + 2))  # it takes two beats to make a period
    near_a_beat = abs(count - round(count)) * line.period_seconds < 0.05
    row = beats.times_at(row, counts + (0.0 if near_a_beat else count - round(count)))
    row[round(count) + before] = downbeat_seconds
    loop = layout.span if layout.loops_from(downbeat_seconds) else None
    if loop is None and layout.bar_beats == BEATS_PER_BAR:
        loop = loops.rough_loop(sound, line, downbeat_seconds)
    if loop is None:
        return cut_from(sound, row, line, round(count) + before, layout.bar_beats)
    span = Span(downbeat_seconds, downbeat_seconds + loop.end_seconds - loop.start_seconds, loop.beats)
    return looping("tail" if layout.kind == "tail" else "trimmed", span, layout.bar_beats, row, line)


def recounted(sound: Sound, layout: Layout, bar_beats: float) -> Layout:
    """The same start with bars of another length. A loop stays whole, even if its last bar does not."""
    if layout.kind != "cut":
        return looping(layout.kind, layout.span, bar_beats, layout.beats, layout.line)
    first = round(float(beats.counts_at(layout.beats, np.array([layout.span.start_seconds]))[0]))
    return cut_from(sound, layout.beats, layout.line, first, bar_beats)


def cut_from(sound: Sound, row: Floats, line: loops.Line, first: float, bar_beats: float) -> Layout:
    """The whole bars of any length from the count `first` of a row of beats."""
    lines = beats.times_at(row, np.arange(first % bar_beats, len(row) - 0.9, bar_beats))
    span = loops.whole_bars(sound, row, first, bar_beats)
    return Layout("cut", span, bar_beats, row, lines[lines < sound.seconds], line)


def others(
    heard: Hearing, onsets: Floats, strengths: Floats, found: list[Candidate], bpm: float | None, stated: float | None
) -> Iterator[Layout]:
    """What counting in fours does not offer. `stated` is the length of a bar in beats, if it is known."""
    sound, lengths = heard.sound, (stated,) if stated else BAR_LENGTHS
    yield from _filling(sound, onsets, np.sqrt(strengths), bpm, stated)
    for candidate in found:
        if len(candidate.beats) <= _MAX_LOOP_BEATS and candidate.line.share > _MIN_SHARE:
            yield from _after_a_pickup(sound, onsets, candidate, stated or BEATS_PER_BAR)
            yield from _before_a_tail(heard, onsets, strengths, candidate, lengths[:4])
    if found and (stated or not found[0].is_usual_loop):
        yield from _cut_in_other_metres(heard, found[0], stated)


def _filling(
    sound: Sound, onsets: Floats, weights: Floats, bpm: float | None, stated: float | None
) -> Iterator[Layout]:
    """Whole bars, or half of one, that fill the file at a tempo that the onsets bear out."""
    start, length = sound.attack_seconds, sound.last_seconds - sound.attack_seconds
    counts: dict[float, list[float]] = {} if stated not in (None, BEATS_PER_BAR) else {2.0: [BEATS_PER_BAR]}
    for bar_beats in (stated,) if stated else BAR_LENGTHS:
        for bars in range(1, 33) if stated else _BAR_COUNTS:
            counts.setdefault(bars * bar_beats, []).append(bar_beats)
    for count, bar_lengths in counts.items():
        tempo = 60 * count / length
        if count < 2 or not (abs(tempo / bpm - 1) < 0.04 if bpm else beats.SLOWEST_BPM <= tempo <= beats.FASTEST_BPM):
            continue
        row = start + np.arange(math.ceil(count)) * length / count
        if count <= _MAX_LOOP_BEATS and (line := loops.fit_line(row, onsets, weights)).share > _MIN_SHARE:
            span = loops.exact_loop(sound, line, count)
            if count == 2 and not span and start < loops.TIGHT_START_SECONDS:  # too few hits to measure the tempo by
                span = Span(0.0, sound.seconds, count)
            if span and span.beats == count:
                yield from (looping("exact", span, bar_beats, row, line) for bar_beats in bar_lengths)


def _after_a_pickup(sound: Sound, onsets: Floats, candidate: Candidate, bar_beats: float) -> Iterator[Layout]:
    """Whole bars that end with the file, and so start some way into it."""
    row, line = candidate.beats, candidate.line
    is_padded = sound.seconds - sound.last_seconds > 0.002 and sound.first_seconds > 0.002
    for end in (sound.release_seconds, sound.seconds) if is_padded else (sound.seconds,):
        first, last = beats.counts_at(row, np.array([sound.attack_seconds, end])).tolist()
        count = bar_beats * math.floor((last - first - 0.15) / bar_beats)
        on_grid = round(2 * last) / 2
        if count >= 2 and count / bar_beats in (1, 2, 3, 4, 8, 16) and abs(last - on_grid) < 0.14:
            start = _on_a_hit(onsets, float(beats.times_at(row, np.array([on_grid - count]))[0]))
            yield looping("pickup", Span(start, end, count), bar_beats, row, line)


def _on_a_hit(onsets: Floats, seconds: float) -> float:
    hit = float(beats.nearest(onsets, np.array([seconds]))[0])
    return hit if abs(hit - seconds) < _ON_HIT_SECONDS else seconds


def _before_a_tail(
    heard: Hearing, onsets: Floats, strengths: Floats, candidate: Candidate, bar_lengths: tuple[float, ...]
) -> Iterator[Layout]:
    """Whole bars up to the last hit, from the first sound or the first downbeat, with more of the file after them."""
    sound, row, line = heard.sound, candidate.beats, candidate.line
    last_hits = {float(onsets[strengths >= least][-1]) for least in _LAST_HIT_STRENGTHS}
    if sound.seconds - min(last_hits) < _MIN_TAIL_BEATS * line.period_seconds:
        return
    opening = sound.attack_seconds if sound.attack_seconds >= loops.TIGHT_START_SECONDS else 0.0
    on_a_beat = abs(line.nearest_beat(opening) - opening) < max(0.05, 0.12 * line.period_seconds)
    starts = [(opening, length) for length in bar_lengths if on_a_beat]
    # After a pickup, neither the file's start nor its length says anything of where the bars begin.
    played_row = row[row < max(last_hits) + line.period_seconds / 2]
    if len(played_row) >= BEATS_PER_BAR:
        places = count_places(candidates.place_evidence(heard, played_row, looped=False)[1])[0]
        downbeat = _on_a_hit(onsets, float(row[np.argmax(places == 0)]))
        if downbeat - opening > 0.06:
            starts.append((downbeat, bar_lengths[0]))
    for start, bar_beats in starts:
        played = beats.counts_at(row, np.array(sorted(last_hits))) - beats.counts_at(row, np.array([start]))
        # A hit on a bar line may open a bar, or close the last.
        for bars in sorted({math.ceil((count + slack) / bar_beats) for count in played for slack in (0.1, -0.1)}):
            if bars in _BAR_COUNTS and bars * bar_beats >= 2:
                span = loops.tailed_loop(sound, row, line, start, bars * bar_beats)
                if sound.seconds - span.end_seconds > _MIN_TAIL_BEATS * line.period_seconds:
                    yield looping("tail", span, bar_beats, row, line)


def _cut_in_other_metres(heard: Hearing, candidate: Candidate, stated: float | None) -> Iterator[Layout]:
    """A longer recording, counted from the place in its bars that most sounds like a downbeat."""
    row = candidate.beats
    for bar_beats in (stated,) if stated else BAR_LENGTHS[:4]:
        if bar_beats == BEATS_PER_BAR or len(row) < (1 if stated else 3) * bar_beats + 1:
            continue
        firsts = np.arange(0, bar_beats, 0.5 if bar_beats % 1 else 1)
        layouts = [cut_from(heard.sound, row, candidate.line, first, bar_beats) for first in firsts.tolist()]
        support = [
            (heard.around("downbeat", layout.downbeats) + 0.3 * heard.around("kick", layout.downbeats)).mean()
            for layout in layouts
        ]
        yield layouts[int(np.argmax(support))]
