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
from bbcut.engine.pad_effects import OwnCuts, PadEffects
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
        if lane and lane.sound:
            step = math.ceil(clock.beat_at(now) * 4)
            self._least_end = clock.frame_at(step // 4 + 1)
            self._play(lane, clock.frame_at(step / 4), _fill(lane.sound, step), Fraction(len(_FILL), 4))

    def on_slice(self, pad: Pad, now: int) -> None:
        lane, clock = self._lead(now), self._engine.clock
        if lane and lane.sound and (piece := _slice(lane.sound, pad.value)):
            beats = (piece.end_seconds - piece.start_seconds) * lane.sound.tape.bpm * lane.values["misstate"] / 60
            self._least_end = now + int(beats * clock.frames_per_beat)
            beat = Fraction(clock.beat_at(now))
            cut = Event(beat=beat, length=_HELD_BEATS, source_seconds=piece.start_seconds, gain=pad.velocity)
            self._play(lane, now, [cut], _HELD_BEATS)

    def _effects(self, but: Lane | None = None) -> list[PadEffects]:
        return [lane.pad_effects for lane in self._engine.lanes if lane.sound and lane.pad_effects and lane is not but]

    def _lead(self, now: int) -> Lane | None:
        """The first layer that is heard. The others go back to their own cuts."""
        lead = next((lane for lane in self._engine.lanes if lane.sound and not lane.values["mute"]), None)
        for effects in self._effects(but=lead):
            effects.let_go(now)
        return lead

    def _play(self, lane: Lane, start: int, cuts: list[Event], period_beats: Fraction) -> None:
        """Play cuts round and round in place of a layer."""
        assert lane.pad_effects

        def grains() -> Iterator[Grain]:
            for lap in count() if cuts else ():
                for cut in cuts:
                    if not lane.sound:  # a preset with fewer layers has come in
                        return
                    event = cut.but(beat=cut.beat + lap * period_beats, pitch=lane.values["pitch.shift"])
                    yield from grains_for(event, lane.sound, lane.values, self._engine.clock)

        pitched = tuple(cut.but(pitch=lane.values["pitch.shift"]) for cut in cuts)
        lane.pad_effects.take_over(start, grains(), OwnCuts(pitched, period_beats))


def _fill(sound: LayerSound, first_step: int) -> list[Event]:
    """Once through the fill, from a sixteenth on."""
    kick, snare = _slice(sound, "kick"), _slice(sound, "snare")
    if not (kick and snare):
        return []
    cuts = []
    for step in range(first_step, first_step + len(_FILL)):
        letter = _FILL[step % len(_FILL)]
        seconds, hits = (kick if letter == "k" else snare).start_seconds, 2 if letter == "S" else 1
        for hit in range(hits):
            beat = Fraction(step * hits + hit, 4 * hits)
            gain = 1 if letter == "k" else 0.55 + 0.45 * float(beat % 2) / 2  # the snares swell
            cuts.append(Event(beat=beat, length=Fraction(1, 4 * hits), source_seconds=seconds, gain=gain))
    return cuts


def _slice(sound: LayerSound, which: Value | None) -> Slice | None:
    """By number, counting round the loop, or the strongest in which a drum leads."""
    slices = sound.tape.slices
    if isinstance(which, int):
        return slices[(which - 1) % len(slices)] if slices else None
    louder = {"kick": {"snare"}, "snare": {"kick"}, "hat": {"kick", "snare"}}[str(which)]
    return max(slices, key=lambda one: (which in one.drums, louder.isdisjoint(one.drums), one.strength), default=None)
