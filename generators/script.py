"""Loads a user's procedure from a Python file."""

import inspect
import os
import sys
import tokenize
from types import ModuleType

from bbcut.core.errors import BBCutError
from bbcut.core.parameters import plain_name
from bbcut.core.storage import PathLike, read_text
from bbcut.generators.declaring import Procedure, procedure
from bbcut.generators.script_errors import blame, located, place_of


def load_script(path: PathLike, name: str | None = None) -> Procedure:
    """Run a script and return its procedure of that name if it has one, or else its last."""
    found = load_procedures(path)
    named = [one for one in found if name and plain_name(one.name) == plain_name(name)]
    return (named or found)[-1]


def load_procedures(path: PathLike) -> list[Procedure]:
    """Run a script and return each `@procedure` in it, or else each generator function."""
    name = os.fspath(path)
    text = _read(name)
    module = ModuleType("_bbcut_script")
    module.__file__ = name
    sys.modules[module.__name__] = module  # dataclasses look their module up
    # Last on the path, so that a file beside the script cannot stand in for a library.
    folder = os.path.dirname(os.path.abspath(name))
    sys.path.append(folder)
    try:
        exec(compile(text, name, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise blame(error, name) from error
    finally:
        if sys.path and sys.path[-1] == folder:
            sys.path.pop()
    found = list(vars(module).values())
    declared = [one for one in found if isinstance(one, Procedure)]
    own = [one for one in declared if place_of(one.function)[0] == name]
    plain = [procedure(one) for one in found if inspect.isgeneratorfunction(one) and place_of(one)[0] == name]
    if not (candidates := own or plain or declared):
        raise located(name, None, "it has no procedure; define a function that takes ctx and yields Cut(1), say.")
    return candidates


def _read(name: str) -> str:
    """Unicode, or the encoding that the script declares in Python's way."""
    try:
        return read_text(name)
    except BBCutError as refusal:
        if not isinstance(refusal.__context__, UnicodeDecodeError):
            raise
        try:
            with tokenize.open(name) as file:
                return file.read()
        except (SyntaxError, ValueError, LookupError, OSError):
            raise refusal from None
