"""The slices that were heard, overruled by a file's markers and by its corrections."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from bbcut.analysis import Analysis, Hit
from bbcut.breaks.corrections import Corrections
from bbcut.core.errors import BBCutError
from bbcut.files.channels import peak
from bbcut.files.reading import Audio

SAME_HIT_SECONDS = 0.03  # a time written by hand means the hit this near to it


def nearest(times: Sequence[float], time: float) -> float | None:
    """The one of the sorted `times` that `time` stands for, if any."""
    after = bisect_left(times, time)
    near = [other for other in times[max(after - 1, 0) : after + 1] if abs(other - time) <= SAME_HIT_SECONDS]
    return min(near, key=lambda other: abs(other - time), default=None)


def slicing_cues(audio: Audio, found: Analysis) -> tuple[float, ...]:
    """The markers that cut the audio. Those that only say where the file or its loop begins and ends do not."""
    start, end = found.loop_seconds or (0, audio.seconds)
    cues = [cue for cue in audio.cue_seconds if nearest(sorted((end, audio.seconds)), cue) is None]
    return tuple(cues) if any(nearest(sorted((0, start)), cue) is None for cue in cues) else ()


def with_slices(
    found: Analysis, audio: Audio, corrections: Corrections, marks: Sequence[float], only_marks: bool
) -> tuple[Analysis, frozenset[float]]:
    """The onsets as edited, and which of them were placed by hand. A mark takes over the hit that it is near."""
    pinned = frozenset((*marks, *corrections.add_slices))
    if not pinned and not corrections.remove_slices:
        return found, pinned
    heard_as = {time: nearest(found.onsets, time) for time in pinned}
    unmarked = set() if only_marks else set(found.onsets) - {heard_as[mark] for mark in marks}
    heard_as |= {onset: onset for onset in unmarked - set(heard_as.values())}
    # A removal means a slice that was there before the additions, so that the two together move one.
    earlier = sorted({*marks, *unmarked})
    for time in corrections.remove_slices:
        removed = nearest(earlier, time)
        if removed is None:
            removed = nearest(corrections.add_slices, time)
        elif removed in corrections.add_slices:
            continue
        if removed is not None:
            heard_as.pop(removed, None)

    strength_of = dict(zip(found.onsets, found.strengths, strict=True))
    hits_of: dict[float | None, list[Hit]] = {}
    for hit in found.hits:
        hits_of.setdefault(hit.time, []).append(hit)
    loudest = (None in heard_as.values() and peak(audio.samples)) or 1.0
    onsets, strengths, hits = tuple(sorted(heard_as)), [], []
    for time in onsets:
        if (onset := heard_as[time]) is None:
            attack = audio.samples[round(time * audio.rate) :][: round(SAME_HIT_SECONDS * audio.rate)]
            strengths.append(peak(attack) / loudest)
        else:
            strengths.append(strength_of[onset])
            hits += [replace(hit, time=time) for hit in hits_of.get(onset, ())]
    return replace(found, onsets=onsets, strengths=tuple(strengths), hits=tuple(hits)), pinned


def with_labels(found: Analysis, corrections: Corrections) -> Analysis:
    """The hits as relabelled."""
    if not corrections.labels:
        return found
    labels = {}
    for time, drums in corrections.labels:
        if (onset := nearest(found.onsets, time)) is None:
            where = f"In {corrections.path}, the" if corrections.path else "The"
            raise BBCutError(f"{where} label at {time:g} s is on no slice; move it, or list it in add_slices.")
        labels[onset] = drums
    strengths = dict(zip(found.onsets, found.strengths, strict=True))
    hits = [hit for hit in found.hits if hit.time not in labels]
    hits += [Hit(onset, drum, strengths[onset]) for onset, drums in labels.items() for drum in drums]
    return replace(found, hits=tuple(sorted(hits, key=lambda hit: hit.time)))
