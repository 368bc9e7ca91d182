"""Loads pyo, and makes the nodes of its graph. pyo never opens a device."""

import contextlib
import importlib.util
import io
import os
import sys
import threading
from collections.abc import Callable, Iterable
from functools import cache
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.parameters import effect_of
from bbcut.engine.tables import Samples

Native = Any  # one of pyo's C objects, which have no types
_INSTALL = 'pip install "pyo>=1.1,<1.2"'
_SERVER_LOCK = threading.RLock()


def check_effects(keys: Iterable[str]) -> None:
    """Raise BBCutError if any of these keys is a signal effect's, and pyo cannot be used."""
    if any(effect_of(key) in SIGNAL_EFFECTS for key in keys):
        _load_pyo()


@cache
def _load_pyo() -> ModuleType:
    with _SERVER_LOCK:
        if extension := _extension_alone():
            return extension
    os.environ.setdefault("PYO_GUI_WX", "0")
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyo announces which window toolkits it lacks
            import pyo
    except Exception as error:  # a native library can fail in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "pyo":
            remedy = f"run {_INSTALL}, which needs a C compiler on Intel Macs and on Arm Linux or Windows"
            raise BBCutError(f"Effects need pyo, which is not installed; {remedy}.") from None
        cause = " ".join(str(error).split())
        remedy = f"install what that names, or run {_INSTALL} --force-reinstall"
        raise BBCutError(f"Effects need pyo, which cannot load ({cause}); {remedy}.") from error
    return pyo


def _extension_alone() -> ModuleType | None:
    """pyo's C module, if it loads without the package around it. That takes seven times as long, and loads Tk."""
    if "pyo" in sys.modules or not (package := importlib.util.find_spec("pyo")):
        return None
    if loaded := sys.modules.get("pyo._pyo"):  # a second copy would leave the first with freed types, and crash
        return loaded
    spec = PathFinder.find_spec("pyo._pyo", package.submodule_search_locations or [])
    if not (spec and spec.loader):
        return None
    try:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except ImportError:  # the package may know where its libraries are
        return None
    sys.modules[spec.name] = module  # for a program that imports pyo later
    return module


@cache
def _server(job: str) -> Native:
    """One for each job, kept for good: pyo crashes if an old server is collected after a new one is made.

    pyo.Server itself would ask PortAudio for its devices on Windows, through a temporary file with a fixed name.
    """
    server = _load_pyo().Server_base(nchnls=1, buffersize=1, duplex=0, audio="manual", verbosity=0)
    server.deactivateMidi()
    return server


def make_native(rate: int, frames: int, kind: str, *inputs: object, **named: object) -> Native:
    """One channel of one of pyo's objects. It takes its rate and size from a server that never runs it."""
    with _SERVER_LOCK:
        server = _server("making")
        server.setServer()
        server.setSamplingRate(rate)
        server.setBufferSize(frames)
        return getattr(_load_pyo(), f"{kind}_base")(*inputs, **named)


class Node:
    """A signal in the graph, whose latest frames are in `samples`. With no `kind`, numpy writes them.

    This kind goes through pyo's tables and its server, a whole block at a time. It stands in where DirectNode cannot.
    """

    runs_part_of_a_block = False

    def __init__(
        self, rate: int, frames: int, kind: str = "", *inputs: "Node | float", **named: "Node | float"
    ) -> None:
        self._table = make_native(rate, frames, "DataTable", frames)
        self._memory = np.asarray(self._table.getTableStream())
        self.samples: Samples = self._memory
        self._is_written = not kind
        self._written_inputs = [
            node for node in (*inputs, *named.values()) if isinstance(node, Node) and node._is_written
        ]
        if kind:
            self.native = self._make(rate, frames, kind, inputs, named)
            self._fill = make_native(rate, frames, "TableFill", self.native, self._table)
        else:
            self.native = make_native(rate, frames, "TableScan", self._table)

    def runner(self, *, frees_interpreter: bool) -> Callable[[], None]:
        """The call that computes the next frames. It may let other threads run meanwhile, if it can."""
        return self._run

    def set_input(self, name: str, value: "Node | float") -> None:
        """Change one of the inputs that it was made with, by pyo's name for it."""
        getattr(self.native, f"set{name.title()}")(value.native if isinstance(value, Node) else value)

    def resize(self, frames: int) -> None:
        """Compute this many frames at a time, if it `runs_part_of_a_block`."""

    def stand_for(self, samples: Samples) -> None:
        """Have its readers read these samples, which must be contiguous, in place of its own."""
        self.samples = samples

    def free(self) -> None:
        """Free a node's readers before the node: pyo does not wait for them."""
        for name in reversed(list(vars(self))):
            delattr(self, name)

    @staticmethod
    def _make(rate: int, frames: int, kind: str, inputs: Iterable[object], named: dict[str, Any]) -> Native:
        def unwrapped(value: object) -> object:
            return value.native if isinstance(value, Node) else value

        return make_native(rate, frames, kind, *map(unwrapped, inputs), **{key: unwrapped(named[key]) for key in named})

    def _run(self) -> None:
        with _SERVER_LOCK:
            for node in self._written_inputs:
                node._memory[:] = node.samples
            server = _server("running")
            server.boot(True)
            server.start()
            for native in (*(node.native for node in self._written_inputs), self.native, self._fill):
                native.play()
                server.addStream(native._getStream())
            server.process()
            server.shutdown()  # the one way to have it forget them that leaves their samples
