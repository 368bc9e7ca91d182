"""Find the tempo, bars, slices and drums of audio files, or of all those in a folder.

To overrule what is found, for every command, run with --write-corrections and edit the file it leaves beside the audio.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbcut.commands.console import Progress, printable, say
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.core.storage import check_outputs

if TYPE_CHECKING:
    from bbcut.tools.analysis_report import AnalysisReport

EXAMPLES = (
    "bbcut analyze amen.flac --plot amen.png",
    "bbcut analyze ~/breaks --json > breaks.jsonl",
    "bbcut analyze drummer.wav --downbeat-method hockman --write-corrections",
)

_JOBS = Parameter("--jobs", 1, 1, 60)  # Windows cannot wait on more processes
_STAGES = ("onset", "downbeat", "drum")
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MAX_PLOTTED = 12
_MAX_PAGES = 3  # more files than this get a line each


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE|FOLDER")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument(
        "--plot", type=Path, metavar="OUT.png", help="draw the waveform with its bars, slices and drums"
    )
    parser.add_argument(
        "--write-corrections", action="store_true", help="start a corrections file beside each file that has none"
    )
    parser.add_argument("--jobs", type=_JOBS.check, metavar="N", help="the most processes to use (default: one a core)")
    group = parser.add_argument_group("methods (the defaults measure best; an unknown name lists the others)")
    for stage in _STAGES:
        group.add_argument(f"--{stage}-method", metavar="NAME", help=f"how {stage}s are found")
    add_source_arguments(parser, pick_bars=False)


def run(arguments: argparse.Namespace) -> int:
    from bbcut.breaks.options import SourceOptions
    from bbcut.files.folders import map_files
    from bbcut.tools.analysis_report import LINE_HEADING, report_on

    options = SourceOptions(**source_options(arguments), **_methods(arguments))
    entries = list(_entries(arguments.paths))
    files = [Path(name) for name, problem in entries if problem is None]
    if arguments.plot:
        _check_plot(arguments.plot, files)
    layout = "json" if arguments.json else "page" if len(entries) <= _MAX_PAGES else "line"
    if layout == "line":
        print(LINE_HEADING)
    work = partial(report_on, options=options, pattern=layout == "page", outline=bool(arguments.plot))
    status, plotted = 0, []
    with Progress("Analysing") as progress, closing(map_files(work, files, jobs=arguments.jobs)) as results:
        for done, (name, problem) in enumerate(entries, 1):
            result = problem or next(results)
            progress.clear()
            _show(name, result, layout, last=done == len(entries))
            if not isinstance(result, BBCutError):
                plotted += [(printable(Path(name).name), result)] if arguments.plot else []
                result = _start_corrections(result, Path(name)) if arguments.write_corrections else result
            if isinstance(result, BBCutError):
                say(f"bbcut: {result}")
                status = 2
            if done < len(entries):
                progress(done / len(entries))
    if plotted:
        from bbcut.tools.analysis_plot import plot_reports

        plot_reports(plotted, arguments.plot)
        say(f"Wrote {arguments.plot}.")
    return status


def _methods(arguments: argparse.Namespace) -> dict[str, Any]:
    from bbcut.analysis.pipeline import DOWNBEAT_METHODS, DRUM_METHODS, ONSET_METHODS

    chosen = {}
    for stage, names in zip(_STAGES, (ONSET_METHODS, DOWNBEAT_METHODS, DRUM_METHODS), strict=True):
        if (name := getattr(arguments, f"{stage}_method")) is not None:
            chosen[f"{stage}_method"] = Parameter(f"--{stage}-method", "", choices=tuple(names)).check(name)
    return chosen


def _entries(paths: list[str]) -> Iterator[tuple[str, BBCutError | None]]:
    """Each file under the name it was given by, and each folder that holds no audio with its error."""
    from bbcut.files.folders import find_audio

    for path in paths:
        try:
            yield from [(str(file), None) for file in find_audio([path])] if os.path.isdir(path) else [(path, None)]
        except BBCutError as error:
            yield path, error


def _check_plot(path: Path, files: list[Path]) -> None:
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise BBCutError(f"Cannot tell which format to draw {path} in; end its name with .png, .svg or .pdf.")
    if len(files) > _MAX_PLOTTED:
        raise BBCutError(f"--plot draws up to {_MAX_PLOTTED} files and these are {len(files)}; name fewer.")
    check_outputs([path], files)


def _show(name: str, result: "AnalysisReport | BBCutError", layout: str, *, last: bool) -> None:
    import json

    if layout == "json":
        data = {"error": str(result)} if isinstance(result, BBCutError) else result.data()
        lines = [json.dumps({"file": name, **data})]
    elif isinstance(result, BBCutError):
        lines = []
    else:
        lines = [result.line(name)] if layout == "line" else result.page(name) + [""] * (not last)
    for line in lines:
        print(printable(line), flush=True)


def _start_corrections(report: "AnalysisReport", audio_path: Path) -> "AnalysisReport | BBCutError":
    from bbcut.breaks.corrections import corrections_path

    path = corrections_path(audio_path)
    try:
        written = report.write_starter(audio_path)
    except BBCutError as error:
        return error
    say(f"Wrote {path}; edit it to overrule the analysis." if written else f"{path} exists, and was left as it is.")
    return report
