"""Find the tempo, metre, bars, slices and drums of audio files, or of all those in a folder.

To overrule what is found, for every command, use `bbcut edit`, or the file that --write-corrections leaves.
"""

import argparse
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbcut.commands import batches
from bbcut.commands.console import printable, say
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter

if TYPE_CHECKING:
    from bbcut.tools.analysis_report import AnalysisReport

EXAMPLES = (
    "bbcut analyze amen.flac --plot amen.png",
    "bbcut analyze ~/breaks --json > breaks.jsonl",
    "bbcut analyze drummer.wav --downbeat-method hockman --write-corrections",
)

_STAGES = ("onset", "downbeat", "drum")
_MAX_PLOTTED = 12
_MAX_PAGES = 3  # more files than this get a line each


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batches.add_batch_arguments(parser, "FILE|FOLDER", "draw the waveform with its bars, slices and drums")
    parser.add_argument(
        "--write-corrections", action="store_true", help="start a corrections file beside each file that has none"
    )
    group = parser.add_argument_group("methods (the defaults measure best; an unknown name lists the others)")
    for stage in _STAGES:
        group.add_argument(f"--{stage}-method", metavar="NAME", help=f"how {stage}s are found")
    add_source_arguments(parser, pick_bars=False)


def run(arguments: argparse.Namespace) -> int:
    from bbcut.breaks.options import SourceOptions
    from bbcut.tools.analysis_report import LINE_HEADING, report_on

    options = SourceOptions(**source_options(arguments), **_methods(arguments))
    entries = batches.list_entries(arguments.paths)
    if arguments.plot:
        batches.check_plot(arguments.plot, files := batches.files_among(entries))
        if len(files) > _MAX_PLOTTED:
            raise BBCutError(f"--plot draws up to {_MAX_PLOTTED} files and these are {len(files)}; name fewer.")
    layout = "json" if arguments.json else "page" if len(entries) <= _MAX_PAGES else "line"
    if layout == "line":
        print(LINE_HEADING)
    work = partial(report_on, options=options, pattern=layout == "page", outline=bool(arguments.plot))
    status, plotted = 0, []
    with closing(batches.each_result(work, entries, "Analysing", arguments.jobs)) as results:
        for done, (name, result) in enumerate(results, 1):
            _show(name, result, layout, last=done == len(entries))
            if not isinstance(result, BBCutError):
                plotted += [(printable(Path(name).name), result)] if arguments.plot else []
                result = _start_corrections(result, Path(name)) if arguments.write_corrections else result
            if isinstance(result, BBCutError):
                say(f"bbcut: {result}")
                status = 2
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
