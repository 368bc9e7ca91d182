"""A track's edit of a break, as events: recovered, written to an event file and played from it."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bbcut.analysis import Analysis
from bbcut.analysis.identity import naming
from bbcut.analysis.identity.cosine import match_segments
from bbcut.analysis.identity.placings import Placing, fitted_bpm, pace
from bbcut.analysis.identity.prints import prints_of
from bbcut.analysis.identity.recording import Recording, speed_of
from bbcut.analysis.identity.tracing import trace
from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.limits import MAX_BPM, MAX_OUTPUT_RATE_HZ, MIN_BPM, MIN_OUTPUT_RATE_HZ
from bbcut.core.time import Metre, to_beats
from bbcut.engine.ramps import FADE_SECONDS
from bbcut.rendering.listing import listed_passage
from bbcut.rendering.offline import Rendering
from bbcut.rendering.tracks import Track

MAX_BREAK_SECONDS = 60
MAX_BREAK_SLICES = 512

_LEAST_TRACED = 4  # fewer finds may be chance
_LEAST_TRACED_SHARE = 0.1  # of the track's onsets
_SAME_PITCH_SEMITONES = 0.02
_REPITCHED_SEMITONES = 0.15  # a pitch this near to what the tempo implies was made by a sampler's repitching
_WHOLE_BEATS = 0.03  # a track this near to a whole number of beats is a loop
_BLUR_SECONDS = 0.025  # how far off the start of a backwards cut may be heard
_FILLED_BEATS = 0.1  # the engine fills a gap this short by itself, without starting the next slice


@dataclass(frozen=True)
class Recovered:
    source: Break
    events: tuple[Event, ...]
    bpm: float
    beats: Fraction
    mode: str  # "repitch" or "respace"
    semitones: float  # of most hits, against the break as it was recorded
    is_present: bool  # false if the track seems not to use this break, and its hits were matched by tone colour
    bar_line_beat: Fraction  # the first in the track

    def from_bar_line(self) -> "Recovered":
        """Whole bars from the first bar line, to loop or to play against a clock."""
        first = self.bar_line_beat
        beats = Fraction(4 * max(1, math.ceil((self.beats - first) / 4 - 1 / 16)))
        moved = (replace(event, beat=event.beat - first) for event in self.events)
        events = [replace(event, beat=max(event.beat, Fraction(0))) for event in moved if -1 / 8 < event.beat < beats]
        return replace(self, events=tuple(events), beats=beats, bar_line_beat=Fraction(0))


def check_break(source: Break) -> None:
    if not np.ptp(source.samples, axis=0).any():
        raise BBCutError(f"The break {source.name} is silent; check that it is the right file.")
    if source.seconds > MAX_BREAK_SECONDS or len(source.slices) > MAX_BREAK_SLICES:
        raise BBCutError(
            f"The break {source.name} is over the limit of {MAX_BREAK_SECONDS} s or {MAX_BREAK_SLICES} slices; "
            "cut out the bars that the track uses."
        )


def recover(
    track: Recording, found: Analysis, source: Break, method: str = "trace", semitones: float | None = None
) -> Recovered:
    """The edit of `source` in a track whose analysis is `found`. Beat 0 is the track's first sample.

    `semitones` is the break's pitch in the track, if it has already been identified there.
    """
    sliced = Recording.of(source.samples, source.rate, [piece.start_seconds for piece in source.slices])
    is_present, placings = True, []
    if semitones is None:
        scores, pitches = naming.score_breaks(track, [prints_of(sliced)])
        is_present, semitones = bool(scores[0] >= naming.PRESENT), float(pitches[0])
    if method == "trace" and len(track.onsets):
        # A drum machine's pure tones have little ripple to tell the pitch by, so the likeliest others are tried too.
        by_tempo = (12 * math.log2((found.bpm or source.bpm) / source.bpm) + 6) % 12 - 6
        placings = trace(track, sliced, semitones, by_tempo, 0)
        enough = 1 if is_present else max(_LEAST_TRACED, _LEAST_TRACED_SHARE * len(track.onsets))
        is_present = len(placings) >= enough
    if len(track.onsets) and not (method == "trace" and is_present):
        bar_lines = np.arange(0, source.seconds, 240 / source.bpm).tolist()
        as_printed = method == "hockman"
        shift = semitones if is_present and not as_printed else 0.0
        sliced, placings = match_segments(track, sliced, (found.downbeats, bar_lines), shift, as_printed=as_printed)
    if not placings:
        raise BBCutError("The track has no drum hits to match; check that it is the right file.")
    bpm = _tempo(placings, pace(sliced, placings), source.bpm, found.bpm, track.seconds)
    usual = statistics.median(placing.semitones for placing in placings)
    by_tempo = 12 * math.log2(bpm / source.bpm)
    mode = "repitch" if abs(usual - by_tempo) < _REPITCHED_SEMITONES else "respace"
    beats = to_beats(track.seconds * bpm / 60)
    events = _events(source, sliced, placings, bpm, beats, by_tempo if mode == "repitch" else None)
    bar_line = _bar_line(placings, bpm, found.downbeats)
    return Recovered(source, tuple(events), bpm, max(beats, Fraction(1, 8)), mode, usual, is_present, bar_line)


def as_rendering(edit: Recovered, rate: int) -> Rendering:
    """The edit, played by the ordinary engine at a rate as near to `rate` as it allows."""
    tracks = [Track("break", edit.source, {"mode": edit.mode})]
    passage = listed_passage(tracks, edit.events, beats=edit.beats, metre=Metre(), tempos=[(0, edit.bpm)])
    return Rendering([passage], min(max(rate, MIN_OUTPUT_RATE_HZ), MAX_OUTPUT_RATE_HZ))


def _tempo(
    placings: Sequence[Placing], speed: float | None, own_bpm: float, heard_bpm: float | None, seconds: float
) -> float:
    """From the `speed` at which the break's slices follow each other, or from the track's beat."""
    candidates = [speed * own_bpm] if speed else [heard_bpm or own_bpm]
    if speed and heard_bpm:  # a sampler may play runs of the break a little off the track's tempo
        candidates.append(heard_bpm * 2 ** round(math.log2(candidates[0] / heard_bpm)))
    bpm = fitted_bpm(placings, candidates)
    beats = seconds * bpm / 60
    if round(beats) and abs(beats - round(beats)) < _WHOLE_BEATS:
        bpm = round(beats) * 60 / seconds
    return min(max(round(bpm, 4), MIN_BPM), MAX_BPM)


def _events(
    source: Break, sliced: Recording, placings: Sequence[Placing], bpm: float, end: Fraction, by_tempo: float | None
) -> Iterator[Event]:
    """`by_tempo` is the pitch that the engine adds in repitch mode, or None in respace mode."""
    placings = [_clear_of_the_next_hit(placing, sliced) if placing.is_reversed else placing for placing in placings]
    starts = [to_beats(round(max(placing.seconds, 0) * bpm / 60, 4)) for placing in placings]
    for placing, start, following in zip(placings, starts, [*starts[1:], end], strict=True):
        if (length := min(following, end) - start) <= 0:
            continue
        pitch = placing.semitones - (by_tempo or 0)
        # A cut reads on into the break's next slice unless its duty stops it.
        pace_bpm = source.bpm if by_tempo is None else bpm / speed_of(placing.semitones)
        sounding = (float(sliced.lengths[placing.index]) - placing.into_seconds) * pace_bpm / 60
        position = float(sliced.onsets[placing.index]) + placing.into_seconds
        if placing.is_reversed:  # the engine is told where such a cut ends, and starts it a fade early
            sounding = float(length)
            position -= (sounding * 60 / bpm - FADE_SECONDS) * speed_of(placing.semitones)
        yield Event(
            beat=start,
            length=length,
            source_seconds=round(position % source.seconds, 9),  # as an event file holds it
            reverse=placing.is_reversed,
            gain=float(f"{placing.gain:.3g}"),
            pitch=float(round(pitch)) if abs(pitch - round(pitch)) < _SAME_PITCH_SEMITONES else round(pitch, 3),
            duty=1.0 if length - sounding < min(_FILLED_BEATS, 0.3 * length) else round(sounding / length, 4),
        )


def _clear_of_the_next_hit(placing: Placing, sliced: Recording) -> Placing:
    """The engine never starts a backwards cut within a fade of an attack, so one that seems to is begun later."""
    speed = speed_of(placing.semitones)
    for hit in (0.0, float(sliced.lengths[placing.index])):
        overshoot = placing.into_seconds + FADE_SECONDS * speed - hit
        if 0 < overshoot < _BLUR_SECONDS:
            into = placing.into_seconds - overshoot
            return replace(placing, seconds=placing.seconds + overshoot / speed, into_seconds=into)
    return placing


def _bar_line(placings: Sequence[Placing], bpm: float, downbeats: Sequence[float]) -> Fraction:
    """The place in the first bar that most of the track's downbeats agree on, moved onto the hits that fall there."""
    marks = np.array(downbeats or [placings[0].seconds]) * bpm / 60 % 4
    rough = marks[np.cos(np.pi / 2 * (marks[:, None] - marks)).clip(0.9).sum(axis=1).argmax()]
    offsets = (np.array([placing.seconds for placing in placings]) * bpm / 60 - rough + 2) % 4 - 2
    near = offsets[np.abs(offsets) < 1 / 8]
    place = (rough + (np.median(near) if len(near) else 0) + 1 / 8) % 4 - 1 / 8
    return to_beats(round(max(float(place), 0), 4))
