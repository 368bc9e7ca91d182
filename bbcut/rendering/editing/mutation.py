"""Changes one layer's events by an amount, keeping what makes them a beat.

The first stroke of each bar and the snares on its backbeats stay. What lies between them is changed with the layer's
own material: a cut layer reads from other hits of its break, and a drum layer moves its strokes to other steps.
The same change is offered to every second bar, so that a large amount gives a new groove and not a scatter.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from random import Random
from statistics import median
from typing import NamedTuple

from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.rendering.editing.fills import Fill, fill_events
from bbcut.rendering.editing.splicing import (
    EIGHTH,
    NEAR_BEATS,
    SIXTEENTH,
    Material,
    around,
    fresh,
    spliced,
    swing_inside,
    swing_of,
    swung,
    usual_gain,
)

_GROOVE_BARS = 2
_LONG_FILL_AMOUNT = 0.5
# How welcome a stroke is on each sixteenth of two beats, before the layer's own habits are added.
_STEP_WEIGHTS = {
    "kick": (2, 0.3, 3, 2, 0, 0.5, 2, 1.5),
    "snare": (0, 2, 1, 1.5, 0, 0.7, 1, 3),
    "hat": (1, 1, 3, 1, 1, 1, 3, 1),
}


class Mutation(NamedTuple):
    amount: float  # 0 changes one fill, and 1 all that may change
    seed: str
    locked_bars: Collection[int] = ()  # counting from 0


class FreeBar(NamedTuple):
    number: int
    line: Fraction  # the beat of its bar line
    start: Fraction  # of the part that may change
    end: Fraction

    @property
    def backbeats(self) -> list[Fraction]:
        return [self.line + beat for beat in range(1, math.ceil(self.end - self.line), 2)]


def mutated(
    events: Sequence[Event], material: Material, metre: Metre, beats: Fraction, mutation: Mutation, name: str
) -> list[Event]:
    """A variation of events that run from beat 0 to `beats`. Each layer's `name` gives it changes of its own."""
    events = list(events)
    bars = list(free_bars(events, metre, beats, mutation.locked_bars))
    if not (bars and any(event.gain > 0 for event in events)):
        return events
    seed = f"{mutation.seed}/{name}"
    random = Random(seed)
    changer = _DrumChanger(events) if material.plays_drums else _CutChanger(events, material)
    for bar in bars if mutation.amount else ():
        near, groove = around(events, bar.start, bar.end), f"{seed}/{bar.number % _GROOVE_BARS}"
        events[near] = changer.changed(events[near], bar, mutation.amount, groove, random)
    if material.leads:
        last_bar = bars[-1]
        length = min(Fraction(2 if mutation.amount > _LONG_FILL_AMOUNT else 1), last_bar.end - last_bar.start)
        events = fill_events(events, material, Fill(length), last_bar.end, random)
    return events


def free_bars(events: Sequence[Event], metre: Metre, beats: Fraction, locked: Collection[int]) -> Iterator[FreeBar]:
    """The bars that are not locked, short of any cut that they share with one that is."""
    shared = [event for event in events if locked and not event.drum and _crosses_a_lock(event, metre, locked)]
    for number in range(metre.bar_at(float(beats) - 1e-6) + 1):
        line = start = metre.bar_start(number)
        end = min(metre.bar_start(number + 1), beats)
        for event in shared:
            if event.beat <= start < event.beat + event.length:
                start = event.beat + event.length
            elif start < event.beat < end:
                end = event.beat
        if number not in locked and end - start >= EIGHTH:
            yield FreeBar(number, line, start, end)


def _crosses_a_lock(event: Event, metre: Metre, locked: Collection[int]) -> bool:
    first, last = metre.bar_at(event.beat), metre.bar_at(float(event.beat + event.length) - 1e-6)
    return last > first and any(bar in locked for bar in range(first, last + 1))


