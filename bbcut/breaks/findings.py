"""All that is known of a file: its analysis, overruled by its tags, its markers, its corrections and the user."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from bbcut.analysis import Analysis
from bbcut.analysis.pipeline import Analyzer
from bbcut.analysis.signal import Floats
from bbcut.breaks import slice_edits, tempo_choice, winding
from bbcut.breaks.corrections import Corrections, read_corrections
from bbcut.breaks.options import SOURCE_PARAMETERS, SourceOptions
from bbcut.breaks.tempo_choice import Timing
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MIN_SOURCE_SECONDS
from bbcut.core.signatures import FOUR_FOUR, Signature, beats_in_bar, parse_signature
from bbcut.files.reading import Audio

LEAD_SECONDS = 0.001  # a slice starts this long before its attack

_MIN_LOOP_SECONDS = 0.6  # a bar at the highest tempo; a shorter sampler loop is there to sustain a note
_WANDER_SECONDS = 0.015  # beats further than this from an even grid are kept one by one
_BAR_WINDOW = np.array([1, 2, 2, 2, 1]) / 8  # averages away whatever repeats every two or four beats

Ends = tuple[float, float]  # in seconds


@dataclass(frozen=True, kw_only=True)
class Findings:
    """An analysis whose span is the loop to play, and where its facts came from."""

    analysis: Analysis
    beats: Fraction  # in the span
    tempo_origin: str  # see `tempo_choice.Timing`
    tag_name: str = ""  # what the file's tags are called
    sensitivity: float = 0.5
    pinned: frozenset[float] = frozenset()  # onsets that somebody placed, to be cut exactly there
    notes: tuple[str, ...] = ()  # what overruled the analysis
    exact_span: bool = False  # somebody trimmed the span, so leave its ends alone

    @property
    def metre(self) -> Signature:
        return parse_signature(self.analysis.metre)

    @property
    def bars(self) -> Fraction:
        """In the span. Half a bar is a half here, though the analysis counts it as one."""
        return self.beats / beats_in_bar(self.metre)

    def slice_start(self, onset: float) -> float:
        """Where the slice of an onset is cut."""
        return onset if onset in self.pinned else onset - LEAD_SECONDS

    def drums_by_onset(self) -> dict[float, tuple[str, ...]]:
        """Every onset in order, with the drums struck there."""
        drums: dict[float, tuple[str, ...]] = dict.fromkeys(self.analysis.onsets, ())
        for hit in self.analysis.hits:
            drums[hit.time] += (hit.drum,)
        return drums

    def grid(self) -> tuple[Floats, Floats]:
        """Beats from the span's start, and their times: only the span's two ends, unless the tempo wanders."""
        found, beats = self.analysis, float(self.beats)
        start, end = found.start_seconds, found.end_seconds
        margin = (end - start) / beats / 2
        inner = sorted(winding.in_span(found, time) for time in found.beats)
        times = np.array([start, *(time for time in inner if start + margin < time < end - margin), end])
        if len(times) == beats + 1 and np.abs(times - np.linspace(start, end, len(times))).max() > _WANDER_SECONDS:
            if len(times) > len(_BAR_WINDOW):  # the grid follows the tempo; a late backbeat is groove, and stays off it
                times[2:-2] = np.convolve(times, _BAR_WINDOW, "valid")
            return np.arange(beats + 1), times
        return np.array([0, beats]), np.array([start, end])

    def bar_lines(self) -> list[tuple[int, float]]:
        """Each bar's number, as `--first-bar` counts them, and where in the file it starts."""
        starts = np.interp(np.arange(0, float(self.beats), float(beats_in_bar(self.metre))), *self.grid())
        return [(number, winding.in_file(self.analysis, time)) for number, time in enumerate(starts.tolist(), 1)]


def examine(audio: Audio, options: SourceOptions) -> Findings:
    """Analyse audio, and apply whatever has been said about it."""
    corrections = read_corrections(audio.path, audio.seconds) if audio.path else Corrections()
    return Examiner(audio, options).findings(corrections)


