"""Making a break fit a sampler: equal slices, fewer slices, another rate, one channel."""

from dataclasses import replace

import numpy as np

from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError
from bbcut.core.events import DRUMS
from bbcut.files.channels import peak

_EARLY_SHARE = 0.25  # of an equal slice: a hit this soon before it was meant for it
_MIN_SLICE_SECONDS = 0.001
_MARGIN_SECONDS = 0.1  # of the loop's other end, so that resampling leaves no seam


def with_equal_slices(source: Break, count: int) -> Break:
    """`count` slices of one length, to a frame, each named after the drums that it starts with."""
    if source.seconds / count < _MIN_SLICE_SECONDS:
        raise BBCutError(f"{source.name} is too short for {count} slices; lower --equal.")
    hits: list[list[Slice]] = [[] for _ in range(count)]
    for piece in source.slices:
        place = piece.start_seconds / source.seconds * count + _EARLY_SHARE
        if place % 1 < 2 * _EARLY_SHARE:
            hits[int(place) % count].append(piece)
    slices = tuple(
        Slice(
            start_seconds=source.seconds * place / count,
            end_seconds=source.seconds * (place + 1) / count,
            beat=source.beats * place / count,
            deviation_beats=0.0,
            strength=max((piece.strength for piece in own), default=0.0),
            drums=tuple(drum for drum in DRUMS if any(drum in piece.drums for piece in own)),
        )
        for place, own in enumerate(hits)
    )
    return replace(source, slices=slices)


def with_strongest_slices(source: Break, count: int) -> Break:
    """The first slice and the strongest others. Each runs on through those left out."""
    first, *others = source.slices
    strongest = sorted(others, key=lambda piece: -piece.strength)[: count - 1]
    kept = [first, *sorted(strongest, key=lambda piece: piece.start_seconds)]
    ends = [*(piece.start_seconds for piece in kept[1:]), source.slices[-1].end_seconds]
    return replace(source, slices=tuple(replace(piece, end_seconds=end) for piece, end in zip(kept, ends, strict=True)))


def in_mono(source: Break) -> Break:
    return replace(source, samples=source.samples.mean(axis=1, keepdims=True))


def at_rate(source: Break, rate: int) -> Break:
    """The loop resampled, and turned down if that would make it clip."""
    import soxr

    if rate == source.rate:
        return source
    frames, known = max(round(source.seconds * rate), 1), len(source.samples)
    # The first lap rises out of silence, so the opening of a second takes its place.
    margin = min(round(_MARGIN_SECONDS * source.rate), known)
    laps = soxr.resample(np.pad(source.samples, ((0, 2 * margin), (0, 0)), mode="wrap"), known, frames, "VHQ")
    redone = min(margin * frames // known, frames)
    samples = np.concatenate((laps[frames : frames + redone], laps[redone:frames]))
    if peak(samples) > (ceiling := max(peak(source.samples), 1.0)):
        samples *= ceiling / peak(samples)
    scale = frames / rate / source.seconds
    slices = tuple(
        replace(piece, start_seconds=piece.start_seconds * scale, end_seconds=piece.end_seconds * scale)
        for piece in source.slices
    )
    return replace(source, samples=samples, rate=rate, slices=slices)
