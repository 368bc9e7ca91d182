"""From a file or an array to a `Break`: whole bars that loop, and their slices."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbcut.analysis import drums_alone
from bbcut.breaks import winding
from bbcut.breaks.findings import LEAD_SECONDS, Findings, examine
from bbcut.breaks.grid import grid_positions
from bbcut.breaks.options import SourceOptions
from bbcut.breaks.summary import one_line
from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError, brief
from bbcut.core.signatures import beats_in_bar
from bbcut.core.storage import PathLike
from bbcut.files.channels import to_stereo
from bbcut.files.reading import Audio, Samples, check_samples, read_audio

_EDGE_BEATS = 1 / 12  # a hit this near to a bar line is that bar's first
_FIRST_HIT_SECONDS = 0.004  # a first hit this soon is the start of the loop
_SEAM_SECONDS = 0.003
_MIN_USABLE_HITS = 2
_LONG_SECONDS = 22  # eight bars at 90 bpm are shorter


def load_break(path: PathLike | None, **keywords: Any) -> Break:
    """The break in an audio file, or the demo break for None. The keywords are the fields of `SourceOptions`."""
    options = SourceOptions(**keywords)
    if path is not None:
        return break_from_audio(read_audio(path), options, Path(path).stem)
    from bbcut.breaks.demo import demo_break

    demo = demo_break()
    return demo if options == SourceOptions() else break_from_audio(Audio(demo.samples, demo.rate), options, demo.name)


def break_from_samples(samples: ArrayLike, rate: int, *, name: str = "samples", **keywords: Any) -> Break:
    """The break in an array of shape (frames,) or (frames, channels). Integers are read at their type's full scale."""
    options = SourceOptions(**keywords)
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "fi" or (array.ndim == 2 and array.shape[1] > 64):
        raise BBCutError(f"The samples are {array.dtype}, {array.shape}; give numbers shaped (frames, channels).")
    if not isinstance(rate, int | float | np.number) or not float(rate).is_integer():
        raise BBCutError(f"The sample rate cannot be {brief(rate)}; give it in Hz, such as 44100.")
    with np.errstate(over="ignore"):
        floats = np.array(array[:, None] if array.ndim == 1 else array, np.float32, order="C")
    if array.dtype.kind == "i":
        floats /= np.iinfo(array.dtype).max + 1
    check_samples(floats, int(rate), name)
    return break_from_audio(Audio(floats, int(rate)), options, name)


def break_from_audio(audio: Audio, options: SourceOptions, name: str) -> Break:
    """The break in decoded audio."""
    return break_from_findings(audio, examine(audio, options), options, name)


def break_from_findings(audio: Audio, findings: Findings, options: SourceOptions, name: str) -> Break:
    """Cut the loop and its slices from audio that has been examined already."""
    label = Path(audio.path).name if audio.path else name
    first_beat, beats = _chosen_beats(findings, options, label)
    grid_beats, grid_seconds = findings.grid()
    if findings.analysis.tail_seconds or findings.analysis.turn_seconds:
        audio, findings = _wound(audio, findings)
    start, end = np.interp([float(first_beat), float(first_beat + beats)], grid_beats, grid_seconds).tolist()
    untouched = findings.exact_span and beats == findings.beats
    if not untouched:
        start, end = _before_attacks(findings, start, end, steady=len(grid_beats) == 2, whole=beats == findings.beats)
    first, frames = round(start * audio.rate), max(1, round((end - start) * audio.rate))
    samples = cut_loop(audio, first, frames, smooth=not untouched)

    beat_seconds: tuple[float, ...] = ()
    if len(grid_beats) > 2:
        inner = np.interp(np.arange(1.0, float(beats)) + float(first_beat), grid_beats, grid_seconds)
        beat_seconds = (0.0, *(inner - first / audio.rate - LEAD_SECONDS).tolist())
    loop = Break(
        name=name,
        samples=samples,
        rate=audio.rate,
        beats=beats,
        slices=(),
        metre=findings.metre,
        beat_seconds=beat_seconds,
        offset_seconds=first / audio.rate,
        path=audio.path,
        options=options.keywords,
    )
    hits = _hit_slices(loop, findings)
    loop = replace(loop, slices=hits or _even_slices(loop))
    loop = replace(loop, offset_seconds=winding.in_file(findings.analysis, loop.offset_seconds))
    summary = one_line(label, loop, findings, sliced_evenly=not hits)
    if loop.seconds > _LONG_SECONDS and audio.path and hits and drums_alone.is_full_mix(samples, audio.rate):
        summary += " It sounds like a whole record; `bbcut find` digs out the bars where the drums play alone."
    return replace(loop, summary=summary)


def _wound(audio: Audio, findings: Findings) -> tuple[Audio, Findings]:
    """A loop that has a tail or was turned round, as audio from which its span can be cut like any other."""
    found = findings.analysis
    heard = zip(found.onsets, found.strengths, strict=True)
    strengths = dict(sorted((time, strength) for onset, strength in heard for time in winding.laps(found, onset)))
    hits = tuple(replace(hit, time=time) for hit in found.hits for time in winding.laps(found, hit.time))
    pinned = frozenset(time for onset in findings.pinned for time in winding.laps(found, onset))
    repeated = replace(found, onsets=tuple(strengths), strengths=tuple(strengths.values()), hits=hits)
    return winding.wound(audio, found), replace(findings, analysis=repeated, pinned=pinned)


