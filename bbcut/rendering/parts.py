"""A part is a layer as it plays: its procedure's events, made ready for the engine."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.core.time import Metre, to_beats
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.generators import PROCEDURES
from bbcut.generators.event_stream import EventStream
from bbcut.generators.values import Values, is_dynamic
from bbcut.generators.watchdog import watched
from bbcut.rendering.placement import Placer
from bbcut.rendering.replay import Replay
from bbcut.settings.presets import Layer


@dataclass(frozen=True)
class Entry:
    """Where and how parts come in."""

    seed: int
    metre: Metre
    beat: Fraction = Fraction(0)
    origin: Fraction = Fraction(0)  # the beat from which the metre's bars count


class Part:
    def __init__(self, layer: Layer, index: int, source: Break, entry: Entry, *, patience_seconds: float = 5) -> None:
        seed = f"{entry.seed}/{layer.name}"  # by name, so that adding or removing a layer leaves the others alone
        sound = {key: value for key, value in layer.settings.items() if key in SOUND_PARAMETERS}
        own = {key: value for key, value in layer.settings.items() if key not in sound}
        self._index, self._origin, self._beats = index, entry.origin, source.beats
        self._values = Values(SOUND_PARAMETERS, sound, seed)
        self._driven = dict.fromkeys(key for key, value in sound.items() if is_dynamic(value))
        self._placer = Placer(source)
        self._luck = zlib.crc32(seed.encode()) << 32
        self._takes: Counter[str] = Counter()
        self._read_to = 0.0  # where the last cut stopped reading
        self._events: Iterator[Event]
        if isinstance(layer.procedure.function, Replay):
            self._events = layer.procedure.function.events(source, entry.beat - entry.origin)
        else:
            stated = (
                source if "misstate" in self._driven else source.at_tempo_times(to_beats(self._values.draw("misstate")))
            )
            self._events = EventStream(
                layer.procedure, own, source=stated, metre=entry.metre, seed=seed, start_beat=entry.beat - entry.origin
            )
        is_ours = PROCEDURES.get(layer.procedure.name) is layer.procedure or not isinstance(self._events, EventStream)
        self._users_code = [] if is_ours else [layer.procedure.function]
        self._users_code += filter(callable, layer.settings.values())
        self._patience_seconds = patience_seconds
        self._next: Event | None = None

    def set(self, key: str, value: Any) -> None:
        if callable(value):
            self._users_code.append(value)
        if key in SOUND_PARAMETERS:
            self._values.set(key, value)
            self._driven.pop(key, None)
            if is_dynamic(value):
                self._driven[key] = None
        elif isinstance(self._events, EventStream):
            self._events.set(key, value)

    def until(self, beat: Fraction | float) -> list[Event]:
        """The events before `beat` that have not been given yet."""
        events: list[Event] = []
        if self._users_code:
            watched(lambda: self._draw(beat, events), self._users_code, self._patience_seconds, events.__len__)
        else:
            self._draw(beat, events)
        return events

    def _draw(self, beat: Fraction | float, events: list[Event]) -> None:
        self._next = event = self._next or next(self._events)
        limit = Fraction(beat) - self._origin
        while event.beat < limit:
            self._next = next(self._events)
            events.append(self._finished(event, self._next.tied))
            event = self._next

    def _finished(self, event: Event, leads_on: bool) -> Event:
        fields: dict[str, Any] = {"layer": self._index, "luck": self._luck + event.block}
        if self._driven:
            fields["values"] = {key: self._values.draw(key, event) for key in self._driven}
        if self._origin:
            fields |= {"beat": event.beat + self._origin, "phrase_start": event.phrase_start + self._origin}
        if not isinstance(self._events, EventStream):  # an edit says where each cut reads and which take each hit is
            return event.but(leads_on=leads_on, **fields)
        if event.drum:
            self._takes[event.drum] += 1
            return event.but(take=self._takes[event.drum] - 1, **fields)
        misstate = fields["values"]["misstate"] if "misstate" in self._driven else self._values.draw("misstate")
        place = event.source if misstate == 1 else event.source / to_beats(misstate)
        seconds = self._placer.carried_on(self._read_to, place) if event.tied else None
        if seconds is None:
            # The loop played through from its start must be the loop itself, even if its first hit is a little late.
            is_whole_loop = not place and (leads_on or event.length >= self._beats)
            seconds = self._placer.on_grid(place) if event.exact or is_whole_loop else self._placer.at_hit(place)
            fields["tied"] = False
        self._read_to = seconds + float(event.length) * self._placer.beat_seconds / misstate
        return event.but(source_seconds=seconds, leads_on=leads_on, **fields)
