"""Turns whatever goes wrong in a user's code into one sentence that points at its own line."""

from collections.abc import Callable
from typing import Any

from bbcut.core.errors import BBCutError


class ScriptError(BBCutError):
    """An error that already names its file and line."""


def place_of(function: Callable[..., Any]) -> tuple[str, int]:
    """The file and line where a function is defined."""
    function = getattr(function, "func", function)  # functools.partial
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else ("your function", 0)


def located(path: str, line: int | None, message: str) -> ScriptError:
    """An error at a line of a file, or in the file as a whole."""
    return ScriptError(f"{path}, line {line}: {message}" if line else f"{path}: {message}")


def blame(error: BaseException, path: str, line: int | None = None) -> ScriptError:
    """The error, placed on the last line of `path` that it passed through, or else on `line`."""
    if isinstance(error, ScriptError):
        return error
    trace = error.__traceback__
    while trace:
        if trace.tb_frame.f_code.co_filename == path:
            line = trace.tb_lineno
        trace = trace.tb_next
    if isinstance(error, BBCutError):
        return located(path, line, str(error))
    if isinstance(error, SystemExit):
        return located(path, line, "it calls exit(), but the music decides when to stop; remove the call.")
    detail = str(error)
    if isinstance(error, SyntaxError) and error.filename == path:
        line, detail = error.lineno, error.msg
    detail = " ".join(detail.split())[:300].rstrip(".")
    return located(path, line, f"{type(error).__name__}{': ' + detail if detail else ''}; correct that line.")
