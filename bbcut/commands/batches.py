"""What the commands that work through files and folders share."""

import argparse
import os
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from bbcut.commands.console import Progress
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.core.storage import check_outputs

Result = TypeVar("Result")
Entry = tuple[str, BBCutError | None]  # a file under the name it was given by, or a folder and what is wrong with it

_JOBS = Parameter("--jobs", 1, 1, 60)  # Windows cannot wait on more processes
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def add_batch_arguments(parser: argparse.ArgumentParser, metavar: str, plot_help: str) -> None:
    """The paths, `--json`, `--plot` and `--jobs`."""
    parser.add_argument("paths", nargs="+", metavar=metavar)
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help=plot_help)
    parser.add_argument("--jobs", type=_JOBS.check, metavar="N", help="the most processes to use (default: one a core)")


def list_entries(paths: list[str]) -> list[Entry]:
    """The paths, with each folder replaced by the audio under it."""
    from bbcut.files.folders import find_audio

    entries: list[Entry] = []
    for path in paths:
        try:
            entries += [(str(file), None) for file in find_audio([path])] if os.path.isdir(path) else [(path, None)]
        except BBCutError as error:
            entries.append((path, error))
    return entries


def files_among(entries: list[Entry]) -> list[Path]:
    """Those that can be worked on."""
    return [Path(name) for name, problem in entries if problem is None]


def check_plot(path: Path, files: list[Path]) -> None:
    """Refuse, before any work, a plot that could not be written."""
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise BBCutError(f"Cannot tell which format to draw {path} in; end its name with .png, .svg or .pdf.")
    check_outputs([path], files)


def each_result(
    work: Callable[[Path], Result], entries: list[Entry], label: str, jobs: int | None
) -> Generator[tuple[str, Result | BBCutError], None, None]:
    """Each name with its result or its error, in order. A progress bar shows between them."""
    from bbcut.files.folders import map_files

    with Progress(label) as progress, closing(map_files(work, files_among(entries), jobs=jobs)) as results:
        for done, (name, problem) in enumerate(entries, 1):
            result = problem or next(results)
            progress.clear()
            yield name, result
            if done < len(entries):
                progress(done / len(entries))
