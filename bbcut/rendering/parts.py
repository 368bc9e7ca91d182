"""A part is a layer as it plays: its procedure's events, made ready for the engine."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.core.time import Metre, to_beats
from bbcut.engine.effects import SIGNAL_EFFECTS, applies, shape
from bbcut.engine.parameters import SOUND_PARAMETERS, effect_of
from bbcut.generators import PROCEDURES
from bbcut.generators.event_stream import EventStream
from bbcut.generators.values import Setting, Values, is_dynamic
from bbcut.generators.watchdog import watched
from bbcut.rendering.placement import Placer
from bbcut.rendering.replay import Replay
from bbcut.settings.break_store import is_sound_key
from bbcut.settings.presets import Layer


@dataclass(frozen=True)
class Entry:
    """Where and how parts come in."""

    seed: int
    metre: Metre
    beat: Fraction = Fraction(0)
    origin: Fraction = Fraction(0)  # the beat from which the metre's bars count


class Part:
    """Gives a layer's events in order, each with its place in the break and the values drawn for it."""

    def __init__(self, layer: Layer, index: int, source: Break, entry: Entry, *, patience_seconds: float = 5) -> None:
        seed = f"{entry.seed}/{layer.name}"  # by name, so that adding or removing a layer leaves the others alone
        sound = {key: value for key, value in layer.settings.items() if is_sound_key(layer, key)}
        own = {key: value for key, value in layer.settings.items() if key not in sound}
        self._layer, self._index, self._origin, self._beats = layer, index, entry.origin, source.beats
        self._values = Values(SOUND_PARAMETERS, sound, seed)
        self._driven = dict.fromkeys(key for key, value in sound.items() if is_dynamic(value))
        self._effects = {effect_of(key) for key in sound if "." in key}
        self._placer = Placer(source)
        self._luck = zlib.crc32(seed.encode()) << 32
        self._takes: Counter[str] = Counter()
        self._events: Iterator[Event]
        function, start_beat = layer.procedure.function, entry.beat - entry.origin
        self._replay = function if isinstance(function, Replay) else None
        if self._replay:
            self._events = self._replay.events(source, start_beat)
        else:
            stated = source.at_tempo_times(to_beats(self._values.constants.get("misstate", 1)))
            self._events = EventStream(
                layer.procedure, own, source=stated, metre=entry.metre, seed=seed, start_beat=start_beat
            )
        is_ours = self._replay or PROCEDURES.get(layer.procedure.name) is layer.procedure
        self._users_code = [] if is_ours else [function]
        self._users_code += filter(callable, layer.settings.values())
        self._patience_seconds = patience_seconds
        self._next: Event | None = None
        self._read_to = 0.0  # where the last cut stopped reading
        self._treated: tuple[Event | None, object] = (None, None)  # the latest treatment worked out

    def set(self, key: str, value: Setting) -> None:
        """Change a setting for the events still to be drawn."""
        if callable(value):
            self._users_code.append(value)
        if is_sound_key(self._layer, key):
            self._values.set(key, value)
            self._driven.pop(key, None)
            if is_dynamic(value):
                self._driven[key] = None
            if "." in key:
                self._effects.add(effect_of(key))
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
        self._next = event = self._next or self._drawn()
        top, bottom = Fraction(beat).as_integer_ratio()
        while event.beat.numerator * bottom < top * event.beat.denominator:  # thrice as fast as comparing fractions
            self._next = following = self._drawn()
            if self._replay:  # it says where each cut reads and which take each hit is
                event.leads_on = event.leads_on if self._replay.states_ties else following.tied
            elif event.drum:
                event.take = self._takes[event.drum]
                self._takes[event.drum] += 1
            else:
                self._place(event, following)
            events.append(event)
            event = following

    def _drawn(self) -> Event:
        """The stream's next event. Nothing else holds it yet, so it is filled in without being copied."""
        event = next(self._events)
        if self._driven:
            drawn = {key: self._values.draw(key, event) for key in self._driven}
            event.values = {**event.values, **drawn}
        event.layer, event.luck = self._index, event.luck or self._luck + event.block
        if self._origin:
            event.beat += self._origin
            event.phrase_start += self._origin
        return event

    def _misstate(self, event: Event) -> float:
        return float(event.values.get("misstate") or self._values.constants.get("misstate", 1))

    def _place(self, event: Event, following: Event) -> None:
        placer, misstate = self._placer, self._misstate(event)
        place = event.source if misstate == 1 else event.source / to_beats(misstate)
        seconds = placer.carried_on(self._read_to, place) if event.tied else None
        if seconds is None:
            # The loop played through from its start must be the loop itself, even if its first hit is a little late.
            is_whole_loop = not place and (following.tied or event.length >= self._beats)
            seconds = placer.on_grid(place) if event.exact or is_whole_loop else placer.at_hit(place)
            event.tied = False
        event.source_seconds = seconds
        if following.tied:
            self._read_to = seconds + float(event.length) * placer.beat_seconds / misstate
            event.leads_on = following.tied = self._may_tie(event, following)

    def _may_tie(self, event: Event, following: Event) -> bool:
        """Not if an effect would start or stop after the attack of a hit that the drummer played early."""
        before, after = self._treatment(event), self._treatment(following)
        if before is None or after is None:
            return False
        place = following.source / to_beats(self._misstate(following))
        return before == after or not self._placer.is_past_attack(self._read_to, place)

    def _treatment(self, event: Event) -> object:
        """What is equal for two cuts if they are treated alike. None if the effects make the cut stand alone."""
        if self._treated[0] is not event:
            cut, heard = event, []
            if self._effects:
                values = self._values.defaults | self._values.constants | dict(event.values)
                cut = shape(event.but(tied=True), values)
                heard = [applies(name, event, values) for name in SIGNAL_EFFECTS if name in self._effects]
            treatment = (cut.gain, cut.pan, cut.drive, cut.damping, event.values, heard)
            self._treated = event, treatment if cut.tied or cut is event else None
        return self._treated[1]
