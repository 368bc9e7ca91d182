"""pyo's nodes, run directly.

pyo's server copies every signal in and out a frame at a time, runs whole blocks only, and holds the interpreter's
lock meanwhile. Here a node reads numpy's memory where it lies, and runs for exactly the frames that it is awake, on
any thread. That relies on the first fields of two of pyo's C structures, so `node_type` checks them before any use.
"""

import ctypes
import logging
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bbcut.engine.pyo_nodes import Node, make_native
from bbcut.engine.tables import Samples


class _Stream(ctypes.Structure):
    """pyo's `Stream`: how a node is run, and where its readers find its samples."""

    _fields_ = (
        ("header", ctypes.c_byte * object.__basicsize__),
        ("node", ctypes.c_void_p),
        ("compute", ctypes.c_void_p),
        ("id", ctypes.c_int),
        ("scheduling", ctypes.c_int * 7),
        ("samples", ctypes.c_void_p),
    )


class _Head(ctypes.Structure):
    """pyo's `pyo_audio_HEAD`, with which every node begins."""

    _fields_ = (
        ("header", ctypes.c_byte * object.__basicsize__),
        ("server", ctypes.c_void_p),
        ("stream", ctypes.c_void_p),
        ("modes_mul_and_add", ctypes.c_void_p * 7),
        ("frames", ctypes.c_int),
        ("channels", ctypes.c_int * 2),
        ("rate", ctypes.c_double),
        ("samples", ctypes.c_void_p),
    )


class DirectNode(Node):
    runs_part_of_a_block = True

    def __init__(self, rate: int, frames: int, kind: str = "", *inputs: Node | float, **named: Node | float) -> None:
        self.native = self._make(rate, frames, kind, inputs, named) if kind else make_native(rate, frames, "Sig", 0)
        self._head = _Head.from_address(id(self.native))
        self._stream = _Stream.from_address(self._head.stream)
        self._memory = np.asarray((ctypes.c_float * frames).from_address(self._head.samples))
        self.samples = self._memory

    def runner(self, *, frees_interpreter: bool) -> Callable[[], None]:
        prototype = ctypes.CFUNCTYPE if frees_interpreter else ctypes.PYFUNCTYPE
        return partial(prototype(None, ctypes.c_void_p)(self._stream.compute), ctypes.c_void_p(id(self.native)))

    def resize(self, frames: int) -> None:
        self.samples = self._memory[:frames]
        self._head.frames = len(self.samples)

    def stand_for(self, samples: Samples) -> None:
        self.samples = samples
        self._stream.samples = samples.ctypes.data


@cache
def node_type() -> type[Node]:
    """DirectNode, if this pyo is laid out as it expects. Nothing outside the two objects is read until that is sure."""
    rate, frames, value = 12345, 67, 0.75
    native = make_native(rate, frames, "Sig", value)
    stream = native._getStream()
    if type(native).__basicsize__ >= ctypes.sizeof(_Head) and type(stream).__basicsize__ == ctypes.sizeof(_Stream):
        head, inner = _Head.from_address(id(native)), _Stream.from_address(id(stream))
        found = (head.stream, head.frames, head.rate, head.samples, inner.node, inner.id)
        expected = (id(stream), frames, rate, inner.samples, id(native), stream.getId())
        if found == expected and ctypes.c_float.from_address(head.samples).value == value:
            return DirectNode
    logging.getLogger(__name__).warning(
        "This pyo's layout is unknown, so effects go the slower way, through its server."
    )
    return Node
