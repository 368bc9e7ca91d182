"""All that is known of a file: its analysis, overruled by its markers, its corrections file and the user."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

from bbcut.analysis import Analysis, Hit, analyze
from bbcut.breaks import tempo_choice
from bbcut.breaks.corrections import Corrections, read_corrections
from bbcut.breaks.options import SourceOptions
from bbcut.core.errors import BBCutError
from bbcut.core.time import to_beats
from bbcut.files.channels import peak
from bbcut.files.reading import Audio

LEAD_SECONDS = 0.001  # a slice starts this long before its attack

_SAME_HIT_SECONDS = 0.03  # a time written by hand means the hit this near to it
_MIN_LOOP_SECONDS = 0.6  # a bar at the highest tempo; a shorter sampler loop is there to sustain a note


@dataclass(frozen=True, kw_only=True)
class Findings:
    analysis: Analysis  # its span is the loop to play
    beats: Fraction  # in the span
    tempo_origin: str  # see `tempo_choice.Timing`
    pinned: frozenset[float] = frozenset()  # onsets that somebody placed, to be cut exactly there
    notes: tuple[str, ...] = ()  # what overruled the analysis
    exact_span: bool = False  # somebody trimmed the span, so leave its ends alone

    def slice_start(self, onset: float) -> float:
        return onset if onset in self.pinned else onset - LEAD_SECONDS

    def drums_by_onset(self) -> dict[float, tuple[str, ...]]:
        drums: dict[float, tuple[str, ...]] = dict.fromkeys(self.analysis.onsets, ())
        for hit in self.analysis.hits:
            if (onset := _nearest(self.analysis.onsets, hit.time)) is not None and hit.drum not in drums[onset]:
                drums[onset] += (hit.drum,)
        return drums


def examine(audio: Audio, options: SourceOptions) -> Findings:
    """Analyse audio, and apply whatever has been said about it."""
    corrections = read_corrections(audio.path, audio.seconds) if audio.path else Corrections()
    notes = []
    loop = audio.loop_seconds if options.markers else None
    if loop and _MIN_LOOP_SECONDS <= loop[1] - loop[0] < audio.seconds - 0.001:
        timing = _time_marked_loop(audio, *loop, options, corrections)
        notes.append("the file's sampler loop")
    else:
        timing, loop = _time(audio, options, corrections), None
    found = _with_metre(timing.analysis, timing.beats, options.beats_per_bar)
    cues = audio.cue_seconds if options.markers else ()
    if cues:
        notes.append(f"{len(cues)} cue marker{'s' * (len(cues) > 1)}")
    if corrections != Corrections(path=corrections.path) and corrections.path:
        notes.append(corrections.path.name)
        # Not an error: the slice may only have gone because the sensitivity is lower.
        known = sorted((*found.onsets, *cues, *corrections.slices, *corrections.add_slices))
        if idle := [time for time in corrections.remove_slices if _nearest(known, time) is None]:
            notes[-1] += f" (with no slice to remove at {idle[0]:g} s)"
    # A marker or more a bar is somebody's slicing; fewer are landmarks, with hits still to find between them.
    sliced = len(cues) > 1 and len(cues) >= timing.beats / options.beats_per_bar
    found, pinned = _with_slices(
        found, audio, corrections, corrections.slices or cues, bool(corrections.slices or sliced)
    )
    return Findings(
        analysis=_with_labels(found, corrections),
        beats=timing.beats,
        tempo_origin=timing.origin,
        pinned=pinned,
        notes=tuple(notes),
        exact_span=(found.start_seconds, found.end_seconds) in (loop, (0, audio.seconds)),
    )


def _analyzer(audio: Audio, options: SourceOptions, downbeat: float | None) -> tempo_choice.Analyzer:
    names = ("sensitivity", "min_slice_seconds", "onset_method", "downbeat_method", "drum_method")
    settings: dict[str, Any] = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    return cache(lambda bpm: analyze(audio.samples, audio.rate, bpm=bpm, downbeat_seconds=downbeat, **settings))


def _time(audio: Audio, options: SourceOptions, corrections: Corrections) -> tempo_choice.Timing:
    timing = _time_by_rank(_analyzer(audio, options, corrections.downbeat), audio, options, corrections)
    return timing if corrections.downbeat else tempo_choice.as_trimmed(timing, audio.seconds, options.beats_per_bar)


def _time_by_rank(
    analyze_at: tempo_choice.Analyzer, audio: Audio, options: SourceOptions, corrections: Corrections
) -> tempo_choice.Timing:
    for said, origin in ((options, "given"), (corrections, "corrections")):
        if said.bpm:
            return tempo_choice.stated_tempo(analyze_at, audio.seconds, said.bpm, origin)
        if said.bars:
            return tempo_choice.stated_length(analyze_at, audio, to_beats(said.bars) * options.beats_per_bar, origin)
    return tempo_choice.found_tempo(analyze_at, audio)


def _time_marked_loop(
    audio: Audio, start: float, end: float, options: SourceOptions, corrections: Corrections
) -> tempo_choice.Timing:
    """The tempo and beats of the loop alone, with the hits of the whole file."""
    part = replace(audio, samples=audio.samples[round(start * audio.rate) : round(end * audio.rate)])
    timing = _time(part, options, replace(corrections, downbeat=0.0))
    inside = timing.analysis
    share = part.seconds / (inside.end_seconds - inside.start_seconds)
    beats = timing.beats if share == 1 else Fraction(max(1, round(timing.beats * share)))
    whole = _analyzer(audio, options, None)(None)
    found = replace(whole, start_seconds=start, end_seconds=end, is_loop=True, confidence=inside.confidence)
    return tempo_choice.evenly(replace(found, message=inside.message), beats, timing.origin)


def _with_metre(found: Analysis, beats: Fraction, beats_per_bar: int) -> Analysis:
    """The analysis counts in fours; other bars are counted on from its first downbeat."""
    if beats_per_bar == 4 or not found.beats:
        return found
    first = bisect_left(found.beats, found.start_seconds - 2 * _SAME_HIT_SECONDS)
    return replace(found, downbeats=found.beats[first::beats_per_bar], bars=max(1, int(beats // beats_per_bar)))


def _nearest(times: Sequence[float], time: float) -> float | None:
    """The one of the sorted `times` that `time` stands for, if any."""
    after = bisect_left(times, time)
    near = [other for other in times[max(after - 1, 0) : after + 1] if abs(other - time) <= _SAME_HIT_SECONDS]
    return min(near, key=lambda other: abs(other - time), default=None)


def _with_slices(
    found: Analysis, audio: Audio, corrections: Corrections, marks: Sequence[float], only_marks: bool
) -> tuple[Analysis, frozenset[float]]:
    """The onsets as edited, and which of them were placed by hand. A mark takes over the hit that it is near."""
    pinned = frozenset((*marks, *corrections.add_slices))
    if not pinned and not corrections.remove_slices:
        return found, pinned
    heard_as = {time: _nearest(found.onsets, time) for time in pinned}
    if not only_marks:
        heard_as |= {onset: onset for onset in set(found.onsets) - set(heard_as.values())}
    times = sorted(heard_as)
    for time in corrections.remove_slices:
        heard_as.pop(_nearest(times, time), None)  # type: ignore[arg-type]
    onsets = tuple(sorted(heard_as))

    strengths: dict[float | None, float] = dict(zip(found.onsets, found.strengths, strict=True))
    loudest = peak(audio.samples) or 1.0
    hits_by_onset: dict[float, list[Hit]] = {}
    for hit in found.hits:
        if (onset := _nearest(found.onsets, hit.time)) is not None:
            hits_by_onset.setdefault(onset, []).append(hit)

    def strength(time: float) -> float:
        if heard_as[time] in strengths:
            return strengths[heard_as[time]]
        return peak(audio.samples[round(time * audio.rate) :][: round(_SAME_HIT_SECONDS * audio.rate)]) / loudest

    hits = [replace(hit, time=time) for time in onsets for hit in hits_by_onset.get(heard_as[time], ())]  # type: ignore[arg-type]
    return replace(found, onsets=onsets, strengths=tuple(map(strength, onsets)), hits=tuple(hits)), pinned


def _with_labels(found: Analysis, corrections: Corrections) -> Analysis:
    if not corrections.labels:
        return found
    labels = {}
    for time, drums in corrections.labels:
        if (onset := _nearest(found.onsets, time)) is None:
            raise BBCutError(
                f"In {corrections.path}, the label at {time:g} s is on no slice; move it, or list it in add_slices."
            )
        labels[onset] = drums
    strengths = dict(zip(found.onsets, found.strengths, strict=True))
    hits = [hit for hit in found.hits if _nearest(found.onsets, hit.time) not in labels]
    hits += [Hit(onset, drum, strengths[onset]) for onset, drums in labels.items() for drum in drums]
    return replace(found, hits=tuple(sorted(hits, key=lambda hit: hit.time)))
