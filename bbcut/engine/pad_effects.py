"""What a held pad does to one layer.

The layer's own cuts go on underneath, unheard, so letting go returns to where the bar would be.
Rolls, reverse and tape stop replay what the layer has just played, which works for drums and cuts alike.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from bbcut.core.events import Event
from bbcut.engine.clock import Clock
from bbcut.engine.ramps import Ramp, fade_frames
from bbcut.engine.tables import TAPS, Samples, Table
from bbcut.engine.voices import Grain, VoicePool

_MEMORY_SECONDS = 8
_LONGEST_SECONDS = 3  # of a roll or a reversed run: it and its replay must both fit in memory


class Repeating(NamedTuple):
    anchor: float  # the beat that is repeated from
    beats: float
    sounding_beats: float


class Backwards(NamedTuple):
    run_beats: float  # after these it starts again from the present
    fade_beats: float


class Braking(NamedTuple):
    beats: float  # until the tape has stopped
    lag_beats: float


class OwnCuts(NamedTuple):
    events: tuple[Event, ...]
    period_beats: Fraction  # after which they come round again


PadSound = Repeating | Backwards | Braking | OwnCuts


class Takeover(NamedTuple):
    """From a beat a pad is heard in place of the layer or, if `sound` is None, the layer again."""

    beat: float
    sound: PadSound | None


class PadEffects:
    def __init__(self, clock: Clock, block_frames: int) -> None:
        self._clock = clock
        self._fade = fade_frames(clock.rate)
        self._memory = Table(np.zeros((_MEMORY_SECONDS * clock.rate + block_frames, 2), np.float32))
        self._recorded = 0
        self._gate = Ramp((1.0,), block_frames)
        self.pool = VoicePool(clock)
        self.takeovers: list[Takeover] = []  # for the sequencer to take away

    def take_over(self, start: int, grains: Iterator[Grain], sound: PadSound) -> None:
        """From frame `start`, play these grains in place of the layer. `sound` describes them."""
        self.takeovers.append(Takeover(self._clock.beat_at(start), sound))
        self.pool.release(start)
        self._gate.move(start - self._fade, self._fade, (0.0,))
        self.pool.add(grains)

    def let_go(self, end: int) -> None:
        self.takeovers.append(Takeover(self._clock.beat_at(end), None))
        self.pool.release(end)
        self._gate.move(end - self._fade, self._fade, (1.0,))

    def roll(self, start: int, beats: float) -> None:
        """Repeat from the nearest grid point, in time."""
        clock = self._clock
        now, grid = clock.beat_at(start), min(max(beats, 0.25), 0.5)
        anchor = round(now / grid) * grid
        first = max(anchor + beats, now)
        sound = Repeating(anchor, beats, min(beats, self._longest_beats))
        self.take_over(clock.frame_at(first), self._repeats(anchor, beats, first), sound)

    def reverse(self, start: int) -> None:
        sound = Backwards(min(4, self._longest_beats), self._fade / self._clock.frames_per_beat)
        self.take_over(start, self._backwards(self._clock.beat_at(start)), sound)

    def tape_stop(self, start: int) -> None:
        beat = self._clock.beat_at(start)
        braking = 1 / min(1.5 * self._clock.frames_per_beat, _LONGEST_SECONDS * self._clock.rate)
        # A little behind, because interpolation reads ahead of its position.
        grain = Grain(beat, math.inf, self._memory, start - TAPS, 1.0, braking=braking)
        self.take_over(start, iter([grain]), Braking(min(1.5, self._longest_beats), TAPS / self._clock.frames_per_beat))

    def process(self, block: Samples, first: int) -> None:
        self._memory.write(first, block)
        self._recorded = first + len(block)
        if self._gate.advance(first) or self._gate.block[0, 0] != 1:
            block *= self._gate.block.T
        self.pool.mix_into(block, first, first, self._recorded)

    @property
    def _longest_beats(self) -> float:
        return _LONGEST_SECONDS * self._clock.bpm / 60

    def _repeats(self, anchor: float, beats: float, first: float) -> Iterator[Grain]:
        clock, table = self._clock, self._memory
        origin = clock.frame_at(anchor)
        frames = min(round(beats * clock.frames_per_beat), _LONGEST_SECONDS * clock.rate)
        for index in count(math.floor((first - anchor) / beats + 1e-9)):
            if table is self._memory and self._recorded > origin + frames:  # keep it, however long the pad is held
                table, origin = Table(table.run(origin - self._fade, frames + self._fade)), self._fade
            beat = anchor + index * beats
            skipped = max(first - beat, 0) * clock.frames_per_beat
            yield Grain(max(beat, first), beat + beats, table, origin + skipped, 1.0, available=frames - skipped)

    def _backwards(self, beat: float) -> Iterator[Grain]:
        while True:
            # Never heard: it puts off working out the run until that is due, at the tempo of that moment.
            yield Grain(beat, beat, self._memory, 0, -1.0)
            beats = min(4, self._longest_beats)
            yield Grain(beat, beat + beats, self._memory, self._clock.frame_at(beat) - 2 * self._fade, -1.0)
            beat += beats
