"""One log file for all our processes.

Children write to it as their standard error, so a driver's chatter and a crash are caught too, and a suspended parent
holds nobody up.
"""

import contextlib
import logging
import os
import shlex
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, cache_folder, reason

MAX_LOG_BYTES = 1 << 20  # of a log in the cache
KEPT_LOGS = 10
_FIRST_WORDS = "bbcut log"
_PACKAGES = "bbcut numpy soundfile soxr pyo sounddevice rtmixer python-rtmidi supriya-midi textual LinkPython-extern"

_logger = logging.getLogger("bbcut")
_logger.addHandler(logging.NullHandler())
_stream: IO[str] | None = None


def log_stream() -> IO[str] | None:
    """Where this process's log goes, if it has one."""
    return _stream


def log_to(stream: IO[str], process: str) -> logging.Handler:
    global _stream
    _stream = stream
    handler = logging.StreamHandler(stream)
    handler.setFormatter(logging.Formatter(f"%(asctime)s {process}[%(process)d] %(message)s"))
    _logger.addHandler(handler)
    _logger.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must not disturb the music
    return handler


@contextlib.contextmanager
def keep_log(path: PathLike | None, command: list[str], *, in_cache: bool) -> Iterator[Path | None]:
    """Add to the log at `path`, and keep a bounded one in the cache if asked. Gives the one to name to the user."""
    global _stream
    cached = _new_cached_log() if in_cache else None
    target = cached if path is None else Path(path)
    if target is None:
        yield None
        return
    finished = threading.Event()
    stream = _open_log(target)
    handler = log_to(stream, "main")
    _logger.info("%s", shlex.join(command))
    keeper = threading.Thread(target=_tend, args=(stream, target, path is None, finished), daemon=True)
    keeper.start()
    try:
        yield target
    finally:
        finished.set()
        keeper.join()
        _logger.removeHandler(handler)
        _stream = None
        with contextlib.suppress(OSError):
            stream.close()
            if cached and cached != target:
                cached.write_bytes(_shortened(target))


def _open_log(path: Path) -> IO[str]:
    try:
        if path.is_file() and path.stat().st_size:
            with open(path, "rb") as file:
                if file.read(len(_FIRST_WORDS)) != _FIRST_WORDS.encode():
                    raise BBCutError(f"{path} exists and is not a log of ours; give --log another name.")
        stream = open(path, "a", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
        print(_FIRST_WORDS, file=stream, flush=True)
    except OSError as error:
        raise BBCutError(f"Cannot write the log {path}: {reason(error)}; choose another place.") from None
    return stream


def _new_cached_log() -> Path | None:
    """None if the cache cannot be written, which is no reason not to play."""
    folder = cache_folder() / "logs"
    path = folder / f"play-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text("This log was empty.\n")  # proves that there is room
        path.write_text("")
    except OSError:
        return None
    for old in sorted(folder.glob("play-*.log"))[:-KEPT_LOGS]:
        with contextlib.suppress(OSError):
            old.unlink()
    return path


def _tend(stream: IO[str], path: Path, is_bounded: bool, finished: threading.Event) -> None:
    """Notes the versions, which are slow to find, and then keeps the log short."""
    finished.wait(0.5)
    _logger.info("%s", _versions())
    while is_bounded:
        is_bounded = not finished.wait(1)
        with contextlib.suppress(OSError):
            if path.stat().st_size > MAX_LOG_BYTES:
                kept = _shortened(path)
                stream.seek(0)
                stream.truncate()
                os.write(stream.fileno(), kept)


def _shortened(path: Path) -> bytes:
    """The start, which has the devices and versions, and the end."""
    quarter = MAX_LOG_BYTES // 4
    with open(path, "rb") as file:
        if path.stat().st_size <= MAX_LOG_BYTES:
            return file.read()
        start = file.read(quarter)
        file.seek(-quarter, os.SEEK_END)
        return start + b"\n[lines left out]\n" + file.read(quarter)


def _versions() -> str:
    import platform
    from importlib import metadata

    found = [f"Python {sys.version.split()[0]} on {platform.system()} {platform.release()} {platform.machine()}"]
    for package in _PACKAGES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.append(f"{package} {metadata.version(package)}")
    return ", ".join(found)
