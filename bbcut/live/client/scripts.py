"""Live, a script runs in a process of its own, where a hang, a crash or a busy loop can harm nothing else."""

import contextlib
import faulthandler
import io
import os
import pickle
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.processes import Child, Pipe
from bbcut.core.storage import PathLike
from bbcut.generators import Procedure
from bbcut.generators.script import load_procedures
from bbcut.generators.watchdog import watched
from bbcut.rendering.parts import Entry, Part
from bbcut.settings.presets import Layer

PATIENCE_SECONDS = 2
_LOAD_PATIENCE_SECONDS = 6
_LAST_RESORT_SECONDS = 8  # for native code that never lets the watchdog run


class Script:
    """The main process's end. It stands in for the function of the procedure called `name`, or of the last."""

    def __init__(self, path: PathLike, name: str | None, say: Callable[[str], None]) -> None:
        self.path, self._say = os.fspath(path), say
        self._child = Child(__name__)
        self._asking = threading.Lock()
        self._numbers = count()
        self._source: Break | None = None  # the last one sent
        try:
            facts, self.names = self.ask("load", self.path, name)
            self.procedure = Procedure(**facts, function=self)
        except BaseException:
            self.close()
            raise

    def __call__(self) -> None:
        """It runs elsewhere."""

    @property
    def is_alive(self) -> bool:
        return self._child.process.poll() is None

    def part(self, layer: Layer, index: int, source: Break, entry: Entry) -> "RemotePart":
        number = next(self._numbers)
        self.ask("start", number, layer.name, dict(layer.settings), index, entry, source=source)
        return RemotePart(self, number)

    def ask(self, *question: Any, source: Break | None = None) -> Any:
        with self._asking:
            try:
                self._child.send((question, None if source is self._source else source))
            except (pickle.PicklingError, AttributeError, TypeError):
                raise BBCutError("A function cannot reach a script's process; use a pattern instead.") from None
            self._source = source or self._source
            answer, printed = self._child.receive() or (self._death(), "")
        if printed:
            self._say(f"{os.path.basename(self.path)}: {printed}")
        if isinstance(answer, BBCutError):
            raise answer
        return answer

    def close(self) -> None:
        self._child.process.kill()
        self._child.close()

    def _death(self) -> BBCutError:
        self._child.process.wait()
        return BBCutError(f"{self.path}: it crashed, or stopped responding and was ended; correct it and save it.")


class RemotePart:
    def __init__(self, script: Script, number: int) -> None:
        self._script, self._number = script, number

    def set(self, key: str, value: Any) -> None:
        self._script.ask("set", self._number, key, value)

    def until(self, beat: Fraction | float) -> list[Event]:
        return list(self._script.ask("until", self._number, beat))

    def close(self) -> None:
        with contextlib.suppress(BBCutError):
            self._script.ask("drop", self._number)


class _Host:
    """The script's end."""

    procedure: Procedure
    source: Break

    def __init__(self) -> None:
        self._parts: dict[int, Part] = {}

    def load(self, path: str, name: str | None) -> tuple[dict[str, Any], list[str]]:
        """What is known of the chosen procedure, and the names of them all."""
        procedures = watched(lambda: load_procedures(path), [path], _LOAD_PATIENCE_SECONDS)
        self.procedure = found = next(
            (one for one in reversed(procedures) if plain_name(one.name) == plain_name(name or "")), procedures[-1]
        )
        parameters = {key: _portable(parameter) for key, parameter in found.parameters.items()}
        facts = {"name": found.name, "help": found.help, "parameters": parameters, "plays_drums": found.plays_drums}
        return facts, list(dict.fromkeys(one.name for one in procedures))

    def start(self, number: int, name: str, settings: dict[str, Any], index: int, entry: Entry) -> None:
        layer = Layer(name=name, procedure=self.procedure, settings=settings)
        self._parts[number] = Part(layer, index, self.source, entry, patience_seconds=PATIENCE_SECONDS)

    def set(self, number: int, key: str, value: Any) -> None:
        self._parts[number].set(key, value)

    def until(self, number: int, beat: Fraction) -> list[Event]:
        return self._parts[number].until(beat)

    def drop(self, number: int) -> None:
        del self._parts[number]


def _as_given(value: Any) -> Any:
    return value


def _portable(parameter: Parameter) -> Parameter:
    """Without the script's own code, which must not run in the main process. Its values are checked again here."""
    with contextlib.suppress(Exception):
        if b"_bbcut_script" not in pickle.dumps(parameter):
            return parameter
    return replace(parameter, default=repr(parameter.default), parse=_as_given)


def main() -> None:
    pipe, host = Pipe.to_parent(), _Host()
    with contextlib.suppress(AttributeError, OSError):
        os.nice(5)
    for (name, *arguments), source in pipe:
        if source:
            host.source = source
        sys.stdout = printed = io.StringIO()
        faulthandler.dump_traceback_later(_LAST_RESORT_SECONDS, exit=True, file=2)
        try:
            answer = getattr(host, name)(*arguments)
        except BBCutError as error:
            answer = BBCutError(str(error))
        faulthandler.cancel_dump_traceback_later()
        pipe.send((answer, printed.getvalue().strip().rpartition("\n")[2][:200]))
    os._exit(0)  # whatever threads the script has left running
