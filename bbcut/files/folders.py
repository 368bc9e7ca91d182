"""Finding the audio in folders, and working through many files on every core."""

import contextlib
import os
import signal
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, reason
from bbcut.files.reading import DECODERS

Result = TypeVar("Result")

AUDIO_SUFFIXES = frozenset(f".{suffix}" for decoder in DECODERS for suffix in decoder.suffixes.split())
_POOL_PAYS_SECONDS = 1.5  # of work left; a new process takes about a third of this to start and import numpy


def find_audio(paths: Iterable[PathLike]) -> list[Path]:
    """The paths in the order given, each folder replaced by the audio files under it, sorted.

    A path that is not a folder is kept whatever it is, so that reading it can say what is wrong.
    """
    found = []
    for path in map(Path, paths):
        if not os.path.isdir(path):
            found.append(path)
        elif inside := sorted(_audio_under(path)):
            found += inside
        else:
            raise BBCutError(f"There is no WAV, AIFF, FLAC, MP3 or other audio file in {path}; check the folder.")
    return found


def _audio_under(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if error.filename == str(top):
            raise BBCutError(f"Cannot read {top}: {reason(error)}; check the folder.")

    seen = set()
    for folder, subfolders, names in os.walk(top, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:  # a link that leads back
            subfolders.clear()
            continue
        seen.add(real)
        # Hidden names include the "._" twins that macOS leaves beside every file on a shared disk.
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(".") and name != "__MACOSX")
        yield from (path for name in names if not name.startswith(".") and _is_audio(path := Path(folder, name)))


def _is_audio(path: Path) -> bool:
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    if not os.path.isfile(path):
        return False
    with contextlib.suppress(OSError), open(path, "rb") as file:
        start = file.read(12)
        return start[8:] in (b"WAVE", b"AIFF", b"AIFC", b"REX2", b"M4A ") or start.startswith(
            (b"fLaC", b"caff", b"ID3")
        )
    return False


def map_files(
    function: Callable[[Path], Result],
    paths: Sequence[Path],
    *,
    progress: Callable[[float], None] | None = None,
    jobs: int | None = None,
    at_once: bool = False,
) -> Generator[Result | BBCutError, None, None]:
    """`function(path)` for each path, in order; a file that fails gives its error in place of a result.

    Work starts in this process and moves to `jobs` others (by default, one a core) once the pace shows that
    they would pay, or `at_once`. So `function` must be importable: a module's own function, or a partial of one.
    """
    jobs = min(jobs or _cores(), len(paths))
    results = _pooled(function, paths, jobs) if at_once and jobs > 1 else _results(function, paths, jobs)
    for done, result in enumerate(results, 1):
        yield result
        if progress:
            progress(done / len(paths))


def _results(function: Callable[[Path], Result], paths: Sequence[Path], jobs: int) -> Iterator[Result | BBCutError]:
    spent_seconds = 0.0
    for index, path in enumerate(paths):
        left = len(paths) - index
        if jobs > 1 and left > 1 and index > 1 and spent_seconds / (index - 1) * left > _POOL_PAYS_SECONDS:
            yield from _pooled(function, paths[index:], min(jobs, left))
            return
        started = time.perf_counter()
        result = _attempt(function, path)
        if index:  # the first file also pays for imports, so it says little about the rest
            spent_seconds += time.perf_counter() - started
        yield result


def _pooled(function: Callable[[Path], Result], paths: Sequence[Path], jobs: int) -> Iterator[Result | BBCutError]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    done = 0
    # Where processes cannot start, or one is killed for want of memory, the rest is done here.
    with contextlib.suppress(BrokenExecutor, OSError, NotImplementedError):
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_start_worker)
        try:
            for result in pool.map(_attempt, [function] * len(paths), paths):
                yield result
                done += 1
        finally:
            pool.shutdown(cancel_futures=True)
    yield from (_attempt(function, path) for path in paths[done:])


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once, with no traceback


def _attempt(function: Callable[[Path], Result], path: Path) -> Result | BBCutError:
    try:
        return function(path)
    except BBCutError as error:
        return error
    except MemoryError:
        return BBCutError(f"There is not enough memory for {path}; close other programs or use shorter audio.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
