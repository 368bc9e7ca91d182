"""Runs a user's code so that an endless loop or a long sleep is reported, not waited for."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from bbcut.core.storage import PathLike
from bbcut.generators import Procedure
from bbcut.generators.script import load_script
from bbcut.generators.script_errors import located, place_of

Result = TypeVar("Result")


def watched(
    work: Callable[[], Result],
    suspects: Sequence[Callable[..., object] | str],
    patience_seconds: float,
    progress: Callable[[], int] = int,
) -> Result:
    """What `work` returns, unless `progress` stands still too long. `suspects` are the user's functions or files."""
    results: list[Result] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    seen = 0
    while True:
        thread.join(patience_seconds)
        if errors:
            raise errors[0]
        if results:
            return results[0]
        if seen == progress():
            path, line = _stuck_at(thread, [one if isinstance(one, str) else place_of(one)[0] for one in suspects])
            _abandon(thread)
            raise located(path, line, f"it ran for {patience_seconds:g} s without yielding; end that loop or wait.")
        seen = progress()


def load_script_watched(path: PathLike, patience_seconds: float = 10, *, name: str | None = None) -> Procedure:
    """A script's procedure. Loading is given longer than a cut does, since it may import a lot."""
    return watched(lambda: load_script(path, name), [os.fspath(path)], patience_seconds)


def _stuck_at(thread: threading.Thread, paths: list[str]) -> tuple[str, int | None]:
    frame = sys._current_frames().get(thread.ident or 0)
    while frame and frame.f_code.co_filename not in paths:
        frame = frame.f_back
    return (frame.f_code.co_filename, frame.f_lineno) if frame else (paths[0], None)


def _abandon(thread: threading.Thread) -> None:
    """End a thread that is running Python, so that it does not spin for the rest of the user's program."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
