"""One layer's cuts on their way to the engine. When none have come, or a pad says so, it plays old ones again."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from fractions import Fraction

from bbcut.core.events import Event
from bbcut.core.time import to_beats
from bbcut.engine.engine import Choke
from bbcut.live.messages import Scene

_REMEMBERED_EVENTS = 4096


def _last_audible(events: list[Event], before: int) -> Event | None:
    """Silent events only move the effects, so a cut may be sounding across them."""
    return next((events[place] for place in reversed(range(before)) if events[place].gain > 0), None)


class _Loop:
    """The events from `start` to `end`, repeated both ways for ever."""

    def __init__(self, beats: list[float], events: list[Event], start: Fraction, end: Fraction) -> None:
        first, last = bisect_left(beats, float(start)), bisect_left(beats, float(end))
        self._beats, self._events = beats[first:last], events[first:last]
        self._start, self._end, self._length = float(start), end, end - start

    def between(self, first: float, last: float) -> Iterator[Event]:
        length = float(self._length)
        for lap in range(math.floor((first - self._start) / length), math.floor((last - self._start) / length) + 1):
            low, high = (bisect_left(self._beats, beat - lap * length) for beat in (first, last))
            for event in self._events[low:high]:
                yield self._moved(event, lap)

    def under_way(self, beat: float) -> Event | None:
        lap = math.floor((beat - self._start) / float(self._length))
        place = bisect_left(self._beats, beat - lap * float(self._length))
        event = _last_audible(self._events, place)
        return event and self._moved(event, lap)

    def _moved(self, event: Event, lap: int) -> Event:
        return event.but(beat=event.beat + lap * self._length, length=min(event.length, self._end - event.beat))


class CutQueue:
    def __init__(self, layer: int, scene: Scene) -> None:
        self.frozen = False
        self.late_events = 0
        self._layer, self._scene = layer, scene
        self._queue: deque[tuple[float, Event]] = deque()
        self._since = scene.beat  # what is remembered is complete from here
        self._done = self._known = float(scene.beat)
        self._beats: list[float] = []
        self._events: list[Event] = []
        self._loop: _Loop | None = None
        self._must_join = False
        self._is_abandoned = self._is_excused = False

    @property
    def is_starved(self) -> bool:
        return self._known < self._done and not self._is_excused

    @property
    def phrase_end(self) -> float:
        """The beat on which the phrase of the last event ends."""
        return float(self._events[-1].phrase_start + self._events[-1].phrase_length) if self._events else math.inf

    def add(self, events: list[Event], until: float) -> None:
        if not self._is_abandoned:
            self._queue.extend((float(event.beat), event) for event in events)
            self._known = until

    def follow_on(self, last: "CutQueue", *, is_same_layer: bool) -> None:
        """Take over from the queue of the scene before."""
        self.frozen, self._is_excused = last.frozen, last._is_abandoned
        self._must_join = last._done > self._done  # this scene came late
        self._done = max(self._done, last._done)
        if is_same_layer:
            self._loop, self._beats, self._events = last._loop, last._beats, last._events
            if last._events and last._known >= self._scene.beat:  # or there is a hole, which must not be looped
                self._since = last._since

    def abandon(self, beat: float) -> None:
        """The music has jumped to `beat`. Old cuts stand in until a new scene comes."""
        self._loop = self._loop or self._last_bars()
        self._queue.clear()
        self._beats, self._events = [], []
        self._done, self._known = beat, -math.inf
        self._is_abandoned = self._is_excused = self._must_join = True

    def until(self, beat: float, beat_seconds: float) -> Iterator[Event | Choke]:
        """`beat_seconds` is the length of a beat in the break."""
        first = self._done
        if beat <= first:
            return
        count = len(self._events)
        while self._queue and self._queue[0][0] < beat:
            at, event = self._queue.popleft()
            self._beats.append(at)
            self._events.append(event)
        on_time = bisect_left(self._beats, first, count)
        self.late_events += 0 if self._is_excused else on_time - count
        self._is_excused = self._is_excused and self._known < beat
        was_looping = self._loop
        if self.frozen or self._known < beat:
            self._loop = self._loop or (self.frozen and self._last_phrase()) or self._last_bars()
        else:
            self._loop = None
        if self._must_join or self._loop is not was_looping or (on_time > count and not self._loop):
            self._must_join = False
            yield Choke(first, self._layer)
            under_way = self._loop.under_way(first) if self._loop else _last_audible(self._events, on_time)
            if under_way and not under_way.drum and (missed := to_beats(first) - under_way.beat) < under_way.length:
                seconds = under_way.source_seconds + float(missed) * beat_seconds
                rest = under_way.length - missed
                yield under_way.but(beat=under_way.beat + missed, length=rest, source_seconds=seconds, tied=False)
        yield from self._loop.between(first, beat) if self._loop else self._events[on_time:]
        self._done = beat
        if len(self._events) > _REMEMBERED_EVENTS + 64:
            del self._beats[:64], self._events[:64]
            self._since = self._events[0].beat

    def _last_phrase(self) -> _Loop | None:
        if not self._events:
            return None
        end = self._events[-1].phrase_start
        place = bisect_left(self._beats, float(end))
        start = self._events[place - 1].phrase_start if place else end
        return _Loop(self._beats, self._events, start, end) if self._since <= start < end else None

    def _last_bars(self) -> _Loop | None:
        """Up to four of them, or failing that the whole beats that have been played."""
        if not self._events:
            return None
        metre, origin, reached = self._scene.metre, self._scene.origin, min(self._done + 0.1, self._known)
        bar = metre.bar_at(reached - origin)
        spans = [(metre.bar_start(bar - bars * len(metre.signatures)), metre.bar_start(bar)) for bars in (4, 2, 1)]
        spans = [(origin + start, origin + end) for start, end in spans]
        if not self.frozen:
            spans.append((Fraction(math.ceil(self._since)), Fraction(math.floor(reached))))
        return next(
            (_Loop(self._beats, self._events, *span) for span in spans if self._since <= span[0] < span[1]), None
        )
