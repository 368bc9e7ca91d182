"""Plays a stored list of cuts round and round, on its own break or on any other."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from bbcut.core.breaks import Break
from bbcut.core.events import DRUMS, Event
from bbcut.core.time import to_beats
from bbcut.rendering.placement import Placer

_SAME_HIT_SECONDS = 0.02


class NotedHit(NamedTuple):
    seconds: float  # in the file
    beat: Fraction
    drums: tuple[str, ...]


class NotedBreak(NamedTuple):
    """What an event file remembers of a break: enough to find the same places in another."""

    name: str
    file: str | None
    offset_seconds: float
    seconds: float
    beats: Fraction
    hits: tuple[NotedHit, ...]


@dataclass(frozen=True, eq=False)
class Replay:
    """Stands in a layer for a procedure's function. Its events' `source_seconds` count from the start of the file."""

    listed: Sequence[Event]
    beats: Fraction
    tempos: Sequence[tuple[float, float]]
    noted: NotedBreak | None
    states_ties: bool = False  # its events say for themselves which lead on to the next

    def __call__(self) -> None:
        """There is nothing to run."""

    def events(self, source: Break, start_beat: Fraction) -> Iterator[Event]:
        noted, placer = self.noted, Placer(source)
        is_own = not noted or (noted.name == source.name and abs(noted.seconds - source.seconds) < 1e-3)
        places: dict[float, float] = {}
        listed = self.listed or [Event(beat=Fraction(0), length=self.beats, gain=0.0)]
        for lap in count(math.floor(start_beat / self.beats)):
            start = lap * self.beats
            for event in listed[bisect_left(listed, start_beat - start, key=lambda event: event.beat) :]:
                if (seconds := event.source_seconds) not in places:
                    own = (seconds - source.offset_seconds) % source.seconds
                    places[seconds] = own if is_own or not noted else _counterpart(seconds, noted, source, placer)
                yield event.but(
                    beat=start + event.beat,
                    source_seconds=places[seconds],
                    tied=event.tied and is_own,
                    block=event.block + lap * len(listed),
                    phrase_start=start + event.beat // 16 * 16,
                    phrase_length=min(self.beats - event.beat // 16 * 16, Fraction(16)),
                )


def _counterpart(seconds: float, noted: NotedBreak, source: Break, placer: Placer) -> float:
    """The same place in the bar of another break, or the nearest where the same drum is struck."""
    index = bisect_left(noted.hits, seconds - _SAME_HIT_SECONDS, key=lambda hit: hit.seconds)
    if index == len(noted.hits) or noted.hits[index].seconds > seconds + _SAME_HIT_SECONDS:
        beat = (seconds - noted.offset_seconds) / noted.seconds * float(noted.beats)
        return placer.at_hit(to_beats(round(beat * 48) / 48))
    hit = noted.hits[index]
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
