"""What a held pad does to one layer.

The layer's own cuts go on underneath, unheard, so letting go returns to where the bar would be.
Rolls, reverse and tape stop replay what the layer has just played, which works for drums and cuts alike.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from bbcut.engine.clock import Clock
from bbcut.engine.ramps import Ramp, fade_frames
from bbcut.engine.tables import TAPS, Samples, Table
from bbcut.engine.voices import Grain, VoicePool

_MEMORY_SECONDS = 8
_LONGEST_SECONDS = 3  # of a roll or a reversed run: it and its replay must both fit in memory


class PadEffects:
    def __init__(self, clock: Clock, block_frames: int) -> None:
        self._clock = clock
        self._fade = fade_frames(clock.rate)
        self._memory = Table(np.zeros((_MEMORY_SECONDS * clock.rate + block_frames, 2), np.float32))
        self._recorded = 0
        self._gate = Ramp((1.0,), block_frames)
        self.pool = VoicePool(clock)

    def take_over(self, start: int, grains: Iterator[Grain]) -> None:
        """From frame `start`, play these grains in place of the layer."""
        self.pool.release(start)
        self._gate.move(start - self._fade, self._fade, (0.0,))
        self.pool.add(grains)

    def let_go(self, end: int) -> None:
        self.pool.release(end)
        self._gate.move(end - self._fade, self._fade, (1.0,))

    def roll(self, start: int, beats: float) -> None:
        """Repeat from the nearest grid point, in time."""
        clock = self._clock
        now, grid = clock.beat_at(start), min(max(beats, 0.25), 0.5)
        anchor = round(now / grid) * grid
        first = max(anchor + beats, now)
        self.take_over(clock.frame_at(first), self._repeats(anchor, beats, first))

    def reverse(self, start: int) -> None:
        self.take_over(start, self._backwards(self._clock.beat_at(start)))

    def tape_stop(self, start: int) -> None:
        beat = self._clock.beat_at(start)
        braking = 1 / min(1.5 * self._clock.frames_per_beat, _LONGEST_SECONDS * self._clock.rate)
        # A little behind, because interpolation reads ahead of its position.
        self.take_over(start, iter([Grain(beat, math.inf, self._memory, start - TAPS, 1.0, braking=braking)]))

    def process(self, block: Samples, first: int) -> None:
        self._memory.write(first, block)
        self._recorded = first + len(block)
        if self._gate.advance(first) or self._gate.block[0, 0] != 1:
            block *= self._gate.block.T
        self.pool.mix_into(block, first, first, self._recorded)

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
            beats = min(4, _LONGEST_SECONDS * self._clock.bpm / 60)
            yield Grain(beat, beat + beats, self._memory, self._clock.frame_at(beat) - 2 * self._fade, -1.0)
            beat += beats
