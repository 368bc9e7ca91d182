"""Fades, and control values that glide to their targets on exact frames."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from bbcut.engine.tables import Samples

# Long enough to hide a jump in a kick's tail, and short enough to fit in the quiet before a hit.
FADE_SECONDS = 0.003


def fade_frames(rate: int) -> int:
    return round(FADE_SECONDS * rate)


@cache
def rise(frames: int) -> Samples:
    """Half a cosine from 0 to 1. With one minus itself it makes a crossfade that never changes the level."""
    return (0.5 - 0.5 * np.cos(np.pi * (np.arange(frames) + 0.5) / frames)).astype(np.float32)


Move = tuple[int, int, tuple[float, ...]]  # the first frame of a glide, its length, and the values that it reaches


class Ramp:
    """A few control values, written out a block at a time. Only absolute frames matter, never the block size.

    `convert` turns the values into the signals that `block` holds. It takes and gives a column for each frame.
    """

    def __init__(
        self, values: Sequence[float], block_frames: int, convert: Callable[[Samples], Samples] | None = None
    ) -> None:
        self.is_steady = False  # the whole block holds the same values
        self._convert = convert
        self._moves: deque[Move] = deque()
        self.jump(values)
        self.block = np.empty((len(self._glide), block_frames), np.float32)

    def jump(self, values: Sequence[float]) -> None:
        """Be at these values from the next block on."""
        self._target = self._origin = np.array(values, np.float32)[:, None]
        self._glide = self._convert(self._target) if self._convert else self._target  # its last column stays
        self._start = self._end = -(1 << 62)
        self._last: tuple[float, ...] | None = tuple(values)
        self._moves.clear()
        self.is_steady = False

    def move(self, start: int, frames: int, values: tuple[float, ...]) -> None:
        """Glide to `values` over `frames` from `start`. Moves planned for later are forgotten."""
        while self._moves and self._moves[-1][0] >= start:
            self._moves.pop()
            self._last = None
        if values != self._last:
            self._moves.append((start, frames, values))
            self._last = values

    def advance(self, first: int) -> bool:
        """Bring `block` up to date for the block that starts at `first`. True if it changed."""
        return self.follow(first, self.take_moves(first))

    def take_moves(self, first: int) -> list[Move]:
        """The first half of `advance`: the moves that start in a block."""
        moves = []
        while self._moves and self._moves[0][0] < first + self.block.shape[1]:
            moves.append(self._moves.popleft())
        return moves

    def follow(self, first: int, moves: list[Move]) -> bool:
        """The second half, which may run on another thread while later moves are planned."""
        if self.is_steady and not moves:
            return False
        done = first
        for move in moves:
            self._write(first, done, move[0])
            done = max(done, move[0])
            self._begin(*move)
        self._write(first, done, first + self.block.shape[1])
        self.is_steady = self._end <= first
        return True

    def _begin(self, start: int, frames: int, values: tuple[float, ...]) -> None:
        if self._start <= start < self._end:
            share = rise(self._end - self._start)[start - self._start]
            self._origin = self._origin + (self._target - self._origin) * share
        else:
            self._origin = self._target
        self._target = np.array(values, np.float32)[:, None]
        self._start, self._end = start, start + frames
        way = self._origin + (self._target - self._origin) * rise(frames)
        path = np.concatenate((way, self._target), axis=1, dtype=np.float32)
        self._glide = self._convert(path) if self._convert else path

    def _write(self, first: int, start: int, end: int) -> None:
        if end <= start:
            return
        arrival = min(max(self._end, start), end)
        if arrival > start:
            self.block[:, start - first : arrival - first] = self._glide[:, start - self._start : arrival - self._start]
        self.block[:, arrival - first : end - first] = self._glide[:, -1:]
