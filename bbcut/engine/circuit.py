"""A circuit is one effect's part of the pyo graph: its nodes, in the order that they run."""

import weakref
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from bbcut.engine.pyo_direct import node_type
from bbcut.engine.pyo_nodes import Node
from bbcut.engine.tables import Samples

FRAMES_WORTH_A_THREAD = 4096


class Chain:
    """Nodes that run one after another."""

    def __init__(self, rate: int, block_frames: int, nodes: list[Node]) -> None:
        self._rate = rate
        self._block_frames = block_frames
        self._nodes = nodes
        self._steps: list[Callable[[], object]] = []

    def node(self, kind: str, *inputs: Node | float, **named: Node | float) -> Node:
        """One of pyo's objects, by its name and with the arguments of its C constructor."""
        node = node_type()(self._rate, self._block_frames, kind, *inputs, **named)
        self._nodes.append(node)
        self._steps.append(node.runner(frees_interpreter=self._block_frames >= FRAMES_WORTH_A_THREAD))
        return node

    def source(self) -> Node:
        """A node whose samples numpy writes."""
        self._nodes.append(node_type()(self._rate, self._block_frames))
        return self._nodes[-1]

    def formula(self, function: Callable[..., object], *inputs: Node) -> Node:
        """A node for what pyo lacks. `function` is given each input's samples, and writes its own to `out`."""
        node = self.source()
        self._steps.append(lambda: function(*[source.samples for source in inputs], out=node.samples))
        return node

    def run(self) -> None:
        for step in self._steps:
            step()


class Side(Chain):
    """The nodes of one channel. They may run at the same time as the other's, so must not read them."""

    def __init__(self, rate: int, block_frames: int, nodes: list[Node], dry: Node) -> None:
        super().__init__(rate, block_frames, nodes)
        self.dry = dry

    def add(self, change: Node) -> None:
        """End by adding this to the dry sound."""
        dry = self.dry
        self._steps.append(lambda: np.add(dry.samples, change.samples, out=dry.samples))


class Circuit:
    """Treats `sound` in place, as `controls` say. Each has a row for a signal and a column for a frame."""

    def __init__(self, rate: int, sound: Samples, controls: Samples) -> None:
        block_frames = sound.shape[1]
        self._rows = [*sound, *controls]
        self._nodes: list[Node] = []
        self.both = Chain(rate, block_frames, self._nodes)  # runs before the sides, and may read both
        self._inputs = [self.both.source() for _ in self._rows]
        self._span = (0, 0)
        weakref.finalize(self, _free, self._nodes).atexit = False
        self.controls = self._inputs[2:]
        self.sides = [Side(rate, block_frames, self._nodes, dry) for dry in self._inputs[:2]]

    def constant(self, value: float) -> Node:
        """For an input that pyo takes only as a signal."""
        node = self.both.source()
        node.samples.fill(value)
        return node

    def run(self, start: int, end: int, threads: Executor | None) -> None:
        """Compute the columns from `start` up to `end`."""
        if (start, end) != self._span:
            self._span = start, end
            for node in self._nodes:
                node.resize(end - start)
            for node, row in zip(self._inputs, self._rows, strict=True):
                node.stand_for(row[start:end])
        self.both.run()
        left, right = self.sides
        if threads and end - start >= FRAMES_WORTH_A_THREAD:
            other = threads.submit(right.run)
            left.run()
            other.result()
        else:
            left.run()
            right.run()


def _free(nodes: list[Node]) -> None:
    for node in reversed(nodes):
        node.free()
