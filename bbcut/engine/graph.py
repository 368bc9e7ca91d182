"""The pyo graph: a strip of effects and a fader for each layer, mixed to stereo.

pyo runs in its manual mode and never touches a device. Sound and controls enter through tables,
one value a frame, which is how an effect can change on a cut's own frame.
"""

import contextlib
import gc
import io
import os
import threading
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.tables import Samples

_ONE_GRAPH = threading.Lock()


@cache
def _pyo_and_server() -> tuple[Any, Any]:
    """One server for the life of the process: pyo crashes if an old one is collected after a new one starts."""
    os.environ.setdefault("PYO_GUI_WX", "0")
    with contextlib.redirect_stdout(io.StringIO()):  # pyo announces which window toolkits it lacks
        try:
            import pyo
        except (ImportError, OSError) as error:
            raise BBCutError(f"Effects need pyo, which cannot load ({error}); reinstall it with pip.") from error
    server = pyo.Server(nchnls=2, duplex=0, audio="manual", verbosity=0)
    server.deactivateMidi()
    return pyo, server


class _Memory:
    """A table's channel for numpy. pyo frees a table under its own buffer views, so this keeps the table instead."""

    def __init__(self, table: Any, channel: int) -> None:
        self._table = table
        self.__array_interface__ = np.asarray(table.getBuffer(channel)).__array_interface__


class _Port:
    """A block of signals that both numpy and pyo can reach."""

    def __init__(self, pyo: Any, frames: int, channels: int) -> None:
        self.table = pyo.DataTable(frames, chnls=channels)
        self._rows = [np.asarray(_Memory(self.table, channel)) for channel in range(channels)]

    def put(self, rows: Samples) -> None:
        for index, row in enumerate(self._rows):
            row[:] = rows[index]

    def get(self, rows: Samples) -> None:
        for index, row in enumerate(self._rows):
            rows[index] = row


class Strip:
    """One layer's chain. All of it is built at once and left asleep, so that nothing is built while playing."""

    def __init__(self, pyo: Any, frames: int, *, stem: bool) -> None:
        self._pyo = pyo
        self._asleep: dict[str, list[Any]] = {}
        self._nodes: list[Any] = []  # pyo drops a node that nothing holds
        self.input = _Port(pyo, frames, 2)
        self.controls = {"level": _Port(pyo, frames, 1)}
        always = partial(self._node, "level")
        sound = always("TableScan", self.input.table)
        for name, effect in SIGNAL_EFFECTS.items():
            node = partial(self._node, name)
            count = len(effect.controls_for(Event(Fraction(0), Fraction(1)), DEFAULTS, 120, 44100))
            self.controls[name] = _Port(pyo, frames, count)
            signals = node("TableScan", self.controls[name].table)
            change = effect.build(node, sound, *(node("Sig", signals[index]) for index in range(count)))
            sound = always("Sig", sound, add=change)  # a sleeping node gives zeros
        self.output = always("Sig", sound, mul=always("TableScan", self.controls["level"].table))
        if stem:
            self.stem = _Port(pyo, frames, 2)
            always("TableFill", self.output, self.stem.table)

    def wake(self, part: str) -> None:
        for node in self._asleep.pop(part, ()):
            node.play()

    def _node(self, part: str, kind: str, *inputs: Any, **named: Any) -> Any:
        node = getattr(self._pyo, kind)(*inputs, **named)
        self._asleep.setdefault(part, []).append(node.stop())
        self._nodes.append(node)
        return node


class Graph:
    """Only one can be open in a process; another waits for it to close."""

    def __init__(self, rate: int, block_frames: int, layers: int, *, stems: bool) -> None:
        pyo, self._server = _pyo_and_server()
        self._stems = stems
        self.channels = 2 + 2 * layers * stems
        self._out = np.zeros((block_frames, self.channels), np.float32)
        _ONE_GRAPH.acquire()
        try:
            self._server.setServer()
            self._server.setSamplingRate(rate)
            self._server.setBufferSize(block_frames)
            self._server.boot()
            self._server.setGlobalSeed(1)  # the reverb tunes itself at random, and would otherwise use the time
            self._server.start()
            self.strips = [Strip(pyo, block_frames, stem=stems) for _ in range(layers)]
            self._master = _Port(pyo, block_frames, 2)
            self._fill = pyo.TableFill(pyo.Mix([strip.output for strip in self.strips], voices=2), self._master.table)
        except BaseException:
            self.close()
            raise

    def process(self) -> Samples:
        """The mix, followed by a pair of channels for each stem. Valid until the next call."""
        self._server.process()
        rows = self._out.T
        self._master.get(rows)
        if self._stems:
            for index, strip in enumerate(self.strips, start=1):
                strip.stem.get(rows[2 * index :])
        return self._out

    def close(self) -> None:
        try:
            self._server.stop()
            self._server.shutdown()
            self.strips, self._fill = [], None
            gc.collect()  # pyo's nodes must go before the server is booted again
        finally:
            _ONE_GRAPH.release()
