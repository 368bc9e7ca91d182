"""Which tempo counts: the user's, then a tag's or the name's if the audio agrees, then the analysis's."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from bbcut.analysis import Analysis
from bbcut.breaks.corrections import Corrections
from bbcut.breaks.options import SourceOptions
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.signatures import FOUR_FOUR, Signature, beats_in_bar, parse_signature, signature_text
from bbcut.core.time import to_beats
from bbcut.files.channels import peak
from bbcut.files.reading import Audio

AnalyzeAt = Callable[[float | None], Analysis]  # analyses the audio, taking a tempo as true if it is given one

_SNAP_SHARE = 0.005  # a stated tempo this near to whole beats means whole beats
_SNAP_BEATS = 0.1
_DRIFT_SHARE = 0.03  # how far a drummer strays from the tempo counted in
_TRIM_SECONDS = 0.012  # a span this near to the file's length is the file's length
_LATE_START_SECONDS = 0.04
_EXACT_SECONDS = 0.003  # one recording in 300 is this near to whole bars by chance
_SLOPPY_SHARE = 0.01  # of a loop's length: how far its hits may point to another tempo than its ends do
_SILENCE = 0.003  # of the peak
_BELIEVED = 0.9  # the confidence at which a number of bars is taken to be in the metre heard
_SERIAL_NUMBER = re.compile(
    r"(?:#|(?<![a-z])(?:no|nr|num|number|vol|take|track|part))[\s._-]*[0-9]+|(?<![0-9.,])0[0-9]+", re.I
)
_GUESSED_BPM = 126  # with nothing to go on, the length is read as the power of two bars nearest this tempo


@dataclass(frozen=True)
class Timing:
    """An analysis whose span is the loop to play, and exactly how many beats that is."""

    analysis: Analysis
    beats: Fraction
    origin: str  # "given", "corrections", "tag", "name", "analysis" or "length"
    stated_bpm: float | None = None  # to the digit, where somebody gave a tempo


def choose(
    analyze_at: AnalyzeAt, audio: Audio, options: SourceOptions, corrections: Corrections, metre: Signature | None
) -> Timing:
    """The timing by whoever ranks highest. `metre` is the one stated, if any."""
    for said, origin in ((options, "given"), (corrections, "corrections")):
        if said.bpm:
            return _stated_tempo(analyze_at, audio.seconds, said.bpm, origin, metre)
        if said.bars:
            return _stated_length(analyze_at, audio, to_beats(said.bars), origin, metre)
    if audio.tagged_beats and MIN_BPM <= audio.tagged_beats * 60 / audio.seconds <= MAX_BPM:
        found = replace(_whole_file(analyze_at(None), audio.seconds), is_loop=True, confidence=1.0, message="")
        return evenly(found, to_beats(audio.tagged_beats), "tag", metre or audio.tagged_metre)
    return _found_tempo(analyze_at, audio, metre)


def _stated_tempo(analyze_at: AnalyzeAt, seconds: float, bpm: float, origin: str, metre: Signature | None) -> Timing:
    """The user's tempo, which may put the analysis right or may be wrong on purpose."""
    heard = analyze_at(None)
    misstated = heard.is_loop and not _fits(bpm, heard)  # then the true loop is kept, and counted differently
    agreed = heard.bpm is not None and abs(bpm / heard.bpm - 1) <= _SNAP_SHARE
    found = _tail_measured(heard if misstated or agreed else analyze_at(bpm), bpm, metre)
    found = _trimmed(found, seconds) if found.span_beats else _whole_file(found, seconds)
    beats = (found.end_seconds - found.start_seconds) * bpm / 60
    tolerance = _SNAP_SHARE if found.is_loop else _DRIFT_SHARE
    if abs(beats - found.span_beats) <= tolerance * beats:
        return Timing(found, Fraction(found.span_beats), origin, bpm)
    whole = abs(beats - round(beats)) <= min(_SNAP_SHARE * beats, _SNAP_BEATS)
    counted = Fraction(round(beats)) if whole else Fraction(beats).limit_denominator(10**6)
    return replace(evenly(found, counted, origin, metre), stated_bpm=bpm)


