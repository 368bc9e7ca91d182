"""The rival ways of counting a recording: draw them up, rank them, and find the bar lines of the best."""

import math
from dataclasses import dataclass

import numpy as np

from bbcut.analysis import attacks, bars, beats, loops
from bbcut.analysis.features import FRAME_RATE
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats, Indices, pick_peaks
from bbcut.analysis.weights import load_model

_MAX_STEADY_SECONDS = 60  # the search for even beats grows with the square of the length
EDGE_SECONDS = 0.03  # a beat may be this early; one this near the end belongs to what was cut off
_LOOP_START_ODDS = 7.0  # log odds that a usual number of bars, cut on a beat, was cut on a downbeat
_SOUND_START_ODDS = 1.0  # and that a sound which starts on a beat starts on one
_FRAME_VOTE = 0.5  # the frame network's say in the downbeats, against the bar network's 1


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way of counting. Times are in the recording."""

    beats: Floats
    line: loops.Line
    loop: loops.Span | None  # if the file's ends suggest whole bars of it
    clues: Floats  # to its being the right one; training/calibration.py fits what each is worth in log odds
    evidence: Floats  # (beats, 4): the log probability of each place in the bar

    @property
    def is_usual_loop(self) -> bool:
        return self.loop is not None and self.loop.beats in loops.USUAL_BEATS

    @property
    def score(self) -> float:
        return float(self.clues @ load_model("calibration")["clues"])


def find_candidates(heard: Hearing, onsets: Floats, bpm: float | None = None) -> list[Candidate]:
    """Every plausible count, best first; at one tempo only if `bpm` is given."""
    sound = heard.sound
    weights = np.sqrt(attacks.strengths(sound.mono, onsets - sound.origin_seconds))
    guesses = [row for row in loops.length_guesses(sound) if not bpm or abs((row[1] - row[0]) * bpm / 60 - 1) < 0.04]
    found: list[Candidate] = []
    for index, row in enumerate(guesses + _heard_rows(heard, onsets, weights, bpm)):
        row = row[(row > sound.first_seconds - EDGE_SECONDS) & (row < sound.last_seconds - EDGE_SECONDS)]
        if len(row) < 2 or any(_same(row, other.beats) for other in found):
            continue
        line = loops.fit_line(row, onsets, weights)
        loop = loops.exact_loop(sound, line)
        if index < len(guesses) and not (loop and line.share > 0.6):
            continue  # the onsets do not bear this guess out
        loop = loop or loops.trimmed_loop(sound, line)
        found.append(_judged(heard, spanning(row, loop) if loop else row, line, loop))
    return _ranked(found)


def _ranked(found: list[Candidate]) -> list[Candidate]:
    """By score, except that at the winning tempo a loop is believed to start on a beat, as few are cut between two."""
    found = sorted(found, key=lambda candidate: -candidate.score)
    for candidate in found:
        same_tempo = abs(candidate.line.period_seconds / found[0].line.period_seconds - 1) < 0.01
        if candidate.is_usual_loop and same_tempo and candidate.score > found[0].score - _LOOP_START_ODDS:
            return [candidate, *(other for other in found if other is not candidate)]
    return found


def _heard_rows(heard: Hearing, onsets: Floats, weights: Floats, bpm: float | None) -> list[Floats]:
    """Beats followed at each likely tempo; and at the likeliest, even beats and the offbeats of both."""
    periods, origin = [60 / bpm] if bpm else _periods(heard), heard.sound.origin_seconds
    curve = heard.curve("beat") + 0.5 * heard.curve("downbeat") + 0.1 * heard.curve("onset")
    rows = [beats.track(curve, FRAME_RATE, period, onsets - origin) for period in periods]
    likeliest = rows[:1]
    if len(curve) < _MAX_STEADY_SECONDS * FRAME_RATE:
        even = [beats.steady(curve, FRAME_RATE, period, onsets - origin, weights) for period in periods[:2]]
        rows += even
        likeliest += even
    rows += [beats.times_at(row, np.arange(-0.5, len(row))) for row in likeliest if len(row) > 2]
    return [row + origin for row in rows]


def _periods(heard: Hearing) -> list[float]:
    periods = beats.likely_periods(heard.curve("beat") + 0.2 * heard.curve("onset"), FRAME_RATE, 3)
    for period in [periods[0] * 2, periods[0] / 2] if periods else []:
        is_new = all(abs(period / other - 1) > 0.04 for other in periods)
        if is_new and beats.SLOWEST_BPM <= 60 / period <= beats.FASTEST_BPM:
            periods.append(period)
    return periods


def spanning(row: Floats, span: loops.Span) -> Floats:
    """A span's beats: even ones, unless the drummer strays from those."""
    counts = np.arange(max(2, math.ceil(span.beats)), dtype=float)
    even = span.start_seconds + counts * ((span.end_seconds - span.start_seconds) / span.beats)
    played = beats.times_at(row, counts + np.rint(beats.counts_at(row, even[:1])))
    return even if span.beats <= 16 or np.abs(played - even).mean() < 0.015 else np.r_[even[0], played[1:]]


def _same(first: Floats, second: Floats) -> bool:
    shared = np.abs(beats.nearest(first, second) - second) < 0.045
    return abs(len(first) - len(second)) <= 1 and float(shared.mean()) > 0.87


def place_evidence(heard: Hearing, row: Floats, *, looped: bool) -> tuple[float, Floats]:
    """The log odds that `row` is the true beats, and each beat's evidence for the four places in the bar."""
    odds, evidence = bars.judge(heard.table, heard.chroma, row - heard.sound.origin_seconds, looped=looped)
    on_downbeats = heard.around("downbeat", row).clip(0.02, 0.98)
    evidence[:, 0] += _FRAME_VOTE * np.log(on_downbeats / (1 - on_downbeats))
    return odds, evidence


def _judged(heard: Hearing, row: Floats, line: loops.Line, loop: loops.Span | None) -> Candidate:
    odds, evidence = place_evidence(heard, row, looped=bool(loop))
    on_beats = heard.around("beat", row)
    curve = heard.curve("beat")
    peaks = curve[pick_peaks(curve, 0.1, 7)]
    explained = (on_beats**2).sum() / max((peaks**2).sum(), (on_beats**2).sum(), 1e-6)
    is_loop = loop is not None and line.share > 0.5
    clues = [odds, on_beats.mean(), explained, line.share, is_loop, is_loop and len(row).bit_count() == 1]
    return Candidate(row, line, loop, np.array(clues, float), evidence)


def places_in_bar(heard: Hearing, candidate: Candidate) -> tuple[Indices, float]:
    """Each beat's place in its bar, from 0, and the probability that this is right."""
    count = np.arange(len(candidate.beats))
    evidence = candidate.evidence.copy()
    if candidate.loop or abs(candidate.beats[0] - heard.sound.attack_seconds) < EDGE_SECONDS:
        odds = _LOOP_START_ODDS if candidate.is_usual_loop else _SOUND_START_ODDS
        evidence[count[:64], count[:64] % BEATS_PER_BAR] += odds
    return bars.count_places(evidence)


def certainty(found: list[Candidate]) -> float:
    """The probability that the first candidate is right: against its rivals, and against there being no pulse."""
    best = found[0]
    rivals = [other.score - best.score for other in found[1:] if not _same(other.beats, best.beats)]
    pulse = min(1.0, best.clues[1] / 0.45) / (1 + np.exp(-best.clues[0] - 2))
    return float(pulse / (1 + np.exp(rivals).sum()))
