"""What a list of cuts remembers of its break, and how that break, or the same places in another, are found again."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bbcut.breaks.loading import cut_loop
from bbcut.core.breaks import Break, Slice
from bbcut.core.events import DRUMS
from bbcut.core.time import to_beats
from bbcut.files.audio import Samples
from bbcut.files.reading import read_audio
from bbcut.rendering.placement import Placer

_SAME_HIT_SECONDS = 0.02
_SAME_LOOP_SECONDS = 0.001
_ROUNDING_SECONDS = 1e-5  # of a hit in an event file
_OVERRUN_SECONDS = 0.1  # a loop whose file was trimmed too tightly is filled up with this much silence at most


class NotedHit(NamedTuple):
    seconds: float  # in the file
    beat: Fraction
    drums: tuple[str, ...]
    strength: float | None = None  # version 1 event files have none


class NotedBreak(NamedTuple):
    """A break without its audio."""

    name: str
    offset_seconds: float
    seconds: float
    beats: Fraction
    hits: tuple[NotedHit, ...]
    options: tuple[tuple[str, float | bool | str], ...] = ()  # that it was loaded with, in order

    @classmethod
    def of(cls, source: Break) -> "NotedBreak":
        offset = source.offset_seconds
        hits = tuple(NotedHit(offset + one.start_seconds, one.beat, one.drums, one.strength) for one in source.slices)
        return cls(source.name, offset, source.seconds, source.beats, hits, tuple(sorted(source.options.items())))

    def is_loop_of(self, source: Break) -> bool:
        """Whether places in this break are the same places in `source`."""
        return self.name == source.name and abs(self.seconds - source.seconds) < _SAME_LOOP_SECONDS


_restored: WeakKeyDictionary[Break, dict[NotedBreak, Break | None]] = WeakKeyDictionary()


def as_noted(source: Break, noted: NotedBreak) -> Break:
    """`source` with the loop, tempo and slices that were noted, if it is that recording.

    Corrections made since, or a later release's analysis, would otherwise change how stored cuts sound. A break that
    the user has just loaded with other options is left as it is.
    """
    if source.name != noted.name or (source.options and dict(source.options) != dict(noted.options)):
        return source
    known = _restored.setdefault(source, {})
    if noted not in known:
        known[noted] = None if _is_unchanged(source, noted) else _restore(source, noted)
    return known[noted] or source


def counterpart_seconds(seconds: float, noted: NotedBreak, source: Break, placer: Placer) -> float:
    """The same place in the bar of another break, or the nearest where the same drum is struck."""
    hit = _hit_near(noted.hits, seconds)
    if hit is None:
        beat = (seconds - noted.offset_seconds) / noted.seconds * float(noted.beats)
        return placer.at_hit(to_beats(round(beat * 48) / 48))
    alike = [piece for piece in source.slices if hit.drums and _main_drum(piece.drums) == _main_drum(hit.drums)]
    if not alike:
        return placer.at_hit(hit.beat)
    place = hit.beat % source.beats

    def distance(beat: Fraction) -> tuple[Fraction, ...]:
        # A cut reads on past its first hit, so its place in the beat and the bar matters more than which bar.
        return tuple(min((beat - place) % cycle, (place - beat) % cycle) for cycle in (Fraction(1), 4, source.beats))

    return min(alike, key=lambda piece: distance(piece.beat)).start_seconds


def _main_drum(drums: Sequence[str]) -> str | None:
    return next((drum for drum in DRUMS if drum in drums), None)


def _hit_near(hits: Sequence[NotedHit], seconds: float) -> NotedHit | None:
    index = bisect_left(hits, seconds - _SAME_HIT_SECONDS, key=lambda hit: hit.seconds)
    return hits[index] if index < len(hits) and hits[index].seconds <= seconds + _SAME_HIT_SECONDS else None


def _has_same_span(source: Break, noted: NotedBreak) -> bool:
    return noted.is_loop_of(source) and abs(noted.offset_seconds - source.offset_seconds) < _ROUNDING_SECONDS


def _is_unchanged(source: Break, noted: NotedBreak) -> bool:
    hits = NotedBreak.of(source).hits
    if not (_has_same_span(source, noted) and source.beats == noted.beats and len(hits) == len(noted.hits)):
        return False
    return all(
        abs(now.seconds - then.seconds) < _ROUNDING_SECONDS and (now.beat, now.drums) == (then.beat, then.drums)
        for now, then in zip(hits, noted.hits, strict=True)
    )


def _restore(source: Break, noted: NotedBreak) -> Break | None:
    hits = NotedBreak.of(source).hits
    if not _is_same_recording(hits, noted.hits) or (samples := _noted_loop(source, noted)) is None:
        return None
    slices = _noted_slices(noted, hits, len(samples), source.rate)
    has_same_grid = samples is source.samples and source.beats == noted.beats
    return replace(
        source,
        samples=samples,
        beats=noted.beats,
        slices=slices or source.slices,
        beat_seconds=source.beat_seconds if has_same_grid else (),
        offset_seconds=noted.offset_seconds,
        options=dict(noted.options),
    )


def _is_same_recording(hits: Sequence[NotedHit], others: Sequence[NotedHit]) -> bool:
    """Whether, where both have hits, most of the sparser one's are also the other's."""
    if not (hits and others):
        return False
    start, end = max(hits[0].seconds, others[0].seconds), min(hits[-1].seconds, others[-1].seconds)
    shared = ([hit for hit in own if start <= hit.seconds <= end] for own in (hits, others))
    fewer, more = sorted(shared, key=len)
    return sum(_hit_near(more, hit.seconds) is not None for hit in fewer) >= 0.6 * len(fewer)


def _noted_loop(source: Break, noted: NotedBreak) -> Samples | None:
    if _has_same_span(source, noted):
        return source.samples
    first, frames = round(noted.offset_seconds * source.rate), max(round(noted.seconds * source.rate), 1)
    if source.path:
        audio = read_audio(source.path)
        overrun = max(-first, first + frames - len(audio.samples))
        if overrun < min(_OVERRUN_SECONDS * source.rate, frames):
            return cut_loop(audio, first, frames, smooth=frames != len(audio.samples))
    if noted.is_loop_of(source):  # it went round the end of its file
        return np.roll(source.samples, round(source.offset_seconds * source.rate) - first, axis=0)
    return None


def _noted_slices(noted: NotedBreak, found: Sequence[NotedHit], frames: int, rate: int) -> tuple[Slice, ...]:
    """A hit whose strength was not noted has that of the one `found` there now."""
    hits = {round((hit.seconds - noted.offset_seconds) * rate): hit for hit in noted.hits}
    starts = [start for start in hits if 0 <= start < frames]
    slices = []
    for start, end in zip(starts, [*starts[1:], frames], strict=False):
        hit = hits[start]
        like = hit if hit.strength is not None else _hit_near(found, hit.seconds)
        piece = Slice(
            start_seconds=start / rate,
            end_seconds=end / rate,
            beat=hit.beat,
            deviation_beats=start / frames * float(noted.beats) - hit.beat,
            strength=(like and like.strength) or 0.0,
            drums=tuple(drum for drum in DRUMS if drum in hit.drums),
        )
        slices.append(piece)
    return tuple(slices)