class Examiner:
    """Hears audio once, so that any number of corrections can be tried on it quickly."""

    def __init__(self, audio: Audio, options: SourceOptions) -> None:
        self._audio, self._options = audio, options
        self._whole = Analyzer(audio.samples, audio.rate, *options.methods)
        self._part = lru_cache(maxsize=2)(
            lambda ends: Analyzer(_between(audio, ends).samples, audio.rate, *options.methods)
        )

    def findings(self, corrections: Corrections) -> Findings:
        """What the audio is under these corrections, which the options outrank."""
        audio, options = self._audio, self._options
        said = (options.sensitivity, corrections.sensitivity, SOURCE_PARAMETERS["sensitivity"].default)
        sensitivity = next(value for value in said if value is not None)
        ends = self._marked_ends(corrections)
        timing = self._time_between(ends, corrections) if ends else self._time_whole(corrections)
        found = self._whole.with_hits(timing.analysis, sensitivity, options.min_slice_seconds)
        exact_span = (found.start_seconds, found.end_seconds) in (ends, (0, audio.seconds))
        exact_span |= found.start_seconds == 0 and found.tail_seconds > 0

        cues = slice_edits.slicing_cues(audio, found) if options.markers else ()
        notes = ["the file's sampler loop"] if ends and corrections.start is corrections.end is None else []
        if cues:
            notes.append(f"{len(cues)} cue marker{'s' * (len(cues) > 1)}")
        if corrections != Corrections(path=corrections.path) and corrections.path:
            notes.append(corrections.path.name)
            # Not an error: the slice may only have gone because the sensitivity is lower.
            known = sorted((*found.onsets, *cues, *corrections.slices, *corrections.add_slices))
            if idle := [time for time in corrections.remove_slices if slice_edits.nearest(known, time) is None]:
                notes[-1] += f" (with no slice to remove at {idle[0]:g} s)"
        # A marker or more a bar is somebody's slicing; fewer are landmarks, with hits still to find between them.
        is_sliced = len(cues) > 1 and len(cues) >= timing.beats / beats_in_bar(parse_signature(found.metre))
        marks, only_marks = corrections.slices or cues, bool(corrections.slices or is_sliced)
        found, pinned = slice_edits.with_slices(found, audio, corrections, marks, only_marks)
        return Findings(
            analysis=slice_edits.with_labels(found, corrections),
            beats=timing.beats,
            tempo_origin=timing.origin,
            tag_name=audio.tag_name,
            sensitivity=sensitivity,
            pinned=pinned,
            notes=tuple(notes),
            exact_span=exact_span,
        )

    def _marked_ends(self, corrections: Corrections) -> Ends | None:
        """The loop's ends, if the corrections or a sampler loop give them."""
        audio = self._audio
        ends = audio.loop_seconds if self._options.markers else None
        if ends and not _MIN_LOOP_SECONDS <= ends[1] - ends[0] < audio.seconds - 0.001:
            ends = None
        start, end = corrections.start, corrections.end
        if start is None and end is None:
            return ends
        if start is None or end is None:  # the other stays where it was
            found = self._time_whole(replace(corrections, downbeat=None, bars=None)).analysis
            first, last = ends or (max(found.start_seconds, 0), found.end_seconds)
            if start is not None:
                end = last if last > start + MIN_SOURCE_SECONDS else audio.seconds
            elif end is not None:
                start = first if first < end - MIN_SOURCE_SECONDS else 0.0
        assert start is not None and end is not None
        if (end := min(end, audio.seconds)) - start < MIN_SOURCE_SECONDS - 1e-6:
            raise BBCutError(
                f"In {corrections.path or 'the corrections'}, the loop runs from {start:g} to {end:g} s; "
                f"put its end at least {MIN_SOURCE_SECONDS:g} s after its start."
            )
        return start, end

    def _time(self, analyzer: Analyzer, audio: Audio, corrections: Corrections, downbeat: float | None) -> Timing:
        options = self._options
        tagged = audio.tagged_metre if audio.tagged_metre != FOUR_FOUR else None  # which is every tool's default
        metre = options.signature or corrections.metre or tagged

        def analyze_at(bpm: float | None) -> Analysis:
            return analyzer.with_hits(analyzer.timing(bpm, downbeat, metre))

        timing = tempo_choice.choose(analyze_at, audio, options, corrections, metre)
        return timing if downbeat else tempo_choice.as_trimmed(timing, audio.seconds, metre)

    def _time_whole(self, corrections: Corrections) -> Timing:
        audio, downbeat = self._audio, corrections.downbeat
        if audio.loop_seconds and audio.loop_seconds[1] - audio.loop_seconds[0] < audio.seconds - 0.001:
            audio = replace(audio, tagged_beats=None)  # they are the beats of a loop that is not being used
        if downbeat is None:
            return self._time(self._whole, audio, corrections, None)
        moved = self._time(self._whole, audio, corrections, downbeat)
        found = moved.analysis
        starts_there = abs(found.start_seconds - downbeat) < 0.05
        if starts_there and found.is_loop and found.end_seconds < audio.seconds + 0.012:
            return moved
        plain = self._time(self._whole, audio, corrections, None)
        if plain.analysis.is_loop or not starts_there:
            return winding.turned(plain, downbeat) or moved
        return winding.turned(tempo_choice.as_loop(plain, audio.seconds), downbeat) or moved

    def _time_between(self, ends: Ends, corrections: Corrections) -> Timing:
        """The tempo and beats of a marked loop alone."""
        part = _between(self._audio, ends)
        if ends != self._audio.loop_seconds:
            part = replace(part, tagged_beats=None)
        timing = self._time(self._part(ends), part, corrections, 0.0)
        inside = timing.analysis
        share = part.seconds / (inside.end_seconds - inside.start_seconds)
        beats = timing.beats if share == 1 else Fraction(max(1, round(timing.beats * share)))
        found = replace(inside, start_seconds=ends[0], end_seconds=ends[1], is_loop=True, tail_seconds=0.0)
        timing = tempo_choice.evenly(found, beats, timing.origin, parse_signature(inside.metre))
        return (corrections.downbeat is not None and winding.turned(timing, corrections.downbeat)) or timing


def _between(audio: Audio, ends: Ends) -> Audio:
    return replace(audio, samples=audio.samples[round(ends[0] * audio.rate) : round(ends[1] * audio.rate)])
