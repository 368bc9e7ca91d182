"""The pyo graph: a strip of effects and a fader for each layer, mixed to stereo.

pyo runs in its manual mode and never touches a device. Sound and controls enter through tables,
one value a frame, which is how an effect can change on a cut's own frame.
"""

import contextlib
import gc
import io
import os
import threading
from functools import cache
from typing import Any

import numpy as np

from bbcut.engine.effects import MOST_DELAY_SECONDS
from bbcut.engine.tables import Samples

_CONTROL_COUNTS = {"crush": 3, "ring": 2, "comb": 4, "filter": 6, "delay": 3, "reverb": 3}
_ANTI_DENORMAL = 1e-20  # keeps dying feedback out of the tiny numbers that processors handle slowly
_ONE_GRAPH = threading.Lock()


@cache
def _pyo_and_server() -> tuple[Any, Any]:
    """One server for the life of the process: pyo crashes if an old one is collected after a new one starts."""
    os.environ.setdefault("PYO_GUI_WX", "0")
    with contextlib.redirect_stdout(io.StringIO()):  # pyo announces which window toolkits it lacks
        import pyo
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
        self._asleep: dict[str, list[Any]] = {"level": []}
        self._nodes: list[Any] = []  # pyo drops a node that nothing holds
        self.input = _Port(pyo, frames, 2)
        self.controls = {"level": _Port(pyo, frames, 1)}
        sound = self._node("level", pyo.TableScan(self.input.table))
        for effect, count in _CONTROL_COUNTS.items():
            self._asleep[effect] = []
            self.controls[effect] = _Port(pyo, frames, count)
            signals = self._node(effect, pyo.TableScan(self.controls[effect].table))
            change = self._effect(effect, sound, *(self._node(effect, pyo.Sig(signals[i])) for i in range(count)))
            sound = self._node("level", pyo.Sig(sound, add=change))  # a sleeping node gives zeros
        level = self._node("level", pyo.TableScan(self.controls["level"].table))
        self.output = self._node("level", pyo.Sig(sound, mul=level))
        if stem:
            self.stem = _Port(pyo, frames, 2)
            self._node("level", pyo.TableFill(self.output, self.stem.table))

    def wake(self, part: str) -> None:
        for node in self._asleep.pop(part, ()):
            node.play()

    def _node(self, part: str, node: Any) -> Any:
        self._asleep[part].append(node.stop())
        self._nodes.append(node)
        return node

    def _effect(self, effect: str, dry: Any, mix: Any, *controls: Any) -> Any:
        """What an effect adds to the dry sound."""
        pyo = self._pyo

        def node(built: Any) -> Any:
            return self._node(effect, built)

        # Echoes and ringing are fed by `mix` rather than scaled by it, so that they outlive the cut that sent them.
        if effect in ("comb", "delay", "reverb"):
            sent = node(pyo.Sig(dry, mul=mix, add=_ANTI_DENORMAL))
        if effect == "delay":
            echoes = node(pyo.SmoothDelay(sent, *controls, maxdelay=MOST_DELAY_SECONDS + 0.01))
            return node(pyo.Atone(node(pyo.Tone(echoes, 6000)), 150))  # behind the drums, and clear of the bass
        if effect == "reverb":
            # A different pre-delay each side makes even a mono break's room wide.
            early = node(pyo.SDelay(node(pyo.Atone(sent, 200, add=_ANTI_DENORMAL)), [0.011, 0.019], maxdelay=0.05))
            return node(pyo.Freeverb(early, *controls, bal=1))
        if effect == "comb":
            seconds, feedback, level = controls
            wet = node(pyo.Delay(sent, seconds, feedback, maxdelay=0.06, mul=level))
            return node(pyo.Sig(sent, mul=-0.4, add=wet))
        if effect == "crush":
            wet = node(pyo.Degrade(dry, *controls))
        elif effect == "ring":
            wet = node(pyo.Sig(dry, mul=node(pyo.Sine(*controls))))
        else:
            b0, b1, b2, a1, a2 = controls
            wet = node(pyo.Biquada(node(pyo.Sig(dry, add=_ANTI_DENORMAL)), b0, b1, b2, 1, a1, a2))
        return node(pyo.Sig(node(pyo.Sig(dry, mul=-1, add=wet)), mul=mix))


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
