"""Faders, and the mixer that sums the layers and limits each pair of channels."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bbcut.engine.limiter import Limiter
from bbcut.engine.ramps import Ramp
from bbcut.engine.tables import Samples, scaled


class Fader:
    """One layer's gain into each output that it has used. A change of output is a crossfade."""

    def __init__(self, block_frames: int, channels: int) -> None:
        self._block_frames = block_frames
        self._channels = channels
        self._gains: dict[int, Ramp] = {}  # by first channel, from 0
        self.open: list[tuple[int, Ramp]] = []  # those that are heard in the present block

    def move(self, start: int, frames: int, output: int, gain: float) -> None:
        """Glide to `gain` on `output`, counted from 1. If there is no such pair, the first stands in."""
        chosen = output - 1 if output < self._channels else 0
        if chosen not in self._gains:
            self._gains[chosen] = Ramp((0.0,), self._block_frames)
        for channel, ramp in self._gains.items():
            ramp.move(start, frames, (gain if channel == chosen else 0.0,))

    def advance(self, first: int) -> None:
        self.open = []
        for channel, ramp in self._gains.items():
            ramp.advance(first)
            if ramp.block[0, 0] or not ramp.is_steady:
                self.open.append((channel, ramp))


class Mixer:
    """Its blocks have `channels`, followed by a pair for each of the first `stems` layers."""

    def __init__(self, rate: int, block_frames: int, channels: int, stems: int) -> None:
        self._block_frames = block_frames
        self._channels = channels
        self._stems = stems
        # Each pair has its own share of the stems beside it, to be turned down with it.
        self._limiters = [Limiter(rate, 2 + 2 * stems) for _ in range(0, channels, 2)]
        self._pairs: dict[int, Samples] = {}  # of the present block
        self._last_used_pair = 0
        self._ceilings: deque[tuple[int, float]] = deque()
        self.delay_frames = self._limiters[0].delay_frames

    def set_ceiling(self, frame: int, ceiling: float) -> None:
        self._ceilings.append((frame, ceiling))

    def add(self, layer: int, sound: Samples, fader: Fader) -> None:
        """Add one layer to the present block."""
        for first_channel, ramp in fader.open:
            gain = ramp.block[0, 0] if ramp.is_steady else ramp.block[0]
            if not (self._stems or first_channel % 2):
                is_one_run = ramp.is_steady and sound.flags.c_contiguous  # far quicker than a side at a time
                self._add_to_pair(first_channel // 2, sound * gain if is_one_run else scaled(sound, gain, gain))
                continue
            for side in (0, 1):
                pair, column = divmod(first_channel + side, 2)
                if pair not in self._pairs:
                    self._add_to_pair(pair, self._silence())
                faded = sound[:, side] * gain
                self._pairs[pair][:, column] += faded
                if layer < self._stems:
                    self._pairs[pair][:, 2 + 2 * layer + side] += faded

    def add_to_mix(self, sound: Samples) -> None:
        """Add sound that is no layer's to the first two channels."""
        pair = self._silence()
        pair[:, :2] = sound
        self._add_to_pair(0, pair)

    def finish_block(self, first: int, envelope: Samples | None) -> Samples:
        """The block that starts at `first`, times `envelope` and limited, `delay_frames` late."""
        ceilings = []
        while self._ceilings and self._ceilings[0][0] < first + self._block_frames:
            frame, ceiling = self._ceilings.popleft()
            ceilings.append((max(frame - first, 0), ceiling))
        limited = []
        for pair, limiter in enumerate(self._limiters):
            if pair > self._last_used_pair:  # pairs that no layer has reached cost nothing
                limiter.ceiling = self._limiters[0].ceiling
                continue
            sound = self._pairs.pop(pair) if pair in self._pairs else self._silence()
            limited.append(_limited(limiter, sound if envelope is None else sound * envelope[:, None], ceilings))
        if self._channels == 2:
            return limited[0]
        out = np.zeros((self._block_frames, 2 * len(self._limiters) + 2 * self._stems), np.float32)
        for pair, sound in enumerate(limited):
            out[:, 2 * pair : 2 * pair + 2] = sound[:, :2]
            if self._stems:
                out[:, -2 * self._stems :] += sound[:, 2:]
        return np.delete(out, self._channels, axis=1) if self._channels % 2 else out

    def no_frames(self) -> Samples:
        return np.zeros((0, self._channels + 2 * self._stems), np.float32)

    def _silence(self) -> Samples:
        return np.zeros((self._block_frames, 2 + 2 * self._stems), np.float32)

    def _add_to_pair(self, pair: int, sound: Samples) -> None:
        self._last_used_pair = max(self._last_used_pair, pair)
        if pair in self._pairs:
            self._pairs[pair] += sound
        else:
            self._pairs[pair] = sound


def _limited(limiter: Limiter, sound: Samples, ceilings: Sequence[tuple[int, float]]) -> Samples:
    """Limit a block whose ceiling changes at these frames of it."""
    parts, done = [], 0
    for frame, ceiling in ceilings:
        if frame > done:
            parts.append(limiter.process(sound[done:frame]))
            done = frame
        limiter.set_ceiling(ceiling)
    last = limiter.process(sound[done:])
    return np.concatenate((*parts, last)) if parts else last