class _CutChanger:
    def __init__(self, events: Sequence[Event], material: Material) -> None:
        sounding = [event for event in events if event.gain > 0]
        self._material, self._gain, self._swing = material, usual_gain(events), swing_of(events)
        self._reversed_share = sum(event.reverse for event in sounding) / len(sounding)
        self._silent_share = 1 - len(sounding) / len(events)
        self._is_busy = median(event.length for event in sounding) <= EIGHTH
        self._snares = material.strong("snare")
        self._kicks = material.strong("kick")

    def changed(self, events: list[Event], bar: FreeBar, amount: float, groove: str, random: Random) -> list[Event]:
        """The events around a bar, with a share of the gaps between its fixed strokes cut afresh."""
        for start, end in self._gaps(events, bar):
            if random.random() < amount:
                like = next((event for event in reversed(events) if event.beat <= start), events[0])
                new = list(self._cuts(like, start, end, Random(f"{groove}/{start - bar.line}")))
                events = spliced(events, start, end, new, self._material)
        return events

    def _gaps(self, events: Sequence[Event], bar: FreeBar) -> list[tuple[Fraction, Fraction]]:
        fixed = [bar.line]
        for beat in bar.backbeats:
            hits = (self._material.hit_at(event, beat) for event in events)
            if any(hit and ("snare" in hit.drums or hit in self._snares) for hit in hits):
                fixed.append(beat)
        gaps = []
        for stroke, following in zip(fixed, [*fixed[1:], bar.end], strict=True):
            start, end = max(stroke + EIGHTH, bar.start), min(following, bar.end)
            while end - start >= EIGHTH:
                stop = end if end - start < 2 else start + Fraction(3, 2)
                gaps.append((start, stop))
                start = stop
        return gaps

    def _cuts(self, like: Event, start: Fraction, end: Fraction, random: Random) -> Iterator[Event]:
        """Cuts that start on hits, seldom snares, and end before the break's next full snare."""
        lengths = [Fraction(1, 2), Fraction(1, 2), Fraction(3, 4), Fraction(1)] + [SIXTEENTH] * 2 * self._is_busy
        slices, full = self._material.source.slices, {*self._kicks, *self._snares}
        others = [one for one in slices if one not in full and not one.beat % EIGHTH] or slices
        beat = start
        while beat < end:
            choices = random.choices((self._kicks, others, self._snares), (4, 5, 1))[0]
            hit = random.choice(choices) if choices else None
            length = min(random.choice(lengths), end - beat)
            if hit:
                room = min((snare.beat - hit.beat) % self._material.source.beats or length for snare in self._snares)
                length = min(length, max(room // SIXTEENTH, 1) * SIXTEENTH)
            length = end - beat if end - beat - length < SIXTEENTH else length
            first, last = (at if at in (start, end) else swung(at, self._swing) for at in (beat, beat + length))
            gain = 0.0 if random.random() < self._silent_share / 2 else self._gain
            cut = fresh(like, first, last - first, gain=gain, reverse=random.random() < self._reversed_share)
            seconds = hit.start_seconds if hit else like.source_seconds
            yield cut.but(source_seconds=seconds, swing=swing_inside(beat, length, self._swing))
            beat += length


class _DrumChanger:
    def __init__(self, events: Sequence[Event]) -> None:
        self._swing = swing_of(events)
        self._habits = Counter((event.drum, _step(event.beat) % 8) for event in events)
        self._strokes = Counter(event.drum for event in events)

    def changed(self, events: list[Event], bar: FreeBar, amount: float, groove: str, random: Random) -> list[Event]:
        """The events around a bar, with a share of its strokes moved. There are as many of each drum as before."""
        taken = {(event.drum, _step(event.beat - bar.line)) for event in events}
        steps = range(math.ceil((bar.start - bar.line) * 4), math.floor((bar.end - bar.line) * 4))
        moved = []
        for event in events:
            drum, step = event.drum, _step(event.beat - bar.line)
            is_fixed = step == 0 or (drum == "snare" and step % 8 == 4) or event.roll
            # Hats keep the time, and so move less.
            if drum and step in steps and not is_fixed and random.random() < amount / (2 if drum == "hat" else 1):
                free = [other for other in steps if other and abs(other - step) <= 4 and (drum, other) not in taken]
                weights = [self._weight(drum, other) for other in free]
                if any(weights):
                    new = Random(f"{groove}/{drum}/{step}").choices(free, weights)[0]
                    taken.add((drum, new))
                    beat = bar.line + swung(new * SIXTEENTH, self._swing)
                    event = event.but(beat=beat, length=min(event.length, bar.end - beat))
            moved.append(event)
        return sorted(moved, key=lambda event: event.beat)

    def _weight(self, drum: str, step: int) -> float:
        return _STEP_WEIGHTS[drum][step % 8] * (1 + 4 * self._habits[drum, step % 8] / self._strokes[drum])


def _step(beat: Fraction) -> int:
    """The sixteenth that a stroke belongs to. Swing only ever makes one late."""
    return math.floor(float(beat) * 4 + NEAR_BEATS * 4)
