"""Rank the loops in a folder by how close their groove is to a break's, whatever their tempo and kit."""

import argparse
import json
import os
from pathlib import Path

from bbcut.commands.console import Progress, printable, say
from bbcut.core.errors import BBCutError

EXAMPLES = (
    "bbcut similar amen.flac ~/samples",
    "bbcut similar amen.flac ~/samples --same-tempo --top 5",
    "bbcut similar amen.flac breaks more-breaks --json",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="BREAK", help="the groove to look for")
    parser.add_argument("folders", metavar="FOLDER", nargs="+", help="folders to search, with their subfolders")
    parser.add_argument("--top", metavar="N", type=int, help="list only the best N (default: all)")
    parser.add_argument("--same-tempo", action="store_true", help="compare grooves as played, give or take 4 %%")
    parser.add_argument("--json", action="store_true", help="print one object a line")


def run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from bbcut.analysis.rhythm.likeness import MAX_TEMPO_RATIO, SAME_TEMPO_RATIO, likeness
    from bbcut.files.folders import find_audio, map_files
    from bbcut.tools.rhythm_search import file_print

    if arguments.top is not None and arguments.top < 1:
        raise BBCutError(f"--top is {arguments.top}; give 1 or more.")
    for folder in arguments.folders:
        if not os.path.exists(folder):
            raise BBCutError(f"There is no folder {folder}; check the path.")
    query = file_print(Path(arguments.query))
    paths = list(dict.fromkeys(find_audio(arguments.folders)))
    prints = {}
    with Progress("Listening") as progress:
        for path, result in zip(paths, map_files(file_print, paths, progress=progress), strict=True):
            if isinstance(result, BBCutError):
                progress.clear()
                say(f"Skipped: {result}")
            else:
                prints[path] = result
    if not prints:
        raise BBCutError("None of those files could be compared; choose a folder of loops.")

    max_ratio = SAME_TEMPO_RATIO if arguments.same_tempo else MAX_TEMPO_RATIO
    scores, ratios = likeness(query, np.stack(list(prints.values())), max_ratio)
    ranked = sorted(zip(prints, scores.tolist(), ratios.tolist(), strict=True), key=lambda match: -match[1])
    if not arguments.json:
        print("score  tempo  file")
    for path, score, ratio in ranked[: arguments.top]:
        if arguments.json:
            print(json.dumps({"file": str(path), "score": round(score, 4), "tempo_ratio": round(ratio, 3)}))
        else:
            print(f"{score:5.3f}  x{ratio:4.2f}  {printable(str(path))}")
    return 0
