"""Dig the breaks out of whole records: the bars in which the drums play alone, best first.

With -o, each is written as a WAV that loops, tagged with its tempo and marked at its slices.
"""

import argparse
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bbcut.commands import batches
from bbcut.commands.console import printable, say
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter

if TYPE_CHECKING:
    from bbcut.tools.find_report import FindReport

EXAMPLES = (
    "bbcut find record.flac -o breaks",
    "bbcut find ~/records --top 1 -o breaks --plot breaks.png",
    "bbcut find ~/records --json > breaks.jsonl",
)

_TOP = Parameter("--top", 1, 1, 1000)
_MAX_PLOTTED = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batches.add_batch_arguments(parser, "RECORD|FOLDER", "draw each record with its breaks")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="write each break there as a loop")
    parser.add_argument("--top", type=_TOP.check, metavar="N", help="keep only the best N breaks of each record")


def run(arguments: argparse.Namespace) -> int:
    from bbcut.core.storage import folder_made
    from bbcut.tools.find_report import LoopNames, is_found_loop, report_on_record

    folder = arguments.output
    entries = batches.list_entries(arguments.paths)
    if folder:  # an earlier search may have written into a folder that is being searched
        entries = [entry for entry in entries if not is_found_loop(Path(entry[0]), folder)]
    files = batches.files_among(entries)
    names = LoopNames(folder, files) if folder else None
    work = partial(report_on_record, names=names, count=arguments.top, outline=bool(arguments.plot))
    status, break_counts = 0, []
    plotted: list[tuple[str, FindReport]] = []
    with folder_made(folder) if folder else nullcontext():
        if arguments.plot:
            batches.check_plot(arguments.plot, files)
        with closing(batches.each_result(work, entries, "Searching", arguments.jobs)) as results:
            for name, result in results:
                _show(name, result, as_json=arguments.json)
                if isinstance(result, BBCutError):
                    say(f"bbcut: {result}")
                    status = 2
                    continue
                break_counts.append(len(result.breaks))
                if arguments.plot:
                    plotted.append((printable(Path(name).name), result))
                if len(plotted) > _MAX_PLOTTED:
                    plotted.remove(min(reversed(plotted), key=lambda named: named[1].best_score))
    if len(break_counts) > 1:
        say(f"Found breaks in {sum(map(bool, break_counts))} of {len(break_counts)} records.")
    if any(break_counts) and not folder and not arguments.json:
        say("To write them as loops, add -o FOLDER.")
    if plotted:
        from bbcut.tools.find_plot import plot_records

        plot_records(plotted, arguments.plot)
        chosen = f", with the best {len(plotted)} records" if len(plotted) < len(break_counts) else ""
        say(f"Wrote {arguments.plot}{chosen}.")
    return status


def _show(name: str, result: "FindReport | BBCutError", *, as_json: bool) -> None:
    import json

    if as_json:
        data = {"error": str(result)} if isinstance(result, BBCutError) else {"breaks": result.data()}
        lines = [json.dumps({"file": name, **data})]
    else:
        lines = [] if isinstance(result, BBCutError) else result.lines(name)
    for line in lines:
        print(printable(line), flush=True)