def _stated_length(analyze_at: AnalyzeAt, audio: Audio, bars: Fraction, origin: str, metre: Signature | None) -> Timing:
    """The audio, less any padding or tail, as the number of bars that the user says it is."""
    found = _trimmed(analyze_at(None), audio.seconds)
    if metre is None and found.is_loop and found.bars == bars and found.confidence > _BELIEVED:
        metre = parse_signature(found.metre)
    beats = bars * beats_in_bar(metre or FOUR_FOUR)
    bpm = float(beats) * 60 / audio.seconds
    if not MIN_BPM <= bpm <= MAX_BPM:
        raise BBCutError(
            f"{float(beats):g} beats in the {audio.seconds:.2f} s of {audio.path or 'the audio'} would be "
            f"{bpm:.0f} bpm; give a number of bars that makes it {MIN_BPM:g} to {MAX_BPM:g}."
        )
    counts_the_tail = found.span_beats < beats and abs(bpm / (found.bpm or math.inf) - 1) < _SNAP_SHARE
    if counts_the_tail or not (found.is_loop and _octaves_apart(found.span_beats, float(beats), 0)):
        found = _trimmed(analyze_at(bpm), audio.seconds)
        if (found.start_seconds, found.end_seconds) != (0, audio.seconds):
            found = replace(_whole_file(found, audio.seconds), is_loop=True)
    elif _ends_in_doubt(found, audio):
        found = replace(found, end_seconds=audio.seconds)
    if (found.span_beats, found.metre) != (beats, signature_text(metre or FOUR_FOUR)):
        return evenly(found, beats, origin, metre or FOUR_FOUR)
    bpm = float(beats) * 60 / (found.end_seconds - found.start_seconds)
    return Timing(replace(found, bpm=bpm, alternatives=(bpm / 2, bpm * 2)), beats, origin)


def _found_tempo(analyze_at: AnalyzeAt, audio: Audio, metre: Signature | None) -> Timing:
    heard = analyze_at(None)
    pulse = heard.bpm is not None and heard.span_beats > 0
    for bpm, origin, explicit in _hints(audio):
        whole_bars = _is_whole_bars(audio.seconds, bpm, metre)
        if heard.bpm is None or not pulse:
            if explicit and whole_bars:
                return _stated_tempo(analyze_at, audio.seconds, bpm, origin, metre)
        elif abs(bpm / heard.bpm - 1) < (_DRIFT_SHARE if explicit else _SNAP_SHARE):
            found = _trimmed(_tail_measured(heard, bpm, metre), audio.seconds)
            return Timing(found, Fraction(heard.span_beats), origin, bpm)
        elif _octaves_apart(bpm, heard.bpm, _SNAP_SHARE):
            # A bare number may be the file's place in its pack, so it only settles what the analysis left open.
            if explicit or any(abs(bpm / rival - 1) < _DRIFT_SHARE for rival in heard.rival_bpms):
                return _stated_tempo(analyze_at, audio.seconds, bpm, origin, metre)
        elif explicit and whole_bars and _fits(bpm, heard):
            return _stated_tempo(analyze_at, audio.seconds, bpm, origin, metre)
    if pulse:
        return Timing(_trimmed(heard, audio.seconds), Fraction(heard.span_beats), "analysis")
    bar_beats = beats_in_bar(metre or FOUR_FOUR)
    beats = bar_beats / 4 * 2 ** max(0, round(math.log2(audio.seconds * _GUESSED_BPM / 60 * 4 / bar_beats)))
    return Timing(_whole_file(heard, audio.seconds), beats, "length")


def as_trimmed(timing: Timing, seconds: float, metre: Signature | None) -> Timing:
    """A file that is exactly whole bars at its stated tempo is a loop, wherever the analysis hears the bar start."""
    found, bpm = timing.analysis, timing.stated_bpm
    if bpm is None or (found.start_seconds, found.end_seconds) == (0, seconds):
        return timing
    has_tail = found.is_loop and found.end_seconds < seconds - 60 / bpm
    beats = _whole_bars_beats(seconds, bpm, metre)
    if has_tail or abs(beats * 60 / bpm - seconds) > _EXACT_SECONDS:
        return timing
    return evenly(replace(_whole_file(found, seconds), is_loop=True), beats, timing.origin, metre)


def as_loop(timing: Timing, seconds: float) -> Timing:
    """A file that is whole bars at the tempo heard, as a loop, though it may not start on a downbeat."""
    found, metre = timing.analysis, parse_signature(timing.analysis.metre)
    if found.bpm is None or not _is_whole_bars(seconds, found.bpm, metre):
        return timing
    beats = _whole_bars_beats(seconds, found.bpm, metre)
    return evenly(replace(_whole_file(found, seconds), is_loop=True), beats, timing.origin, metre)


def _tail_measured(found: Analysis, bpm: float, metre: Signature | None) -> Analysis:
    """A tail hides a loop's end, which a known tempo then places better than the hits do."""
    end = found.start_seconds + found.span_beats * 60 / bpm
    if not found.tail_seconds or abs(end - found.end_seconds) > _DRIFT_SHARE * (end - found.start_seconds):
        return found
    tail_seconds = max(0.0, found.tail_seconds + found.end_seconds - end)
    return evenly(
        replace(found, end_seconds=end, tail_seconds=tail_seconds), Fraction(found.span_beats), "", metre
    ).analysis


