"""Fills, built from a layer's own kick and snare."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import NamedTuple

from bbcut.core.events import Event
from bbcut.rendering.editing.splicing import EIGHTH, SIXTEENTH, Material, fresh, spliced, swing_of, swung, usual_gain

# A figure is a string for each beat, which is split evenly among its letters.
# In it, k is a kick, s a snare, and a dash holds the last one on.
_QUICK_BEATS = ("s-s-ssss", "s---s-ss", "s-k-ssss", "ssssssss", "sss", "ssssss")
_SLOPES_SEMITONES = (0, -4, -2, 3, 5)  # over the whole fill


class Fill(NamedTuple):
    """The last `beats` of a passage, played in one of `FILL_STYLES`."""

    beats: Fraction
    style: str = "edit"

    def is_played_by(self, material: Material) -> bool:
        """Every layer falls silent or stops, but only one plays a figure."""
        return material.leads or self.style in ("gap", "stop")


def fill_events(events: Sequence[Event], material: Material, fill: Fill, end: Fraction, random: Random) -> list[Event]:
    """The events with a fill that ends at `end`. There must be at least one."""
    start = end - fill.beats

    def playing_at(beat: Fraction) -> Event:
        return next((event for event in reversed(events) if event.beat <= beat), events[0])

    like, gain = playing_at(start), usual_gain(events)
    # Rests have no drum, so they suit either kind of layer.
    new = [fresh(like, start, fill.beats, gain=0.0)]
    kick, snare = (
        random.choice([one.start_seconds for one in material.strong(drum)] or [0.0]) for drum in ("kick", "snare")
    )
    if fill.style == "stop" and not material.plays_drums:
        new = [fresh(like, start, fill.beats, source_seconds=kick, gain=gain, tape_stop=1.0)]
    elif fill.style == "reverse" and material.plays_drums:  # a one-shot is too short to swell for longer
        swell = min(fill.beats, EIGHTH)
        new = [fresh(like, end - swell, swell, drum="snare", gain=gain, reverse=True)]
    elif fill.style == "reverse":
        new = [fresh(like, start, fill.beats, source_seconds=snare, gain=gain, reverse=True)]
    elif fill.style in ("edit", "roll"):
        is_roll = fill.style == "roll"
        strokes = list(_strokes(_roll(fill.beats) if is_roll else _figure(fill.beats, events, random), start, end))
        bends = any(abs(event.pitch) >= 1 for event in events)  # a layer that never does is not made to
        slope, swing = 5 if is_roll else random.choice(_SLOPES_SEMITONES) * bends, swing_of(events)
        beats = [swung(beat, swing) if beat > start and beat.denominator <= 4 else beat for beat, _ in strokes]
        new = []
        for index, (beat, following) in enumerate(zip(beats, [*beats[1:], end], strict=True)):
            along, is_kick = float((beat - start) / fill.beats), strokes[index][1] == "k"
            share = 0.45 + 0.55 * along if is_roll else 1 if is_kick or not beat % 1 else 0.7 + 0.3 * along
            hit = fresh(playing_at(beat), beat, following - beat, gain=gain * share, take=index)
            hit = hit.but(source_seconds=kick if is_kick else snare, pitch=0.0 if is_kick else round(slope * along, 2))
            new.append(hit.but(drum="kick" if is_kick else "snare") if material.plays_drums else hit)
    return spliced(events, start, end, new, material)


def _figure(beats: Fraction, events: Sequence[Event], random: Random) -> list[str]:
    """Sixteenths, or quicker if the layer plays so. Counted back from the end, every other beat opens with a snare."""
    figure = []
    for left in reversed(range(math.ceil(beats))):
        letters = ["s", *random.choices("sk-", (3, 2, 2), k=2)]
        random.shuffle(letters)
        figure.append(("k" if left % 2 else "s") + "".join(letters))
    if any(event.length <= SIXTEENTH / 2 for event in events) and random.random() < 0.4:
        has_triplets = any(event.beat.denominator % 3 == 0 for event in events)
        figure[-1] = random.choice([letters for letters in _QUICK_BEATS if has_triplets or len(letters) % 3])
    return figure


def _roll(beats: Fraction) -> list[str]:
    """Eighths, then sixteenths, then thirty-seconds."""
    count = math.ceil(beats)
    return [
        "s" * (8 if left <= max(count / 4, 1) else 4 if left <= count * 3 / 4 else 2) for left in range(count, 0, -1)
    ]


def _strokes(figure: Sequence[str], start: Fraction, end: Fraction) -> Iterator[tuple[Fraction, str]]:
    """The beat and letter of each stroke of a figure that ends at `end`. The first is at `start`."""
    yield start, figure[0][0]
    for number, letters in enumerate(figure):
        for place, letter in enumerate(letters):
            beat = end - len(figure) + number + Fraction(place, len(letters))
            if letter != "-" and beat >= start + Fraction(1, 8):
                yield beat, letter
