"""What held pads do. The last one pressed is heard; letting it go returns to the one before, or to the bar."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from bbcut.core.actions import Pad, Value
from bbcut.core.breaks import Slice
from bbcut.core.events import Event
from bbcut.engine.engine import Engine
from bbcut.engine.grains import grains_for
from bbcut.engine.lane import Lane
from bbcut.engine.pad_effects import PadEffects
from bbcut.engine.sounds import LayerSound
from bbcut.engine.voices import Grain

_HELD_BEATS = Fraction(4096)
# Two bars of sixteenths: k is a kick, s a snare, and S two snares in the time of one.
_FILL = "kssksSksskssSSSSksksskSssskSsSSS"


class HeldPads:
    """Has a method `on_<action>` for each held action, which is given the pad and the frame to start on."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._least_end = 0  # even the shortest tap plays until here
        self.held: list[Pad] = []

    def press(self, pad: Pad) -> None:
        heard = self._heard()
        self.held = [other for other in self.held if (other.action, other.value) != (pad.action, pad.value)]
        if pad.velocity > 0:
            self.held.append(pad)
        now = self._engine.frame + self._engine.fade
        if pad.velocity > 0:
            self._start(pad, now)
        elif (resumed := self._heard()) is not heard:
            if resumed and resumed.action != "slice":
                self._start(resumed, now)
            else:
                self._let_go(max(now, self._least_end))

    def release_all(self) -> None:
        self.held = []
        self._let_go(self._engine.frame + self._engine.fade)

    def _heard(self) -> Pad | None:
        return next((pad for pad in reversed(self.held) if pad.action != "freeze"), None)

    def _let_go(self, frame: int) -> None:
        for lane in self._engine.lanes:
            if lane.used and lane.pad_effects:
                lane.pad_effects.let_go(frame)

    def _start(self, pad: Pad, now: int) -> None:
        if pad is self._heard():
            self._least_end = now
        getattr(self, f"on_{pad.action}")(pad, now)

    def on_roll(self, pad: Pad, now: int) -> None:
        for effects in self._effects():
            effects.roll(now, float(pad.value or 0))

    def on_reverse(self, pad: Pad, now: int) -> None:
        for effects in self._effects():
            effects.reverse(now)

    def on_tape_stop(self, pad: Pad, now: int) -> None:
        for effects in self._effects():
            effects.tape_stop(now)

    def on_freeze(self, pad: Pad, now: int) -> None:
        """It acts on the queues of cuts, which look at `held`."""

    def on_fill(self, pad: Pad, now: int) -> None:
        lane, clock = self._lead(now), self._engine.clock
        if lane and lane.pad_effects and lane.sound:
            step = math.ceil(clock.beat_at(now) * 4)
            self._least_end = clock.frame_at(step // 4 + 1)
            lane.pad_effects.take_over(clock.frame_at(step / 4), self._fill(lane, lane.sound, step))

    def on_slice(self, pad: Pad, now: int) -> None:
        lane = self._lead(now)
        if lane and lane.pad_effects and lane.sound and (piece := _slice(lane.sound, pad.value)):
            lane.pad_effects.take_over(now, self._slice_onwards(lane, piece, pad.velocity, now))

    def _effects(self, but: Lane | None = None) -> list[PadEffects]:
        return [lane.pad_effects for lane in self._engine.lanes if lane.sound and lane.pad_effects and lane is not but]

    def _lead(self, now: int) -> Lane | None:
        """The first layer that is heard. The others go back to their own cuts."""
        lead = next((lane for lane in self._engine.lanes if lane.sound and not lane.values["mute"]), None)
        for effects in self._effects(but=lead):
            effects.let_go(now)
        return lead

    def _slice_onwards(self, lane: Lane, piece: Slice, gain: float, now: int) -> Iterator[Grain]:
        assert lane.sound
        clock = self._engine.clock
        beats = (piece.end_seconds - piece.start_seconds) * lane.sound.tape.bpm * lane.values["misstate"] / 60
        self._least_end = now + int(beats * clock.frames_per_beat)
        return self._cut(lane, piece, Fraction(clock.beat_at(now)), _HELD_BEATS, gain)

    def _fill(self, lane: Lane, sound: LayerSound, first_step: int) -> Iterator[Grain]:
        kick, snare = _slice(sound, "kick"), _slice(sound, "snare")
        for step in count(first_step) if kick and snare else ():
            letter = _FILL[step % len(_FILL)]
            piece, hits = kick if letter == "k" else snare, 1 + letter.isupper()
            assert piece
            for hit in range(hits):
                beat = Fraction(step * hits + hit, 4 * hits)
                gain = 1 if letter == "k" else 0.55 + 0.45 * float(beat % 2) / 2  # the snares swell
                yield from self._cut(lane, piece, beat, Fraction(1, 4 * hits), gain)

    def _cut(self, lane: Lane, piece: Slice, beat: Fraction, length: Fraction, gain: float) -> Iterator[Grain]:
        assert lane.sound
        pitch = lane.values["pitch.shift"]
        event = Event(beat=beat, length=length, source_seconds=piece.start_seconds, gain=gain, pitch=pitch)
        return grains_for(event, lane.sound, lane.values, self._engine.clock)


def _slice(sound: LayerSound, which: Value | None) -> Slice | None:
    """By number, counting round the loop, or the strongest in which a drum leads."""
    slices = sound.tape.slices
    if isinstance(which, int):
        return slices[(which - 1) % len(slices)] if slices else None
    louder = {"kick": {"snare"}, "snare": {"kick"}, "hat": {"kick", "snare"}}[str(which)]
    return max(slices, key=lambda one: (which in one.drums, louder.isdisjoint(one.drums), one.strength), default=None)
