"""Name the break that a track uses, even if it is cut up, repitched, processed and under other music.

The library is a folder with one audio file for each break. A folder inside it counts as one break, named after that
folder, and holds tracks that use it. What is learnt from the library is cached.
"""

import argparse
from typing import TYPE_CHECKING, Any

from bbcut.commands.console import Progress, printable, say
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter

if TYPE_CHECKING:
    from bbcut.tools.library import Library, Match

EXAMPLES = (
    "bbcut identify tune.mp3 --library ~/breaks",
    "bbcut identify ~/jungle --library ~/breaks --json > names.jsonl",
    "bbcut identify tune.mp3 --library ~/labelled --method bm-svm",
)

METHOD = Parameter(
    "--method", "hits", choices=("hits", "bm-svm", "b-svm", "m-svm", "m-gmm", "binary-svm", "binary-network")
)
_LISTED = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", nargs="+", metavar="TRACK", help="an audio file, or a folder of them")
    parser.add_argument("--library", required=True, metavar="FOLDER", help="the breaks to choose from")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument(
        "--method",
        type=METHOD.check,
        default=METHOD.default,
        metavar="NAME",
        help=f"{METHOD.legal}; the first measures best and is the default, and the rest are Hockman and Davies's",
    )


def run(arguments: argparse.Namespace) -> int:
    import json
    import os

    from bbcut.files.folders import find_audio
    from bbcut.tools.library import hear

    names = [str(file) for name in arguments.tracks for file in (find_audio([name]) if os.path.isdir(name) else [name])]
    library, status = open_library(arguments.library, arguments.method), 0
    with Progress("Listening") as progress:
        for done, name in enumerate(names, 1):
            try:
                matches = library.rank(hear(name)[0])
                data, lines = _data(matches), _lines(name, matches)
            except BBCutError as error:
                progress.clear()
                say(f"bbcut: {error}")
                data, lines, status = {"error": str(error)}, [], 2
            progress.clear()
            for line in [json.dumps({"file": name, **data})] if arguments.json else lines:
                print(printable(line), flush=True)
            if done < len(names):
                progress(done / len(names))
    return status


def open_library(folder: str, method: str) -> "Library":
    from bbcut.tools.library import Library

    skipped: list[str] = []
    with Progress("Learning the library") as progress:
        library = Library(folder, method, notice=skipped.append, progress=progress)
    for message in skipped:
        say(message)
    return library


def pitch_words(semitones: float) -> str:
    if abs(semitones) < 0.05:
        return "at its own pitch"
    return f"{'up' if semitones > 0 else 'down'} {abs(semitones):.1f} semitones"


def _data(matches: "list[Match]") -> dict[str, Any]:
    best = matches[0]
    return {
        "matches": [{"break": match.name, "score": round(match.score, 4)} for match in matches],
        "verdict": best.name if best.present else None,
        "semitones": best.semitones if best.present else None,
    }


def _lines(name: str, matches: "list[Match]") -> list[str]:
    present = [
        match.name + ("" if match.semitones is None else f", {pitch_words(match.semitones)}")
        for match in matches
        if match.present
    ]
    listed = matches[: max(_LISTED, len(present))]
    return [f"{name}: {'; '.join(present) or 'none of these'}", *(f"  {m.score:.2f}  {m.name}" for m in listed)]
