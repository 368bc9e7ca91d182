"""One layer's cuts as they were heard. What the pads did to them is turned into ordinary events."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import count, pairwise
from typing import Any, NamedTuple

from bbcut.core.events import Event, SoundValue
from bbcut.core.time import to_beats
from bbcut.engine.pad_effects import Backwards, Braking, OwnCuts, PadSound, Repeating
from bbcut.rendering.tracks import Track

_MEMORY_BEATS = 8  # the furthest that a pad reads from where it was pressed, and a little more


class Played(NamedTuple):
    """An event with its voice's effects applied, and what it was played with."""

    event: Event
    track: Track
    values: Mapping[str, Any]
    bpm: float

    @property
    def end(self) -> Fraction:
        event, kit = self.event, self.track.kit
        beats = event.length if event.duty == 1 else event.length * to_beats(event.duty)
        if event.drum and kit and (shots := kit.shots.get(event.drum)) and not event.reverse:
            shot, semitones = shots[event.take % len(shots)], event.pitch + self.values[f"{event.drum}_tune"]
            ring = self.beats_for(len(shot.samples) / shot.rate * self.values[f"{event.drum}_decay"], semitones)
            beats = ring if event.duty >= 1 else min(ring, beats)
        return event.beat + beats

    def beats_for(self, seconds: float, semitones: float) -> Fraction:
        """How long a sound lasts that is played at a pitch of its own, whatever the tempo."""
        return to_beats(seconds * self.bpm / 60 / 2 ** (semitones / 12))

    @property
    def seconds_per_beat(self) -> float:
        """How fast it reads through its break."""
        speed = 2 ** (self.event.pitch / 12) if self.values["mode"] == "repitch" else 1
        return float(60 / (self.track.source.bpm * self.values["misstate"]) * speed / self.event.stretch)

    def but(self, **fields: Any) -> "Played":
        return self._replace(event=self.event.but(**fields))

    def after(self, beat: Fraction) -> "Played | None":
        """What is left of it from a beat on. A drum cannot be joined once it has been struck."""
        event, missed = self.event, beat - self.event.beat
        if missed <= 0:
            return self
        if event.drum or self.end <= beat:
            return None
        skipped = 0 if event.reverse else float(missed) * self.seconds_per_beat
        seconds = (event.source_seconds + skipped) % self.track.source.seconds
        return self.but(beat=beat, length=self.end - beat, duty=1.0, source_seconds=seconds, tied=False)

    def before(self, beat: Fraction) -> "Played":
        """As much of it as sounds before a beat, which must be after its start."""
        event, beats = self.event, beat - self.event.beat
        if self.end <= beat:
            return self
        if event.drum and not event.reverse:  # only a duty under 1 stops a drum
            length = max(event.length, 2 * beats)
            return self.but(length=length, duty=float(beats / length))
        reads_on = self.values["mode"] == "repitch"  # or it would stop short of a hit that is near its end
        if event.tape_stop or event.drum:  # its length sets how hard it brakes, or from where it swells
            return self.but(duty=float(beats / event.length))
        skipped = float(self.end - beat) * self.seconds_per_beat if event.reverse else 0
        return self.but(length=beats, duty=1.0, source_seconds=event.source_seconds + skipped, leads_on=reads_on)


class _Takeover(NamedTuple):
    beat: Fraction
    sound: PadSound | None
    like: Played  # the break and the settings of the moment


