"""How often `bbcut identify` names the right break, for the default and for the paper's methods beside it.

BBCUT_CORPUS=... python -m benchmarks.identify [breaks|labelled] [--split tuning] [--each N] [--methods NAME...]
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from bbcut.analysis.identity.classifiers import BINARY_METHODS, drum_margins
from bbcut.commands.identify import METHOD
from bbcut.tools.library import Library, hear
from benchmarks.mixes import CORPUS, FUNK, RATE_HZ, funk_breaks, heard, make_mix, mixes, songs

AMEN = "amen-brother"
THREE = (AMEN, "apache", "funky-drummer")


def breaks(split: str, each: int, methods: list[str]) -> None:
    """The library is the 16 funk breaks, one file each."""
    amens = CORPUS.glob("amen-variants/*" if split == "test" else "loops/jungle/cw-amen*")
    sets = {
        "mixes 0 dB": [(mix.source.name, heard(mix.mono)[0]) for mix in mixes(split, each, 0)],
        "mixes +10 dB": [(mix.source.name, heard(mix.mono)[0]) for mix in mixes(split, max(each // 2, 1), 10)],
        "processed Amens": [(AMEN, hear(path)[0]) for path in sorted(amens)],
    }
    strangers = [hear(path)[0] for path in songs(split)[::2]]
    for method in methods:
        started = time.process_time()
        library = Library(FUNK, method)
        print(f"{method}: learnt in {time.process_time() - started:.1f} s")
        for title, cases in sets.items():
            ranked = [(name, library.rank(track)) for name, track in cases]
            first = [matches[0].name == name for name, matches in ranked]
            named = [matches[0].name == name and matches[0].present for name, matches in ranked]
            wrong = [any(match.present and match.name != name for match in matches) for name, matches in ranked]
            print(f"  {title}: first {share(first)}, and sure {share(named)}; a wrong break named {share(wrong)}")
        best = [library.rank(track)[0] for track in strangers]
        highest = max(match.score for match in best)
        print(f"  songs: none of these {share([not match.present for match in best])}; highest score {highest:.2f}")


def labelled(methods: list[str]) -> None:
    """The paper's two experiments, with tracks of the tuning split for a library and the test split to name."""
    by_name = {source.name: source for source in funk_breaks()}
    others = [name for name in by_name if name != AMEN]
    for title, classes in (
        ("three classes", {name: [name] * 15 for name in THREE}),
        ("Amen or not", {AMEN: [AMEN] * 30, "rest": others * 2}),
    ):
        with tempfile.TemporaryDirectory() as folder:
            random, cases = np.random.default_rng(2), []
            for label, names in classes.items():
                Path(folder, label).mkdir()
                for number, name in enumerate(names):
                    known, new = (
                        make_mix(by_name[name], random, split, -6, effects=True, bars=4).mono
                        for split in ("tuning", "test")
                    )
                    soundfile.write(Path(folder, label, f"{number}.wav"), known, RATE_HZ)
                    cases.append((label, heard(new)[0]))
            for method in methods:
                if (method in BINARY_METHODS) != (len(classes) == 2):
                    continue
                library = Library(folder, method)
                right = [library.rank(track)[0].name == label for label, track in cases]
                print(f"{title}, {method}: tracks {share(right)}")
                if method in BINARY_METHODS:
                    drums = [(drum_margins(method, library.model, 2, t)[:, 0] > 0) == (own == AMEN) for own, t in cases]
                    print(f"{title}, {method}: bass drums {share(np.concatenate(drums).tolist())}")


def share(results: list[bool]) -> str:
    return f"{np.mean(results):.0%} ({sum(results)}/{len(results)})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", nargs="?", choices=("breaks", "labelled"), default="breaks")
    parser.add_argument("--split", choices=("test", "tuning"), default="test")
    parser.add_argument("--each", type=int, default=5, help="mixes of each break")
    parser.add_argument("--methods", nargs="+", choices=METHOD.choices, default=list(METHOD.choices))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["BBCUT_CACHE"] = cache
        if arguments.task == "breaks":
            breaks(arguments.split, arguments.each, arguments.methods)
        else:
            labelled(arguments.methods)


if __name__ == "__main__":
    main()