def _chosen_beats(findings: Findings, options: SourceOptions, label: str) -> tuple[Fraction, Fraction]:
    """The first beat and the number of beats in the bars that the user picked."""
    first_bar, bar_beats = options.first_bar or 1, beats_in_bar(findings.metre)
    first_beat = (first_bar - 1) * bar_beats
    left = findings.beats - first_beat
    if not findings.analysis.is_loop and findings.beats.denominator == 1 and left > bar_beats:
        left -= left % bar_beats if not findings.exact_span else 0
    beats = options.bar_count * bar_beats if options.bar_count else left
    if beats > left or (first_beat and left < 1):
        last_bar = first_bar + (options.bar_count or 1) - 1
        raise BBCutError(
            f"{label} has no bar {last_bar}: it holds {float(findings.bars):.4g}; lower --first-bar or --bar-count."
        )
    return first_beat, beats


def _before_attacks(findings: Findings, start: float, end: float, *, steady: bool, whole: bool) -> tuple[float, float]:
    """Both ends moved to just before the hit on their bar line, so that neither shaves a hit nor lets one in."""
    found = findings.analysis
    reach = _EDGE_BEATS * (found.end_seconds - found.start_seconds) / float(findings.beats)

    def shift(time: float, otherwise: float) -> float:
        near = [findings.slice_start(onset) - time for onset in found.onsets if abs(onset - time) <= reach]
        return min(near, default=otherwise)

    start_shift = shift(start, -LEAD_SECONDS)
    end_shift = shift(end, start_shift)
    lets_a_hit_in = not whole and end_shift < start_shift - _SEAM_SECONDS
    if steady and found.is_loop and not lets_a_hit_in:  # its length is its tempo, so it stays if it can
        end_shift = start_shift
    return start + start_shift, end + end_shift


def cut_loop(audio: Audio, first: int, frames: int, *, smooth: bool) -> Samples:
    """Stereo frames from the file, with silence where they lie outside it."""
    fade = min(round(_SEAM_SECONDS * audio.rate), frames // 2) if smooth else 0
    low, high = max(first - fade, 0), min(first + frames, len(audio.samples))
    inside = to_stereo(audio.samples[low:high], audio.speaker_mask)
    if not smooth and len(inside) == frames:
        return np.ascontiguousarray(inside)
    padded = np.zeros((fade + frames, 2), np.float32)
    stop = high - first + fade
    padded[stop - len(inside) : stop] = inside
    rise = np.linspace(0, 1, fade, dtype=np.float32)[:, None]
    padded[stop - fade : stop] *= 1 - rise
    # The loop ends as the audio before its start does, so going round makes no step.
    padded[frames:] += padded[:fade] * rise
    return padded[fade:]


def _hit_slices(loop: Break, findings: Findings) -> tuple[Slice, ...]:
    """A slice for each hit in the loop; none if there are too few to cut by."""
    found, drums = findings.analysis, findings.drums_by_onset()
    known_seconds = (*(loop.beat_seconds or (0.0,)), loop.seconds)
    known_beats = (*range(len(known_seconds) - 1), float(loop.beats))
    edge_seconds = min(_EDGE_BEATS * 60 / loop.bpm, 0.04)
    end = loop.seconds
    hits: dict[float, tuple[float, tuple[str, ...]]] = {}
    for onset, strength in zip(found.onsets, found.strengths, strict=True):
        start = round((findings.slice_start(onset) - loop.offset_seconds) * loop.rate) / loop.rate
        if start >= loop.seconds - (0 if onset in findings.pinned else edge_seconds):
            end = min(end, start)  # the next bar's first hit, caught by a late trim
        elif start > -edge_seconds:
            start = 0.0 if start < _FIRST_HIT_SECONDS else start
            hits[start] = max(hits.get(start, (0.0, ())), (strength, drums[onset]))
    if len(hits) < _MIN_USABLE_HITS and not findings.pinned:
        return ()
    if not hits or min(hits) > edge_seconds:
        hits[0.0] = (0.0, ())  # a bar may open with a rest
    starts = sorted(hits)
    played = np.interp(starts, known_seconds, known_beats).tolist()
    strongest = max(strength for strength, _ in hits.values()) or 1.0
    strengths = [hits[start][0] / strongest for start in starts]
    places = grid_positions(played, [math.inf, *strengths[1:]], loop.beats)
    ends = [*starts[1:], end]
    return tuple(
        Slice(
            start_seconds=start,
            end_seconds=ends[index],
            beat=places[index],
            deviation_beats=played[index] - places[index],
            strength=strengths[index],
            drums=hits[start][1],
        )
        for index, start in enumerate(starts)
    )


def _even_slices(loop: Break) -> tuple[Slice, ...]:
    """Sixteenths, for audio with no hits to cut by."""
    count = math.ceil(loop.beats * 4)
    edges = [min(round(step * len(loop.samples) / (loop.beats * 4)), len(loop.samples)) for step in range(count + 1)]
    levels = [float(loop.samples[edges[step] : edges[step + 1] + 1].std()) for step in range(count)]
    loudest = max(levels) or 1.0
    return tuple(
        Slice(
            start_seconds=edges[step] / loop.rate,
            end_seconds=edges[step + 1] / loop.rate,
            beat=Fraction(step, 4),
            deviation_beats=0.0,
            strength=levels[step] / loudest,
        )
        for step in range(count)
        if edges[step] < edges[step + 1]
    )
