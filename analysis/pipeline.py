"""`analyze`: the stages in order."""

from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis import attacks, bars, beats, candidates, hockman, loops
from bbcut.analysis.drums import find_hits
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.onsets import find_onsets, spaced
from bbcut.analysis.result import BEATS_PER_BAR, Analysis
from bbcut.analysis.signal import Floats, Indices
from bbcut.analysis.sound import Sound, prepare
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_BPM, MIN_BPM

ONSET_METHODS = ("network", "flux")
DOWNBEAT_METHODS = ("network", "hockman")
DRUM_METHODS = ("network", "nmf")

_MIN_ONSETS = 4
_SURE = 0.5
_GUESS = 0.15
_NO_PULSE = 0.03


def analyze(
    samples: NDArray,
    rate: float,
    *,
    bpm: float | None = None,
    downbeat_seconds: float | None = None,
    sensitivity: float = 0.5,
    min_slice_seconds: float = 0.03,
    onset_method: str = "network",
    downbeat_method: str = "network",
    drum_method: str = "network",
) -> Analysis:
    """Find the tempo, bars and hits of (frames,) or (frames, channels) samples.

    `bpm` and `downbeat_seconds` are taken as true where given. `sensitivity`, from 0 to 1, and `min_slice_seconds`
    decide which onsets are reported, and never change the tempo or the bars.
    """
    _check_method("onset", onset_method, ONSET_METHODS)
    _check_method("downbeat", downbeat_method, DOWNBEAT_METHODS)
    _check_method("drum", drum_method, DRUM_METHODS)
    _check_number("sensitivity", sensitivity, 0, 1)
    _check_number("minimum slice length in seconds", min_slice_seconds, 0, np.inf)
    if bpm is not None:
        _check_number("tempo", bpm, MIN_BPM, MAX_BPM)
    sound = prepare(samples, rate)
    if downbeat_seconds is not None:
        _check_number("downbeat's time in seconds", downbeat_seconds, 0, sound.seconds)
    if not len(sound.mono):
        return _without_pulse(sound, bpm, downbeat_seconds, "The audio is silent.")

    heard = Hearing(sound)
    onsets = find_onsets(heard)
    timing = _timing(heard, onsets, bpm, downbeat_seconds, downbeat_method)
    if (onset_method, sensitivity) != ("network", 0.5):
        onsets = find_onsets(heard, onset_method, sensitivity)
    strengths = attacks.strengths(sound.mono, onsets - sound.origin_seconds)
    kept = spaced(onsets, strengths, min_slice_seconds)
    return replace(
        timing,
        onsets=tuple(onsets[kept].tolist()),
        strengths=tuple(strengths[kept].tolist()),
        hits=find_hits(heard, onsets[kept], drum_method),
    )


def _check_method(stage: str, name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        raise BBCutError(f"There is no {stage} method {brief(name)}; {suggest(str(name), known)}")


def _check_number(what: str, value: float, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= value <= high:
        allowed = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
        raise BBCutError(f"The {what} is {brief(value)}; give a number {allowed}.")


def _timing(heard: Hearing, onsets: Floats, bpm: float | None, downbeat: float | None, method: str) -> Analysis:
    sound = heard.sound
    has_hits = len(onsets) >= _MIN_ONSETS
    if not has_hits:  # a voice or a synthesiser may keep time with no attack that the network knows
        onsets = find_onsets(heard, "flux")
    if len(onsets) < _MIN_ONSETS:
        return _without_pulse(sound, bpm, downbeat, "There are too few hits to find a tempo.")
    found = candidates.find_candidates(heard, onsets, bpm)
    pulse = candidates.certainty(found) if found else 0.0
    if not found or (pulse < _NO_PULSE and not bpm):
        return _without_pulse(sound, bpm, downbeat, "The hits follow no steady pulse.")
    candidate = found[0]
    places, bar_certainty = candidates.places_in_bar(heard, candidate)
    if downbeat is not None:
        (candidate, places), bar_certainty = candidates.through(candidate, downbeat), 1.0
    elif method == "hockman":
        theirs = hockman.places_in_bar(sound.mono, candidate.beats - sound.origin_seconds)
        # The paper's method has no confidence of its own, so it gets the network's as far as the two agree.
        places, bar_certainty = theirs, bar_certainty * float(np.mean(theirs == places))
    confidence = (1.0 if bpm else pulse) * bar_certainty
    doubt = "The tempo is uncertain" if not bpm and pulse < bar_certainty else "The first beat of the bar is uncertain"
    if not has_hits:
        confidence, doubt = min(confidence, _GUESS), "There are no clear hits, so the tempo is a guess"
    elif odd := bars.odd_bar(heard.table, candidate.beats - sound.origin_seconds):
        confidence, doubt = min(confidence, _GUESS), f"The pattern repeats every {odd} beats, which is not 4/4"
    counted = _counted(sound, candidate, places, downbeat)
    tempo = float(bpm or counted.bpm or 0)
    return replace(
        counted,
        bpm=tempo,
        alternatives=(tempo / 2, tempo * 2),
        confidence=confidence,
        message="" if confidence >= _SURE else f"{doubt}.",
    )


def _counted(sound: Sound, candidate: candidates.Candidate, places: Indices, start: float | None) -> Analysis:
    """The beats, and the span to loop: the whole of a loop, or else the whole bars from the first downbeat."""
    row, line = candidate.beats, candidate.line
    loop = candidate.loop if places[0] == 0 else None
    if loop is None and start is None:  # the downbeat nearest the start may have been trimmed away
        opening = beats.times_at(row, np.array([-places[0], -places[0] % BEATS_PER_BAR], float))
        loop = loops.rough_loop(sound, line, float(opening[np.abs(opening - sound.first_seconds).argmin()]))
    elif loop is None and start is not None and (loop := loops.rough_loop(sound, line, start)):
        loop = loops.Span(start, start + loop.end_seconds - loop.start_seconds, loop.beats)
    if loop:
        span, row, places = loop, candidates.spanning(row, loop), np.arange(loop.beats) % BEATS_PER_BAR
        period = (loop.end_seconds - loop.start_seconds) / loop.beats
    else:
        first = int(np.argmax(places == 0) if start is None else np.abs(row - start).argmin())
        span = loops.whole_bars(sound, row, first)
        period = line.period_seconds if line.share > 0.5 else beats.typical_period(row)
    inside = (row > -candidates.EDGE_SECONDS) & (row < sound.seconds)
    row, places = row[inside].clip(0), places[inside]
    return Analysis(
        bpm=60 / period,
        bars=max(1, span.beats // BEATS_PER_BAR),
        beats=tuple(row.tolist()),
        downbeats=tuple(row[places == 0].tolist()),
        is_loop=loop is not None,
        start_seconds=span.start_seconds,
        end_seconds=span.end_seconds,
        span_beats=span.beats,
    )


def _without_pulse(sound: Sound, bpm: float | None, downbeat: float | None, message: str) -> Analysis:
    """No tempo, unless one was given: then even beats, with no confidence."""
    if bpm is None:
        return Analysis(end_seconds=sound.seconds, message=message)
    start, period = downbeat or 0.0, 60 / bpm
    count = max(1, round((sound.seconds - start) / period))
    row = (start + period * np.arange(count)).tolist()
    return Analysis(
        bpm=float(bpm),
        alternatives=(bpm / 2, bpm * 2),
        bars=max(1, count // BEATS_PER_BAR),
        beats=tuple(row),
        downbeats=tuple(row[::BEATS_PER_BAR]),
        start_seconds=start,
        end_seconds=start + count * period,
        span_beats=count,
        message=message,
    )