def _ends_in_doubt(found: Analysis, audio: Audio) -> bool:
    """Whether a loop starts with its file and so nearly ends with it, in sound, that either end may be right."""
    if found.start_seconds > 0 or abs(found.end_seconds / audio.seconds - 1) > _SLOPPY_SHARE:
        return False
    return peak(audio.samples[-round(_TRIM_SECONDS * audio.rate) :]) > _SILENCE * peak(audio.samples)


def _hints(audio: Audio) -> Iterator[tuple[float, str, bool]]:
    """Tempos that come with the file: each one, where it is from, and whether it says that it is a tempo."""
    if audio.tagged_bpm:
        yield audio.tagged_bpm, "tag", True
    name = Path(audio.path or "").name
    number = r"(?<![0-9])([0-9]{2,3}(?:[.,][0-9]{1,3})?)(?![0-9])"
    for text in re.findall(rf"{number}[\s_-]?bpm", name, re.I) + re.findall(rf"bpm[\s_=-]?{number}", name, re.I):
        if MIN_BPM <= (bpm := float(text.replace(",", "."))) <= MAX_BPM:
            yield bpm, "name", True
    for text in re.findall(number, _SERIAL_NUMBER.sub(" ", name)):
        if 60 <= (bpm := float(text.replace(",", "."))) <= 200:
            yield bpm, "name", False


def _whole_bars_beats(seconds: float, bpm: float, metre: Signature | None) -> Fraction:
    """The beats in the whole number of bars that comes nearest to this length."""
    bar_beats = beats_in_bar(metre or FOUR_FOUR)
    return round(seconds * bpm / 60 / bar_beats) * bar_beats


def _is_whole_bars(seconds: float, bpm: float, metre: Signature | None) -> bool:
    beats, whole = seconds * bpm / 60, _whole_bars_beats(seconds, bpm, metre)
    return whole > 0 and abs(beats - whole) <= min(_SNAP_SHARE * beats, _SNAP_BEATS)


def _octaves_apart(first: float, second: float, tolerance: float) -> bool:
    """Whether one is the other, or half or double it."""
    return any(abs(first * ratio / second - 1) <= tolerance for ratio in (0.5, 1, 2))


def _fits(bpm: float, heard: Analysis) -> bool:
    """Whether the hits sit on this tempo's sixteenths about as well as on those of the tempo heard."""
    if heard.bpm is None or _octaves_apart(bpm, heard.bpm, _SNAP_SHARE):
        return True
    onsets, weights = np.array(heard.onsets), np.array(heard.strengths) + 1e-6

    def fit(tempo: float) -> float:
        return float(abs(weights @ np.exp(2j * np.pi * onsets * tempo / 15)) / max(weights.sum(), 1e-6))

    return fit(bpm) >= max(0.4, 0.95 * fit(heard.bpm))


def _whole_file(found: Analysis, seconds: float) -> Analysis:
    return replace(found, start_seconds=0.0, end_seconds=seconds, span_beats=0, tail_seconds=0.0)


def _trimmed(found: Analysis, seconds: float) -> Analysis:
    """A loop that was trimmed well keeps its own ends, to the sample."""
    right_length = abs(found.end_seconds - found.start_seconds - seconds) <= _TRIM_SECONDS
    if right_length and abs(found.start_seconds) <= _LATE_START_SECONDS:
        return replace(found, start_seconds=0.0, end_seconds=seconds)
    return found


def evenly(found: Analysis, beats: Fraction, origin: str, metre: Signature | None) -> Timing:
    """The span as a number of even beats, whatever the drummer played; in the metre heard if that still fits."""
    if metre is None:
        metre = parse_signature(found.metre)
        metre = FOUR_FOUR if beats % beats_in_bar(metre) else metre
    beat_seconds = (found.end_seconds - found.start_seconds) / float(beats)

    def every(step: Fraction) -> tuple[float, ...]:
        return tuple((found.start_seconds + beat_seconds * np.arange(0, float(beats), float(step))).tolist())

    bpm = 60 / beat_seconds
    counted = replace(
        found,
        bpm=bpm,
        alternatives=(bpm / 2, bpm * 2),
        metre=signature_text(metre),
        beats=every(Fraction(1)),
        downbeats=every(beats_in_bar(metre)),
        span_beats=float(beats) if beats.denominator == 2 else round(beats),
        bars=max(1, round(beats / beats_in_bar(metre))),
    )
    return Timing(counted, beats, origin)
