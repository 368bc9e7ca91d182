"""A layer's pyo graph: its signal effects in order, each awake only while it can be heard."""

import math
from concurrent.futures import Executor

import numpy as np

from bbcut.engine.circuit import Circuit
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.effects.records import Controls, SignalEffect
from bbcut.engine.pyo_direct import node_type
from bbcut.engine.ramps import Ramp
from bbcut.engine.tables import Samples

_NEVER = 1 << 62


class Unit:
    """One effect on one layer. It wakes and sleeps on exact frames, so that the block size cannot change its sound."""

    def __init__(self, effect: SignalEffect, rate: int, sound: Samples, controls: Controls) -> None:
        self.effect = effect
        self._controls = controls
        self.ramp = Ramp((0.0, *controls[1:]), sound.shape[1], effect.signals)
        self.circuit = Circuit(rate, sound, self.ramp.block)
        effect.build(self.circuit, *self.circuit.controls)
        self._rate = rate
        self._shut_at = self._sleeps_at = -_NEVER  # the frames at which its mix is at 0, and its tail is over
        self._tail_frames = 0

    def move(self, start: int, frames: int, controls: Controls) -> None:
        self._controls = controls
        self.ramp.move(start, frames, controls)

    def shut(self, start: int, frames: int) -> None:
        """Take the mix to 0 and leave the rest alone, so that the tail rings on as it was."""
        self.move(start, frames, (0.0, *self._controls[1:]))

    def awake_spans(self, first: int) -> list[tuple[int, int]]:
        """Bring the controls up to the block that starts at `first`, and give the parts of it that need computing."""
        self.ramp.advance(first)
        spans = []
        awake_from = first
        for start, frames, controls in self.ramp.started:
            is_asleep = self._sleeps_at <= start
            tail_frames = math.ceil(self.effect.tail_seconds(controls) * self._rate)
            if controls[0]:
                if is_asleep:
                    spans.append((awake_from, self._sleeps_at))
                    awake_from = max(start, first)
                self._shut_at = self._sleeps_at = _NEVER
                self._tail_frames = tail_frames
            elif not is_asleep:
                if start < self._shut_at:
                    self._shut_at = start + frames
                self._tail_frames = max(self._tail_frames, tail_frames)
                self._sleeps_at = self._shut_at + self._tail_frames
        spans.append((awake_from, min(self._sleeps_at, first + self.ramp.block.shape[1])))
        spans = [(start - first, end - first) for start, end in spans if end > start]
        return [(0, self.ramp.block.shape[1])] if spans and not node_type().runs_part_of_a_block else spans


class Graph:
    """`begin` takes a block, and `run`, which may be on another thread, leaves the result in `sound`."""

    def __init__(self, rate: int, block_frames: int) -> None:
        self.sound = np.zeros((2, block_frames), np.float32)
        self.units: dict[str, Unit] = {}  # those that have been named, in the order of the sound
        self._rate = rate
        self._spare: dict[str, Unit] = {}
        self.work: list[tuple[Circuit, int, int]] = []

    def build_ahead(self, controls: dict[str, Controls]) -> None:
        """Build these effects now, so that naming one later takes no time."""
        self._spare = {name: Unit(SIGNAL_EFFECTS[name], self._rate, self.sound, controls[name]) for name in controls}

    def add(self, name: str, controls: Controls) -> None:
        """Take an effect into use, with its mix at 0."""
        unit = self._spare.pop(name, None) or Unit(SIGNAL_EFFECTS[name], self._rate, self.sound, controls)
        unit.ramp.jump((0.0, *controls[1:]))
        units = self.units | {name: unit}
        self.units = {name: units[name] for name in SIGNAL_EFFECTS if name in units}

    def begin(self, block: Samples, first: int) -> None:
        """Plan the `work`. There is none if every effect sleeps through this block."""
        self.work = [(unit.circuit, *span) for unit in self.units.values() for span in unit.awake_spans(first)]
        if self.work:
            self.sound[0] = block[:, 0]
            self.sound[1] = block[:, 1]

    def run(self, threads: Executor | None) -> None:
        for circuit, start, end in self.work:
            circuit.run(start, end, threads)
