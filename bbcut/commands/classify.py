"""Learn styles from the rhythm of labelled folders, and name the style of other files.

  train FOLDER... -o MODEL    learn, and save a model
  predict MODEL FILE...       name the style of files, or of all those in folders
  cross-validate FOLDER...    accuracy and confusion matrix, for each drum and combined

Give one folder that holds a folder for each style, or give the styles' folders themselves.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bbcut.commands.console import Progress, printable, say
from bbcut.core.errors import BBCutError, suggest
from bbcut.core.storage import check_outputs

if TYPE_CHECKING:
    import numpy as np

    from bbcut.tools.rhythm_search import Example

EXAMPLES = (
    "bbcut classify train styles -o styles.npz",
    "bbcut classify predict styles.npz ~/samples",
    "bbcut classify cross-validate funk jungle garage --features drums",
)
_SETS = ("kick", "snare", "hat", "drums", "novelty", "combined")
_OPTIONS_OF = {
    "train": ("output", "features", "grouped"),
    "predict": ("json",),
    "cross-validate": ("features", "grouped", "folds", "json"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", metavar="ACTION", help=", ".join(_OPTIONS_OF))
    parser.add_argument("paths", metavar="PATH", nargs="+", help="labelled folders, or a model and files")
    parser.add_argument("-o", "--output", metavar="MODEL", help="where train saves the model")
    parser.add_argument(
        "--features", choices=_SETS, help="the set to use (default: train uses combined; cross-validate tries all)"
    )
    parser.add_argument("--folds", metavar="N", type=int, help="for cross-validate (default: 10)")
    parser.add_argument(
        "--grouped",
        action="store_true",
        default=None,
        help="files are in STYLE/GROUP/ folders; never train and test on one group, such as one drummer",
    )
    parser.add_argument("--json", action="store_true", default=None, help="print one object a line")


def run(arguments: argparse.Namespace) -> int:
    action = arguments.action
    if action not in _OPTIONS_OF:
        raise BBCutError(f"classify has no action '{action}'; {suggest(action, _OPTIONS_OF)}")
    for option in ("output", "features", "grouped", "folds", "json"):
        if getattr(arguments, option) is not None and option not in _OPTIONS_OF[action]:
            raise BBCutError(f"--{option} has no meaning for {action}; remove it.")
    return {"train": _train, "predict": _predict, "cross-validate": _cross_validate}[action](arguments)


def _train(arguments: argparse.Namespace) -> int:
    from bbcut.analysis.rhythm.styles import train
    from bbcut.tools.rhythm_search import find_examples, save_model

    if not arguments.output:
        raise BBCutError("train needs a place for the model; add -o MODEL.npz.")
    examples = find_examples(arguments.paths)
    check_outputs([arguments.output], [example.path for example in examples])
    features, styles, groups = _describe_examples(examples, arguments.grouped)
    model = train(features, styles, arguments.features or "combined", groups)
    save_model(arguments.output, model)
    say(f"Learnt {', '.join(model.svm.classes)} from {len(styles)} files; wrote {arguments.output}.")
    return 0


def _predict(arguments: argparse.Namespace) -> int:
    from bbcut.files.folders import find_audio
    from bbcut.tools.rhythm_search import load_model

    if len(arguments.paths) < 2:
        raise BBCutError("predict needs a model and then audio; see 'bbcut classify --help'.")
    model = load_model(arguments.paths[0])
    paths = find_audio(arguments.paths[1:])
    status = 0
    for path, result in zip(paths, _describe(paths), strict=True):
        line: dict[str, Any] = {"file": str(path)}
        if isinstance(result, BBCutError):
            status, line["error"] = 2, str(result)
        else:
            scores = model.scores(result[None])[0]
            ranked = {str(model.svm.classes[index]): round(float(scores[index]), 3) for index in (-scores).argsort()}
            line |= {"style": next(iter(ranked)), "scores": ranked}
        if arguments.json:
            print(json.dumps(line))
        elif "style" in line:
            print(f"{printable(line['style'])}\t{printable(line['file'])}")
    return status


def _cross_validate(arguments: argparse.Namespace) -> int:
    from bbcut.analysis.rhythm.styles import cross_validate
    from bbcut.analysis.svm import make_folds
    from bbcut.tools.rhythm_search import find_examples

    fold_count = 10 if arguments.folds is None else arguments.folds
    if not 2 <= fold_count <= 100:
        raise BBCutError(f"--folds is {fold_count}; give 2 to 100.")
    features, styles, groups = _describe_examples(find_examples(arguments.paths), arguments.grouped)
    folds = make_folds(styles, fold_count, groups)
    if sum(len(test) for _, test in folds) < len(styles):
        raise BBCutError("Leaving a group out leaves under two styles to learn; add groups, or drop --grouped.")
    sets = [arguments.features] if arguments.features else _SETS
    done = count(1)
    with Progress("Cross-validating") as progress:
        confusions = {
            name: cross_validate(
                features, styles, name, folds, groups, lambda: progress(next(done) / len(sets) / len(folds))
            )
            for name in sets
        }
    names = sorted(set(styles.tolist()))
    if arguments.json:
        for name, confusion in confusions.items():
            line = {"features": name, "accuracy": round(confusion.trace() / len(styles), 4), "folds": len(folds)}
            print(json.dumps(line | {"styles": names, "confusion": confusion.tolist()}))
    else:
        print(f"{len(styles)} files, {len(names)} styles, {len(folds)} folds")
        _print_confusions(confusions, names)
    return 0


def _print_confusions(confusions: "dict[str, np.ndarray]", names: list[str]) -> None:
    names = [printable(name) for name in names]
    width = max(len(name) for name in names)
    for feature_set, confusion in confusions.items():
        print(f"\n{feature_set}: true styles down, predicted across")
        print(" " * (width + 4) + "".join(f"{number:5}" for number in range(1, len(names) + 1)) + "  right")
        for index, (name, row) in enumerate(zip(names, confusion, strict=True)):
            cells = "".join(f"{cell or '.':>5}" for cell in row)
            print(f"{index + 1:3} {name:{width}}{cells}{row[index] / row.sum():7.0%}")
    print("\nfeatures  accuracy  mean of styles")
    for feature_set, confusion in confusions.items():
        sizes = confusion.sum(axis=1)
        print(f"{feature_set:9}{confusion.trace() / sizes.sum():9.1%}{(confusion.diagonal() / sizes).mean():16.1%}")
    print(f"{'chance':9}{sizes.max() / sizes.sum():9.1%}{1 / len(names):16.1%}")


def _describe(paths: Sequence[Path]) -> "Iterator[np.ndarray | BBCutError]":
    from bbcut.files.folders import map_files
    from bbcut.tools.rhythm_search import file_features

    with Progress("Listening") as progress:
        for result in map_files(file_features, paths, progress=progress):
            if isinstance(result, BBCutError):
                progress.clear()
                say(f"Skipped: {result}")
            yield result


def _describe_examples(examples: "list[Example]", grouped: bool) -> "tuple[np.ndarray, np.ndarray, np.ndarray | None]":
    """The features, styles and groups of the examples that can be read."""
    import numpy as np

    from bbcut.tools.rhythm_search import check_styles

    if grouped and (stray := next((example for example in examples if not example.group), None)):
        raise BBCutError(f"{stray.path} is in no group; move it into a STYLE/GROUP/ folder, or drop --grouped.")
    results = zip(examples, _describe([example.path for example in examples]), strict=True)
    usable = {example: result for example, result in results if not isinstance(result, BBCutError)}
    styles = [example.style for example in usable]
    check_styles(styles)
    groups = np.array([example.group for example in usable]) if grouped else None
    return np.stack(list(usable.values())), np.array(styles), groups