class LayerHistory:
    def __init__(self) -> None:
        self.played: list[Played] = []  # in order of beat, whether or not a pad hid them
        self._takeovers: list[_Takeover] = []

    def add(self, played: Played) -> None:
        place = len(self.played)
        while place and self.played[place - 1].event.beat > played.event.beat:
            place -= 1
        self.played.insert(place, played)

    def choke(self, beat: Fraction) -> None:
        """End the cuts at a beat. Drums ring on."""
        for place in reversed(range(max(len(self.played) - 64, 0), len(self.played))):
            if self.played[place].event.beat >= beat:
                del self.played[place]
            elif not self.played[place].event.drum:
                self.played[place] = self.played[place].before(beat)

    def split(self, beat: Fraction, values: Mapping[str, SoundValue]) -> None:
        """Make two of each cut that is sounding at a beat, the second with other values."""
        for place in reversed(range(max(len(self.played) - 64, 0), len(self.played))):
            one = self.played[place]
            if one.event.beat < beat and one.event.gain > 0 and (rest := one.after(beat)):
                self.played[place] = one.before(beat)
                self.add(rest.but(values=values))

    def take_over(self, beat: Fraction, sound: PadSound | None, like: Played) -> None:
        """From a beat a pad is heard or, if `sound` is None, the cuts again."""
        while self._takeovers and self._takeovers[-1].beat >= beat:
            self._takeovers.pop()
        if sound or (self._takeovers and self._takeovers[-1].sound):
            self._takeovers.append(_Takeover(beat, sound, like))

    def forget(self, beat: Fraction) -> None:
        """Drop what `heard` will not need from a beat on."""
        while len(self._takeovers) > 1 and self._takeovers[1].beat <= beat:
            del self._takeovers[0]
        pressed = self._takeovers[0].beat if self._takeovers else beat
        old = self._place(beat - _MEMORY_BEATS)
        self.played[:old] = [
            one
            for one in self.played[:old]
            if one.end > beat - _MEMORY_BEATS or (one.end > pressed - _MEMORY_BEATS and one.event.beat < pressed + 8)
        ]

    def heard(self, start: Fraction, end: Fraction) -> list[Event]:
        """The events that give what was heard between two beats, in order."""
        earlier = next((one for one in reversed(self._takeovers) if one.beat <= start), None)
        inside = [one for one in self._takeovers if start < one.beat < end]
        edges = [start, *(one.beat for one in inside), end]
        events: list[Event] = []
        for takeover, (first, last) in zip([earlier, *inside], pairwise(edges), strict=True):
            if takeover and takeover.sound:
                events += self._under_a_pad(takeover, first, last)
            else:
                events += [one.event for one in _within(self._near(first, last), first, last, rings_on=last == end)]
        return sorted(events, key=lambda event: event.beat)

    def under_way(self, beat: Fraction) -> Event | None:
        """The last event to have begun by a beat, which is the one that the signal effects follow."""
        place = self._place(beat + Fraction(1, 1_000_000))
        return self.played[place - 1].event if place else None

    def _place(self, beat: Fraction) -> int:
        return bisect_left(self.played, beat, key=lambda one: one.event.beat)

    def _near(self, start: Fraction, end: Fraction) -> list[Played]:
        """Those that begin between two beats, and the audible ones that may be sounding at the first."""
        first = self._place(start)
        earlier: list[Played] = []
        place = first
        while place and len(earlier) < 16:
            place -= 1
            if self.played[place].event.gain > 0:
                earlier.append(self.played[place])
        return [*reversed(earlier), *self.played[first : self._place(end)]]

    def _audible(self, start: Fraction, end: Fraction) -> list[Played]:
        return [one for one in _within(self._near(start, end), start, end) if one.event.gain > 0]

    def _under_a_pad(self, takeover: _Takeover, start: Fraction, end: Fraction) -> Iterator[Event]:
        for hidden in self.played[self._place(start) : self._place(end)]:  # the signal effects still follow these
            yield hidden.event.but(gain=0.0, tied=False, leads_on=False)
        for one in _within(self._pad_cuts(takeover, start, end), start, end):
            event, hidden_event = one.event, self.under_way(one.event.beat) or takeover.like.event
            if not event.tape_stop:
                event = event.but(index=hidden_event.index, count=hidden_event.count)
            yield event.but(tied=False, luck=hidden_event.luck, roll=hidden_event.roll, values=hidden_event.values)

    def _pad_cuts(self, takeover: _Takeover, start: Fraction, end: Fraction) -> Iterator[Played]:
        """At least those between two beats."""
        pressed = takeover.beat
        match takeover.sound:
            case Repeating(anchor, beats, sounding_beats):
                first, length = to_beats(anchor), to_beats(beats)
                cuts = self._audible(first, first + to_beats(sounding_beats))
                yield from _repeated(cuts, first, length, start, end)
            case OwnCuts(events, period_beats) if events:
                cuts = [takeover.like._replace(event=event) for event in events]
                yield from _repeated(cuts, events[0].beat, period_beats, start, end)
            case Backwards(run_beats, fade_beats):
                run, fade = to_beats(run_beats), to_beats(fade_beats)
                for lap in range(math.floor((start - pressed) / run), math.ceil((end - pressed) / run)):
                    turn = pressed + lap * run
                    yield from self._mirrored(turn, run, fade)
            case Braking(beats, lag_beats):
                first = pressed - to_beats(lag_beats)
                for one in self._audible(first, first + to_beats(beats / 2)):
                    for piece in _hit_by_hit(one):
                        yield _slowed(piece, first, pressed, beats)

    def _mirrored(self, turn: Fraction, beats: Fraction, fade: Fraction) -> Iterator[Played]:
        """The `beats` before `turn`, played backwards from there. The pad skips two fades, and a reversed cut one."""
        for one in self._audible(turn - fade - beats, turn - fade):
            for piece in _hit_by_hit(one):
                event, end = piece.event, piece.end
                beat = 2 * turn - end - (2 * fade if event.drum else fade)
                start = max(beat, turn)
                if (length := end - event.beat - (start - beat)) > 0:
                    yield piece.but(
                        beat=start, length=length, duty=1.0, reverse=not event.reverse, leads_on=event.reverse
                    )


