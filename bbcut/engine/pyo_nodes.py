"""pyo's nodes, reached directly.

pyo's server copies every signal in and out a frame at a time, runs whole blocks only, and holds the interpreter's
lock meanwhile. So the server is never started. A node reads numpy's memory where it lies, and is run for exactly the
frames that it is awake, on any thread. That relies on the first fields of two of pyo's C structures, which are
checked before they are used.
"""

import contextlib
import ctypes
import io
import os
import threading
from collections.abc import Callable, Iterable
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.parameters import effect_of
from bbcut.engine.tables import Samples

_INSTALL = 'pip install "pyo>=1.1,<1.2"'
_SERVER_LOCK = threading.Lock()  # a new node takes its rate and size from the one server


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


def check_effects(keys: Iterable[str]) -> None:
    """Raise BBCutError if any of these keys is a signal effect's, and pyo cannot be used."""
    if any(effect_of(key) in SIGNAL_EFFECTS for key in keys):
        _pyo_and_server()


@cache
def _pyo_and_server() -> tuple[ModuleType, Any]:
    """One server for the life of the process: pyo crashes if an old one is collected after a new one is made."""
    os.environ.setdefault("PYO_GUI_WX", "0")
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyo announces which window toolkits it lacks
            import pyo
        # pyo.Server would ask PortAudio for its devices on Windows, through a temporary file with a fixed name.
        return pyo, pyo.Server_base(nchnls=1, duplex=0, audio="manual", verbosity=0)
    except Exception as error:  # a native library can fail in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "pyo":
            remedy = f"run {_INSTALL}, which needs a C compiler on Intel Macs and on Arm Linux or Windows"
            raise BBCutError(f"Effects need pyo, which is not installed; {remedy}.") from None
        cause = " ".join(str(error).split())
        remedy = f"install what that names, or run {_INSTALL} --force-reinstall"
        raise BBCutError(f"Effects need pyo, which cannot load ({cause}); {remedy}.") from error


class Node:
    """One channel of one of pyo's objects. `samples` is its output for the frames that it last ran."""

    def __init__(self, rate: int, frames: int, kind: str, *inputs: "Node | float", **named: "Node | float") -> None:
        pyo, server = _pyo_and_server()
        with _SERVER_LOCK:
            server.setServer()
            server.setSamplingRate(rate)
            server.setBufferSize(frames)
            make = getattr(pyo, f"{kind}_base")
            self._native = make(*map(_unwrapped, inputs), **{name: _unwrapped(value) for name, value in named.items()})
        stream = self._native._getStream()
        self._head, self._stream = _Head.from_address(id(self._native)), _Stream.from_address(id(stream))
        found = (self._head.stream, self._head.frames, self._head.rate, self._stream.node, self._stream.samples)
        if found != (id(stream), frames, rate, id(self._native), self._head.samples):
            raise BBCutError(f"Effects cannot use this build of pyo ({pyo.PYO_VERSION}); run {_INSTALL}.")
        self._memory = np.frombuffer((ctypes.c_float * frames).from_address(self._head.samples), np.float32)
        self.samples: Samples = self._memory

    def runner(self, *, frees_interpreter: bool) -> Callable[[], None]:
        """The call that computes the next frames. It may let other threads run meanwhile."""
        prototype = ctypes.CFUNCTYPE if frees_interpreter else ctypes.PYFUNCTYPE
        return partial(prototype(None, ctypes.c_void_p)(self._stream.compute), ctypes.c_void_p(id(self._native)))

    def resize(self, frames: int) -> None:
        """Compute this many frames at a time, up to the number that it was made for."""
        self.samples = self._memory[:frames]
        self._head.frames = len(self.samples)

    def stand_for(self, samples: Samples) -> None:
        """Have its readers read these samples, which must be contiguous, in place of its own."""
        self.samples = samples
        self._stream.samples = samples.ctypes.data

    def free(self) -> None:
        """Free a node's readers before the node: pyo does not wait for them."""
        del self._native, self._head, self._stream, self._memory, self.samples


def _unwrapped(value: Node | float) -> object:
    return value._native if isinstance(value, Node) else value
