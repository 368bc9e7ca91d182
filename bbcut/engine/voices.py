"""Voices: runs of a table, each placed on its exact frame.

A voice fades in just before its first frame and out just before its last. So the attack at a cut
is at full level, and two voices that meet make a crossfade that is over when the new hit lands.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import numpy as np

from bbcut.core.copying import Copyable
from bbcut.engine.clock import Clock
from bbcut.engine.ramps import fade_frames, rise
from bbcut.engine.ringing_hits import RingingHit
from bbcut.engine.tables import Samples, Table, scaled

_NEVER = 1 << 62
_MOST_VOICES = 48  # a layer's; far past anything musical, so that a wild script cannot stall the sound
_FILL_SECONDS = 0.05  # how much of a hit's tail is read back and forth to fill a gap
_FILL_DECAY_SECONDS = 0.07
_FILL_FLOOR = 0.002


@dataclass(slots=True)
class Grain(Copyable):
    """The plan for one voice."""

    beat: float
    end_beat: float  # may be infinite
    table: Table
    position: float  # in the table, at `beat`
    step: float  # table frames for each output frame; below zero reads backwards
    left: float = 1.0
    right: float = 1.0
    available: float = math.inf  # table frames that may be read
    fills: bool = False  # when they run out, carry the tail on to `end_beat`
    follows_tempo: bool = False
    fades_in: bool = True
    stands_in: bool = False  # not needed if the previous cut is still sounding
    takes_over: bool = False  # and in that case, says when that cut's last hit ends
    chokes: bool = False  # stops any other such voice
    speed: float = 1.0  # a tape stop's share of `step` at the start...
    braking: float = 0.0  # ...and how much of it is lost each frame
    drive: float = 0.0
    damping: float = 0.0
    decay: float = 0.0  # natural log of the gain lost each frame
    ringing: RingingHit | None = None  # whose table it reads


class Voice:
    __slots__ = ("anchor", "cut_end", "fade", "grain", "order", "position", "runs_out", "start", "step")

    def __init__(self, grain: Grain, order: tuple[int, ...], start: int, cut_end: int, fade: int) -> None:
        self.grain = grain
        self.order = order
        self.start = self.anchor = start
        self.cut_end = cut_end
        self.fade = fade
        self.step = grain.step
        self.position = float(round(grain.position)) if abs(grain.step) == 1 else grain.position
        frames = grain.available / abs(grain.step)
        if grain.braking:
            frames = min(frames, grain.speed / grain.braking)
        self.runs_out = start + int(frames + 1e-3) if frames < _NEVER else _NEVER

    @property
    def has_gap(self) -> bool:
        return self.runs_out < self.cut_end - 3  # a frame or two is only rounding

    @property
    def end(self) -> int:
        return self.runs_out if self.runs_out < self.cut_end - 3 else self.cut_end

    def position_at(self, frame: int) -> float:
        return self.position + (frame - self.anchor) * self.step

    def is_near(self, frame: int, position: float) -> bool:
        frames = self.grain.table.frames
        return abs((self.position_at(frame) - position + frames / 2) % frames - frames / 2) <= 1.5

    def run_on(self) -> None:
        self.cut_end = self.runs_out = _NEVER
        self.grain.end_beat = math.inf

    def change_speed(self, frame: int, ratio: float) -> None:
        self.position, self.anchor = self.position_at(frame), frame
        self.step *= ratio
        if frame + self.fade < self.runs_out < _NEVER:
            self.runs_out = frame + max(int((self.runs_out - frame) / ratio), self.fade)

    def mix_into(self, out: Samples, out_first: int, first: int, last: int) -> None:
        """Add the frames from `first` up to `last` to `out`, whose own first frame is `out_first`."""
        start, end, fade = self.start, self.end, self.fade
        opening = start - fade if self.grain.fades_in else start
        first = first if first > opening else opening
        last = last if last < end else end
        if last <= first:
            return
        sound = self._coloured(first, last)
        target = out[first - out_first : last - out_first]
        rising, falling = _fades(fade)
        if end - fade < start:  # the two fades overlap
            along = np.arange(first, last) + 2 * fade
            target += sound * (rising.take(along - start, 0, mode="clip") - rising.take(along - end, 0, mode="clip"))
            return
        if first < start:
            count = min(start, last) - first
            target[:count] += sound[:count] * rising[first - start + 2 * fade :][:count]
            target, sound, first = target[count:], sound[count:], first + count
        if last > end - fade:
            count = max(end - fade - first, 0)
            target[count:] += sound[count:] * falling[first + count - end + 2 * fade : last - end + 2 * fade]
            target, sound = target[:count], sound[:count]
        target += sound

    def _coloured(self, first: int, last: int) -> Samples:
        """The frames at their gain. They may be a view of the table."""
        grain = self.grain
        sound = self._read(first, last)
        if grain.drive:
            driven = sound * np.float32(3)
            np.tanh(driven, out=driven)
            driven *= np.float32(grain.drive / 2)
            driven += sound * np.float32(1 - grain.drive)
            sound = driven
        if grain.decay or grain.braking:
            age = np.maximum(np.arange(first - self.start, last - self.start), 0)
            if grain.braking:  # a slowing tape gets quieter, which also spares the speakers a step of direct current
                gains = np.minimum(4 * (grain.speed - age * grain.braking), 1).astype(np.float32)
            else:
                gains = np.exp(-grain.decay * age).astype(np.float32)
            sound = scaled(sound, gains, gains)
        if grain.left != grain.right:
            return scaled(sound, grain.left, grain.right)
        return sound if grain.left == 1 else sound * grain.left

    def _read(self, first: int, last: int) -> Samples:
        grain, table, step = self.grain, self.grain.table, self.step
        if grain.ringing:
            grain.ringing.grow(self.position_at(last), step)
        is_bent = grain.braking or grain.damping or not table.sounds_as_stored
        if (step == 1 or step == -1) and self.position.is_integer() and not is_bent:
            if step > 0:
                return table.run(int(self.position) + first - self.anchor, last - first)
            return table.run_backwards(int(self.position_at(last - 1)), last - first)
        travel = np.arange(first - self.anchor, last - self.anchor, dtype=np.float64)
        if grain.braking:
            travel *= grain.speed - travel * (grain.braking / 2)
        return table.interpolate(self.position + travel * step, step, grain.damping)


@cache
def _fades(fade: int) -> tuple[Samples, Samples]:
    """A step up and a step down, three fades long, that are complete after the second."""
    rising = np.repeat(np.pad(rise(fade), fade, constant_values=(0, 1))[:, None], 2, axis=1)
    return rising, 1 - rising


class VoicePool:
    """Starts grains when their frames come, and mixes the voices that are sounding."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._fade = fade_frames(clock.rate)
        self._waiting: list[tuple[int, tuple[int, ...], Grain, Iterator[Grain]]] = []
        self._serial = 0
        self.voices: list[Voice] = []
        self._sounding: list[Voice] = []  # those that had not ended when the latest started

    def add(self, grains: Iterator[Grain]) -> None:
        """Play grains, which come in order of beat and are asked for one at a time."""
        self._serial += 1
        self._queue(grains, (self._serial, 0))

    def clock_changed(self, frame: int, tempo_ratio: float) -> None:
        self._waiting = sorted((self._clock.frame_at(entry[2].beat), *entry[1:]) for entry in self._waiting)
        for voice in self.voices:
            if voice.grain.follows_tempo and tempo_ratio != 1:
                voice.change_speed(frame, tempo_ratio)
            if voice.grain.end_beat < math.inf and voice.cut_end - self._fade >= frame:
                voice.cut_end = max(self._clock.frame_at(voice.grain.end_beat), frame + self._fade)

    def release(self, end: int, *, one_shots: bool = False) -> None:
        """End everything by frame `end`, which must be at least a fade away. Drum hits ring on unless told."""
        end_beat = self._clock.beat_at(end)
        self._waiting = [
            (frame, order, grain if _is_one_shot(grain) else _ended(grain, end_beat), _until(rest, end_beat))
            for frame, order, grain, rest in sorted(self._waiting)
            if frame < end and not one_shots
        ]
        for voice in self.voices:
            if voice.cut_end > end and (one_shots or not _is_one_shot(voice.grain)):
                voice.cut_end = end
                voice.grain.end_beat = math.inf  # the end is now a frame, whatever the clock does

    def mix_into(self, out: Samples, out_first: int, first: int, last: int) -> None:
        """Add the frames from `first` up to `last` to `out`, whose own first frame is `out_first`."""
        if not (self.voices or self._waiting):
            return
        count = len(self.voices)
        while self._waiting and self._waiting[0][0] - self._fade < last:
            frame, order, grain, rest = heapq.heappop(self._waiting)
            self._fill_gaps(frame - self._fade)
            self._start(grain, order, max(frame, first and first + self._fade))  # a late one still fades in
            self._queue(rest, (order[0], order[1] + 1))
        self._fill_gaps(last)
        if len(self.voices) != count:
            self.voices.sort(key=attrgetter("order"))  # one order of addition, so one rounding
        for voice in self.voices:
            voice.mix_into(out, out_first, first, last)
        self.voices = [voice for voice in self.voices if voice.end > last]
        self._sounding = self.voices.copy()

    def _queue(self, grains: Iterator[Grain], order: tuple[int, ...]) -> None:
        if grain := next(grains, None):
            heapq.heappush(self._waiting, (self._clock.frame_at(grain.beat), order, grain, grains))

    def _start(self, grain: Grain, order: tuple[int, ...], start: int) -> None:
        end = self._clock.frame_at(grain.end_beat) if grain.end_beat < math.inf else _NEVER
        sounding = self._sounding = [voice for voice in self._sounding if voice.end >= start]
        if end <= start or len(sounding) >= _MOST_VOICES:
            return
        if grain.stands_in and (running_on := [voice for voice in sounding if voice.cut_end > start + 1]):
            last_hit = max(running_on, key=attrgetter("order"))
            if grain.takes_over and last_hit.cut_end - self._fade >= start and end - self._fade >= start:
                last_hit.cut_end, last_hit.grain.end_beat = end, grain.end_beat
            return
        voice = Voice(grain, order, start, end, self._fade)
        for other in sounding:
            # A cut that carries on from another picks up its very frame, so that the join is exact.
            if other.end == start and other.grain.table is grain.table and other.is_near(start, voice.position):
                position = other.position_at(start)
                voice.position = position if abs(grain.step) != 1 else float(round(position))
            if grain.chokes and other.grain.chokes:
                other.cut_end, other.grain.end_beat = min(other.cut_end, start), math.inf
        self.voices.append(voice)
        sounding.append(voice)

    def _fill_gaps(self, last: int) -> None:
        """Where a hit runs out before the next is due, read its tail back and forth as it dies away."""
        for voice in self._sounding:  # a fill may need a fill of its own, and joins this loop
            grain, start = voice.grain, voice.runs_out
            if not (grain.fills and start - self._fade < last and voice.has_gap):
                continue
            grain.fills = False
            voice.cut_end, cut_end = start, voice.cut_end
            played = start - voice.start
            level = math.exp(-grain.decay * played)
            frames = played if grain.decay else min(played / 2, _FILL_SECONDS * self._clock.rate)
            if frames > 2 * self._fade and max(grain.left, grain.right) * level > _FILL_FLOOR:
                # Turn round a fade short of the end: the fade-in reads on past that point, towards the next attack.
                fill = grain.but(
                    position=voice.position_at(start - self._fade * (voice.step > 0)),
                    step=-voice.step,
                    available=frames * abs(voice.step),
                    left=grain.left * level,
                    right=grain.right * level,
                    decay=1 / (_FILL_DECAY_SECONDS * self._clock.rate),
                    fills=True,
                )
                self.voices.append(Voice(fill, (*voice.order, 0), start, cut_end, self._fade))
                self._sounding.append(self.voices[-1])
            grain.end_beat = math.inf


def _is_one_shot(grain: Grain) -> bool:
    return not grain.fades_in


def _ended(grain: Grain, end_beat: float) -> Grain:
    return grain.but(end_beat=min(grain.end_beat, end_beat))


def _until(grains: Iterator[Grain], end_beat: float) -> Iterator[Grain]:
    for grain in grains:
        if grain.beat >= end_beat:
            return
        yield _ended(grain, end_beat)
