"""Plays a stored list of cuts round and round, on its own break or on any other."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import Event
from bbcut.generators import Procedure
from bbcut.rendering.noted_breaks import NotedBreak, counterpart_seconds
from bbcut.rendering.placement import Placer

_ROUNDING_SECONDS = 1e-11
_PHRASE_BEATS = Fraction(16)


@dataclass(frozen=True, eq=False)
class Replay:
    """Stands in a layer for a procedure's function. Its events' `source_seconds` count from the start of the file."""

    listed: Sequence[Event]
    beats: Fraction
    tempos: Sequence[tuple[float, float]]
    noted: NotedBreak | None
    states_ties: bool = False  # its events say for themselves which lead on to the next
    clips: bool = False  # a cut that overhangs the end stops there
    kit: Kit | None = None  # one that came with the events, and cannot be made again from their break
    last_beat: Fraction | None = None  # where the player will stop, if that is known

    def __call__(self) -> None:
        """There is nothing to run."""

    def procedure(self, name: str, *, plays_drums: bool) -> Procedure:
        """What a layer plays it through."""
        return Procedure(name=name, help="", parameters={}, plays_drums=plays_drums, function=self)

    def is_on(self, source: Break) -> bool:
        """Whether the cuts were made on this break."""
        return not self.noted or self.noted.is_loop_of(source)

    def events(self, source: Break, start_beat: Fraction) -> Iterator[Event]:
        """Its events from `start_beat` on, for ever, reading from `source`."""
        placer, is_own = Placer(source), self.is_on(source)
        places: dict[float, float] = {}
        listed = self.listed or [Event(beat=Fraction(0), length=self.beats, gain=0.0)]
        for lap in count(math.floor(start_beat / self.beats)):
            start = lap * self.beats
            # A cut that overhangs the end sounds as it first did only if the player stops it there.
            goes_round = self.last_beat is None or start + self.beats < self.last_beat
            for event in listed[bisect_left(listed, start_beat - start, key=lambda event: event.beat) :]:
                if (seconds := event.source_seconds) not in places:
                    if self.noted and not is_own:
                        places[seconds] = counterpart_seconds(seconds, self.noted, source, placer)
                    else:
                        places[seconds] = _in_loop(seconds - source.offset_seconds, source)
                phrase = event.beat // _PHRASE_BEATS * _PHRASE_BEATS
                is_clipped = goes_round and self.clips and not event.drum
                yield event.but(
                    beat=start + event.beat,
                    length=min(event.length, self.beats - event.beat) if is_clipped else event.length,
                    source_seconds=places[seconds],
                    tied=event.tied and is_own,
                    leads_on=event.leads_on and is_own,
                    block=event.block + lap * len(listed),
                    phrase_start=start + phrase,
                    phrase_length=min(self.beats - phrase, _PHRASE_BEATS),
                )


def _in_loop(seconds: float, source: Break) -> float:
    """A place that has been rounded for a file, put back on its hit: the least slip can move a cut by a frame."""
    index = bisect_left(source.slices, seconds - _ROUNDING_SECONDS, key=lambda piece: piece.start_seconds)
    for exact in (*(piece.start_seconds for piece in source.slices[index : index + 1]), round(seconds, 9)):
        if abs(seconds - exact) < _ROUNDING_SECONDS:
            return exact % source.seconds
    return seconds % source.seconds
