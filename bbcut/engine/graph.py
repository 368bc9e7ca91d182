"""A layer's pyo graph: its signal effects in order, each awake only while it can be heard."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from bbcut.engine.circuit import Circuit
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.effects.records import Controls, SignalEffect
from bbcut.engine.pyo_direct import node_type
from bbcut.engine.ramps import Move, Ramp
from bbcut.engine.tables import Samples

_NEVER = 1 << 62

Span = tuple[int, int]  # of a block: a first frame, and the one after its last


class Treated(NamedTuple):
    """A layer's block, which effects on other threads may still be working on."""

    samples: Samples
    work: Future[None] | None = None

    def finished(self) -> Samples:
        if self.work:
            self.work.result()
        return self.samples


class Unit:
    """One effect on one layer. It wakes and sleeps on exact frames, so that the block size cannot change its sound."""

    def __init__(self, effect: SignalEffect, rate: int, block_frames: int, controls: Controls) -> None:
        self.effect = effect
        self._controls = self._last_heard = controls
        self.ramp = Ramp((0.0, *controls[1:]), block_frames, effect.signals)
        self._circuit = Circuit(rate, self.ramp.block)
        effect.build(self._circuit, *self._circuit.controls)
        self._rate, self._block_frames = rate, block_frames
        self._shut_at = self._sleeps_at = -_NEVER  # the frames at which its mix is at 0, and its tail is over
        self._tail_frames = 0
        self._unheard: list[Move] = []  # of those that came while it slept, only the last need be made

    def move(self, start: int, frames: int, controls: Controls) -> None:
        self._controls = controls
        self.ramp.move(start, frames, controls)

    def shut(self, start: int, frames: int) -> None:
        """Take the mix to 0 and leave the rest alone, so that the tail rings on as it was."""
        self.move(start, frames, (0.0, *self._controls[1:]))

    def plan(self, first: int) -> tuple[list[Move], list[Span]]:
        """The moves to make in the block that starts at `first`, and the parts of it that need computing."""
        due = self.ramp.take_moves(first)
        if not due and self._sleeps_at <= first:
            return [], []
        moves, spans, awake_from = [], [], first
        for move in due:
            start, frames, controls = move
            if self._sleeps_at <= start:
                if not controls[0]:
                    self._unheard = [move]
                    continue
                moves += self._unheard
                self._unheard = []
                spans.append((awake_from, self._sleeps_at))
                awake_from = max(start, first)
            moves.append(move)
            self._put_off_sleep(start, frames, controls)
        spans.append((awake_from, min(self._sleeps_at, first + self._block_frames)))
        spans = [(start - first, end - first) for start, end in spans if end > start]
        return moves, [(0, self._block_frames)] if spans and not node_type().runs_part_of_a_block else spans

    def run(self, sound: Samples, first: int, moves: list[Move], spans: list[Span]) -> None:
        """Treat a block in place. It has a row for each side."""
        if self.ramp.follow(first, moves):
            self._circuit.controls_changed(are_steady=self.ramp.is_steady)
        for start, end in spans:
            self._circuit.run(sound, start, end)

    def _put_off_sleep(self, start: int, frames: int, controls: Controls) -> None:
        if controls[0]:
            self._shut_at = self._sleeps_at = _NEVER
            self._last_heard = controls
            return
        if self._shut_at == _NEVER:
            self._tail_frames = self._tail_of(self._last_heard)
        if start < self._shut_at:
            self._shut_at = start + frames
        self._tail_frames = max(self._tail_frames, self._tail_of(controls))
        self._sleeps_at = self._shut_at + self._tail_frames

    def _tail_of(self, controls: Controls) -> int:
        return math.ceil(self.effect.tail_seconds(controls) * self._rate)


class Graph:
    """If `threaded`, each effect has a thread, and works on one block while the effect before it is on the next."""

    def __init__(self, rate: int, block_frames: int, *, threaded: bool) -> None:
        self.units: dict[str, Unit] = {}  # those that have been named, in the order of the sound
        self._rate, self._block_frames = rate, block_frames
        self._spare: dict[str, Unit] = {}
        self._is_threaded = threaded
        self.threads: dict[Unit, ThreadPoolExecutor] = {}

    def build_ahead(self, controls: dict[str, Controls]) -> None:
        """Build these effects now, so that naming one later takes no time."""
        for name in controls:
            self._spare[name] = Unit(SIGNAL_EFFECTS[name], self._rate, self._block_frames, controls[name])

    def add(self, name: str, controls: Controls) -> None:
        """Take an effect into use, with its mix at 0."""
        unit = self._spare.pop(name, None) or Unit(SIGNAL_EFFECTS[name], self._rate, self._block_frames, controls)
        unit.ramp.jump((0.0, *controls[1:]))
        units = self.units | {name: unit}
        self.units = {name: units[name] for name in SIGNAL_EFFECTS if name in units}
        if self._is_threaded:
            self.threads[unit] = ThreadPoolExecutor(1, f"bbcut-{name}")

    def treat(self, block: Samples, first: int) -> Treated:
        """Pass the block that starts at `first` through the effects that are awake in it."""
        sound, is_copied, work = block.T, False, None
        for unit in self.units.values():
            moves, spans = unit.plan(first)
            if spans and not is_copied:
                sound, is_copied = np.array((block[:, 0], block[:, 1])), True
            if not (moves or spans):
                continue
            if self._is_threaded:
                work = self.threads[unit].submit(_after, work, partial(unit.run, sound, first, moves, spans))
            else:
                unit.run(sound, first, moves, spans)
        return Treated(sound.T, work)

    def close(self) -> None:
        for thread in self.threads.values():
            thread.shutdown()


def _after(earlier: Future[None] | None, job: Callable[[], None]) -> None:
    if earlier:
        earlier.result()
    job()
