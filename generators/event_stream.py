"""Turns a procedure's blocks into timed events."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

from bbcut.core.breaks import Break, Slice
from bbcut.core.events import Event
from bbcut.core.time import BeatsLike, Metre, to_beats
from bbcut.generators.blocks import ZERO, Cut
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.declaring import Procedure
from bbcut.generators.runner import Runner
from bbcut.generators.timing import Timing
from bbcut.generators.values import Setting

_COMMON_TIME = Metre()
_SHORTEST_SLICED = 1 / 8  # beats; no second hit fits in a cut as short
_fraction = lru_cache(maxsize=1024)(Fraction)
_sound_of = attrgetter("gain", "pan", "pitch", "duty", "reverse", "tape_stop", "stretch", "drive", "damping")


class _Reading(NamedTuple):
    beat: Fraction
    length: Fraction
    source: Fraction


class EventStream:
    """An endless iterator of events in order of beat, drawn one block at a time.

    `settings` holds constants, patterns or functions by parameter name. The first phrase begins on the bar line
    at or before `start_beat`, and whatever would have sounded before `start_beat` is left out.
    """

    def __init__(
        self,
        procedure: Procedure | Callable[..., object] | str,
        settings: Mapping[str, Setting] | None = None,
        *,
        source: Break,
        metre: Metre = _COMMON_TIME,
        seed: str | int = 0,
        start_beat: BeatsLike = ZERO,
    ) -> None:
        self._source = source
        self._start_beat = to_beats(start_beat)
        bar_line = metre.bar_start(metre.bar_at(self._start_beat))
        self._runner = Runner(as_procedure(procedure), settings or {}, source, metre, str(seed), bar_line)
        self._timing = Timing(source, metre)
        self._is_joining = bar_line < self._start_beat
        self._events: deque[Event] = deque()
        self._blocks = 0
        self._last_plain: _Reading | None = None  # the last cut, if another could carry on from it

    def set(self, name: str, value: Setting) -> None:
        """Change a setting, from the next block drawn."""
        self._runner.values.set(name, value)

    def __iter__(self) -> EventStream:
        return self

    def __next__(self) -> Event:
        while not self._events:
            events = self._next_block()
            self._events.extend(self._join(events) if self._is_joining else events)
        return self._events.popleft()

    def _next_block(self) -> list[Event]:
        runner, timing = self._runner, self._timing
        ctx, ties = runner.ctx, runner.procedure.ties
        first_beat, was_straight = ctx.beat, timing.is_straight
        block, block_source, follows = runner.next_block()
        timing.retune(runner.draw_swing(), ctx["groove"], ctx["groove_amount"])
        if was_straight and not timing.is_straight:
            timing.hold(first_beat)
        shared_place = self._locate(block_source)
        count, is_roll, phrase_start, phrase_length = (
            len(block.cuts),
            block.is_roll,
            runner.phrase_start,
            ctx.phrase_length,
        )
        events = []
        for index, cut in enumerate(block.cuts):
            beat = _sum(first_beat, block.starts[index])
            source, exact = shared_place if cut.source is None else self._locate(cut.source)
            # In the order of Event's fields: naming them all takes three times as long.
            event = Event(beat, cut.length, source, exact or cut.exact, False, cut.drum, *_sound_of(cut))
            event.block, event.index, event.count, event.roll = self._blocks, index, count, is_roll
            event.phrase_start, event.phrase_length = phrase_start, phrase_length
            if cut.drum:
                if not runner.procedure.plays_drums:
                    raise runner.complain("it yields a drum hit, which needs a kit; use @procedure(plays_drums=True).")
                event.source = ZERO
            is_moved = not timing.is_straight and self._swing(event)
            if ties:
                self._tie(event, not is_moved and _reads_plainly(cut), follows and cut.source is None)
            events.append(event)
        if not timing.is_straight:
            timing.place(ctx.beat)  # the next block takes over from here
        self._blocks += 1
        return events

    def _swing(self, event: Event) -> bool:
        """Bend an event's times. True if its start or its end has moved."""
        beat, length = event.beat, event.length
        if not event.drum and float(length) > _SHORTEST_SLICED:
            event.swing = self._timing.inside(beat, length)
        event.beat = self._timing.place(beat)
        event.length = self._timing.place(_sum(beat, length)) - event.beat
        return event.beat != beat or event.length != length

    def _tie(self, event: Event, is_plain: bool, may_follow: bool) -> None:
        if is_plain and may_follow and (last := self._last_plain):
            moved_on = last.source is not event.source or last.length >= self._source.beats
            if moved_on and _sum(last.beat, last.length) == event.beat:
                event.tied = self._locate(_sum(last.source, last.length))[0] == event.source
        self._last_plain = _Reading(event.beat, event.length, event.source) if is_plain and not event.exact else None

    def _join(self, events: list[Event]) -> list[Event]:
        """The part of a block from `start_beat` on. A cut under way is picked up where it has got to."""
        start = self._start_beat
        self._is_joining = self._runner.ctx.beat < start + 1
        kept = []
        for event in events:
            missed = start - event.beat
            if missed < 0:
                kept.append(event)
            elif missed == 0:
                kept.append(event.but(tied=False))
            elif missed < event.length and not event.drum:
                source = (event.source + missed) % self._source.beats
                kept.append(event.but(beat=start, length=event.length - missed, source=source, tied=False, swing=()))
        return kept

    def _locate(self, place: Fraction | Slice) -> tuple[Fraction, bool]:
        """A place in beats within the break, and whether the engine must read from exactly there."""
        beats = self._source.beats
        if not isinstance(place, Slice):
            if beats.denominator == 1:  # several times faster than the remainder of two fractions
                return _fraction(place.numerator % (beats.numerator * place.denominator), place.denominator), False
            return place % beats, False
        if self._slices_on[place.beat % beats] < 2:
            return place.beat % beats, False
        # The two strokes of a flam share a grid point, which would not say which is meant.
        marks = [*self._source.beat_seconds, self._source.seconds]
        if len(marks) == 1:
            return to_beats(place.start_seconds / self._source.seconds * beats) % beats, True
        beat = max(0, min(bisect_right(marks, place.start_seconds), len(marks) - 1) - 1)
        return to_beats(beat + (place.start_seconds - marks[beat]) / (marks[beat + 1] - marks[beat])) % beats, True

    @cached_property
    def _slices_on(self) -> Counter[Fraction]:
        return Counter(piece.beat % self._source.beats for piece in self._source.slices)


def _reads_plainly(cut: Cut) -> bool:
    """Whether a cut sounds, forwards and at the break's own speed, for just its length."""
    is_bent = cut.drum or cut.reverse or cut.pitch or cut.tape_stop
    return not is_bent and cut.gain > 0 and cut.duty == 1 and cut.stretch == 1


def _sum(one: Fraction, other: Fraction) -> Fraction:
    """Twice as fast as `one + other`."""
    (top, bottom), (other_top, other_bottom) = one.as_integer_ratio(), other.as_integer_ratio()
    return Fraction(top * other_bottom + other_top * bottom, bottom * other_bottom) if other_top else one
