"""A circuit is one effect's part of the pyo graph: its nodes, in the order that they run."""

import weakref
from collections.abc import Callable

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
    """The nodes of one channel."""

    def __init__(self, rate: int, block_frames: int, nodes: list[Node], dry: Node) -> None:
        super().__init__(rate, block_frames, nodes)
        self.dry = dry

    def add(self, change: Node) -> None:
        """End by adding this to the dry sound."""
        dry = self.dry
        self._steps.append(lambda: np.add(dry.samples, change.samples, out=dry.samples))


class Circuit:
    """Treats sound in place, as `controls` say. Each has a row for a signal and a column for a frame."""

    def __init__(self, rate: int, controls: Samples) -> None:
        block_frames = controls.shape[1]
        self.rate = rate
        self._control_rows = controls
        self._nodes: list[Node] = []
        weakref.finalize(self, _free, self._nodes).atexit = False
        self.both = Chain(rate, block_frames, self._nodes)  # runs before the sides, and may read both
        self.sides = [Side(rate, block_frames, self._nodes, self.both.source()) for _ in range(2)]
        self.controls = [self.both.source() for _ in controls]
        self._span = (0, 0)
        self._quickened: list[tuple[Node, str, int]] = []  # a node, one of its inputs, and which control feeds that
        self._were_steady = False

    def constant(self, value: float) -> Node:
        """For an input that pyo takes only as a signal."""
        node = self.both.source()
        node.samples.fill(value)
        return node

    def quicken(self, node: Node, **inputs: Node) -> Node:
        """Give a node these controls as numbers while they hold still, which makes some of pyo's a third faster."""
        self._quickened += [(node, name, self.controls.index(control)) for name, control in inputs.items()]
        return node

    def controls_changed(self, *, are_steady: bool) -> None:
        """Call this when the controls hold a new block. They are steady if no row changes along it."""
        if are_steady or self._were_steady:
            for node, name, row in self._quickened:
                node.set_input(name, float(self._control_rows[row, 0]) if are_steady else self.controls[row])
        self._were_steady = are_steady

    def run(self, sound: Samples, start: int, end: int) -> None:
        """Compute the columns from `start` up to `end`."""
        if (start, end) != self._span:
            self._span = start, end
            for node in self._nodes:
                node.resize(end - start)
            for node, row in zip(self.controls, self._control_rows, strict=True):
                node.stand_for(row[start:end])
        left, right = self.sides
        left.dry.stand_for(sound[0, start:end])
        right.dry.stand_for(sound[1, start:end])
        self.both.run()
        left.run()
        right.run()


def _free(nodes: list[Node]) -> None:
    for node in reversed(nodes):
        node.free()
