"""Small edits to one layer's events, from which fills and variations are built."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from bbcut.core.breaks import Break, Slice
from bbcut.core.events import Event
from bbcut.core.time import to_beats

SIXTEENTH = Fraction(1, 4)
EIGHTH = Fraction(1, 2)
NEAR_BEATS = 0.11  # under half a sixteenth: a hit this near to a place belongs to it


class Material(NamedTuple):
    """What a layer's events read from."""

    source: Break
    misstate: float = 1.0
    plays_drums: bool = False
    leads: bool = True  # it is the layer that plays the fills

    @property
    def beat_seconds(self) -> float:
        """How much of the break a cut reads in a beat."""
        return 60 / (self.source.bpm * self.misstate)

    def strong(self, drum: str) -> list[Slice]:
        """The full strokes of a kick or a snare. A break that has none lends its strongest hits."""
        slices = self.source.slices
        struck = [one for one in slices if drum in one.drums]
        found = [one for one in struck if drum == "snare" or "snare" not in one.drums] or struck or slices
        loudest = max((one.strength for one in found), default=0)
        return [one for one in found if one.strength >= 0.7 * loudest]

    def hit_at(self, event: Event, beat: Fraction) -> Slice | None:
        """The hit that a cut plays on a beat, if it plays one forwards there."""
        if event.gain <= 0 or event.reverse or not event.beat - NEAR_BEATS <= beat < event.beat + event.length:
            return None
        loop = self.source.seconds
        seconds = event.source_seconds + float(beat - event.beat) * self.beat_seconds / event.stretch
        slices, reach = self.source.slices, NEAR_BEATS * self.beat_seconds
        place = bisect_left(slices, (seconds - reach) % loop, key=lambda piece: piece.start_seconds)
        piece = slices[place % len(slices)] if slices else None
        return piece if piece and (piece.start_seconds - seconds + reach) % loop <= 2 * reach else None


def remainder(event: Event, beat: Fraction, material: Material) -> Event | None:
    """What is left of an event from `beat` on. A cut under way is picked up where it has got to."""
    missed = beat - event.beat
    if missed <= 0:
        return event
    if event.drum or missed >= event.length:
        return None
    seconds = event.source_seconds
    if hit := material.hit_at(event, beat):
        seconds = hit.start_seconds
    elif not event.reverse:
        seconds = (seconds + float(missed) * material.beat_seconds / event.stretch) % material.source.seconds
    swing = tuple(
        (straight - float(missed), heard - float(missed))
        for straight, heard in event.swing
        if min(straight, heard) > missed
    )
    return event.but(beat=beat, length=event.length - missed, source_seconds=seconds, tied=False, swing=swing)


def around(events: Sequence[Event], start: Fraction, end: Fraction) -> slice:
    """The events from the one under way before `start` to the first from `end` on, so that an edit need try no more."""
    first, last = (bisect_left(events, beat, key=lambda event: event.beat) for beat in (start, end))
    first = max(first - 1, 0)
    while first and _may_be_a_knob(events[first]):
        first -= 1
    return slice(first, last + 1)


def _may_be_a_knob(event: Event) -> bool:
    """A knob that was moved during a cut is a silent event with values."""
    return not event.gain and bool(event.values)


def spliced(
    events: Sequence[Event], start: Fraction, end: Fraction, new: Sequence[Event], material: Material
) -> list[Event]:
    """The events with `new` in place of all that sounded from `start` to `end`."""
    kept = list(new)
    reach = Fraction(-1)
    for event in events:
        stop = event.beat + event.length
        is_knob = _may_be_a_knob(event) and event.beat < reach
        reach = reach if is_knob else stop
        if is_knob or stop < start or event.beat > end:
            kept.append(event)
        elif event.drum:
            kept += [] if start <= event.beat < end else [event]
        else:
            if event.beat < start:
                kept.append(event.but(length=start - event.beat, leads_on=False))
            if stop > end and (rest := remainder(event, end, material)):
                kept.append(rest.but(tied=False))
    return sorted(kept, key=lambda event: event.beat)


def fresh(like: Event, beat: Fraction, length: Fraction, **fields: Any) -> Event:
    """A plain cut or hit that goes through the same effects as another."""
    event = Event(beat=beat, length=length, pan=like.pan, layer=like.layer, luck=like.luck, values=like.values)
    return event.but(block=like.block, phrase_start=like.phrase_start, phrase_length=like.phrase_length, **fields)


def usual_gain(events: Sequence[Event]) -> float:
    """The gain of a full stroke."""
    gains = sorted(event.gain for event in events if event.gain > 0 and not event.roll)
    return gains[len(gains) * 3 // 4] if gains else 1.0


def swing_of(events: Sequence[Event]) -> Fraction:
    """Where in each eighth its second sixteenth usually falls."""
    places = Counter(event.beat % EIGHTH for event in events if not event.roll)
    places.update(to_beats(round((event.beat + heard) % 0.5, 4)) for event in events for _, heard in event.swing)
    return max((place for place in places if 0.2 <= place <= 0.375), key=places.__getitem__, default=SIXTEENTH)


def swung(beat: Fraction, swing: Fraction) -> Fraction:
    """When a place on the straight grid sounds."""
    within = beat % EIGHTH
    if within <= SIXTEENTH:
        return beat - within + within * swing / SIXTEENTH
    return beat - within + swing + (within - SIXTEENTH) * (EIGHTH - swing) / SIXTEENTH


def swing_inside(beat: Fraction, length: Fraction, swing: Fraction) -> tuple[tuple[float, float], ...]:
    """The `swing` of an event that starts on a sixteenth of the straight grid."""
    steps = (step * SIXTEENTH for step in range(1, int(length / SIXTEENTH) + 1) if swing != SIXTEENTH)
    return tuple((float(step), float(swung(beat + step, swing) - swung(beat, swing))) for step in steps)