def _within(cuts: Iterable[Played], start: Fraction, end: Fraction, *, rings_on: bool = False) -> Iterator[Played]:
    for one in cuts:
        if one.event.beat < end and (rest := one.after(start)):
            yield rest if rings_on and rest.event.drum else rest.before(end)


def _repeated(cuts: list[Played], first: Fraction, beats: Fraction, start: Fraction, end: Fraction) -> Iterator[Played]:
    for lap in count(max(math.floor((start - first) / beats), 0)):
        if first + lap * beats >= end:
            return
        for one in cuts:
            yield one.but(beat=one.event.beat + lap * beats)


def _hit_by_hit(cut: Played) -> Iterator[Played]:
    """A cut in pieces that each hold one hit. One that is reversed or slowed does not place its hits one by one."""
    event, source = cut.event, cut.track.source
    if event.drum or event.reverse or event.tape_stop or event.stretch > 1:
        yield cut
        return
    gaps = sorted(
        (piece.start_seconds - event.source_seconds - 1e-4) % source.seconds + 1e-4 for piece in source.slices
    )
    for first_seconds, last_seconds in pairwise([0.0, *gaps, source.seconds]):
        first, last = (event.beat + to_beats(gap / cut.seconds_per_beat) for gap in (first_seconds, last_seconds))
        if cut.values["mode"] == "respace":
            last = min(last, first + cut.beats_for(last_seconds - first_seconds, event.pitch))
        if not (rest := cut.after(first)):
            return
        if last > first:
            yield rest.before(last)


def _slowed(cut: Played, read_from: Fraction, pressed: Fraction, stop_beats: float) -> Played:
    """A cut as a tape plays it that began to slow at `pressed`, and stops `stop_beats` later."""
    first, last = (
        stop_beats * (1 - math.sqrt(max(1 - 2 * float(beat - read_from) / stop_beats, 0)))
        for beat in (cut.event.beat, cut.end)
    )
    # A block slows as one tape, so the second cut of a block of two starts as slowly as its length has made it.
    index, length = (1, first) if first > stop_beats / 64 else (0, stop_beats)
    return cut.but(
        beat=pressed + to_beats(first),
        length=to_beats(length),
        duty=(last - first) / length,
        index=index,
        count=index + 1,
        tape_stop=stop_beats / length / (index + 1),
    )
