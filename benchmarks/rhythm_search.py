"""Accuracy of `bbcut classify` and `bbcut similar`, beside librosa's tempogram if that is installed.

    python -m benchmarks.rhythm_search [genres] [styles] [grooves] [amen] [--folder FOLDER]

It needs BBCUT_CORPUS. The audio that it renders is kept in FOLDER, if one is given, and used again.
"""

import argparse
import importlib.util
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

from bbcut.analysis.rhythm.features import FEATURE_SETS
from bbcut.analysis.rhythm.likeness import likeness
from bbcut.analysis.svm import grid_search, make_folds
from bbcut.commands.main import main as bbcut
from bbcut.files.folders import find_audio
from bbcut.tools.rhythm_search import file_features, file_print, find_examples
from benchmarks import studio
from benchmarks.following import corpus
from training.drummers import read_drummers
from training.scores import Performance

HAS_PEER = bool(importlib.util.find_spec("librosa"))
MIN_DRUMMERS = 3  # of a style, so that two are left to learn it from
STYLE_SECONDS = 20


def render(path: Path, take: Performance, kit: int, first_beat: int, beats: float, speed: float = 1.0) -> Path:
    if not path.exists():
        period = 60 / take.bpm / speed
        strokes = [((beat - first_beat + 0.1) * period, *rest) for beat, *rest in take.notes]
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, studio.play(strokes, beats * period, studio.KITS[kit % 2]), studio.RATE_HZ)
    return path


def tempogram(path: Path) -> np.ndarray:
    import librosa

    samples, rate = librosa.load(path)
    return librosa.feature.tempogram(y=samples, sr=rate).mean(axis=1)


def classify(folder: Path, grouped: bool) -> None:
    bbcut(["classify", "cross-validate", str(folder), *["--grouped"] * grouped])
    if HAS_PEER:  # its features, with our folds and our machine
        examples = find_examples([folder])
        features = np.array([tempogram(example.path) for example in examples])
        labels, groups = np.array([(example.style, example.group) for example in examples]).T
        right = np.zeros(len(labels), bool)
        for known, unknown in make_folds(labels, 10, groups if grouped else None):
            inner = make_folds(labels[known], 3, groups[known] if grouped else None)
            svm = grid_search(features[known], labels[known], inner, balanced=True)
            right[unknown] = svm.predict(features[unknown]) == labels[unknown]
        print(f"librosa  {right.mean():9.1%}{np.mean([right[labels == name].mean() for name in set(labels)]):16.1%}")


def genres(folder: Path) -> None:
    classify(corpus() / "genres", grouped=False)


def styles(folder: Path) -> None:
    """The start of each take, on the two kits in turn, so that the kit says nothing of the style."""
    drummers = read_drummers(corpus() / "groove")
    players = Counter(genre for takes in drummers.values() for genre in {take.genre for take in takes})
    for drummer, takes in drummers.items():
        for index, take in enumerate(takes):
            if players[take.genre] >= MIN_DRUMMERS:
                beats = min(STYLE_SECONDS * take.bpm / 60, take.notes[-1][0]) // 4 * 4
                render(folder / "styles" / take.genre / drummer / f"{index}.wav", take, index, 0, beats)
    classify(folder / "styles", grouped=True)


def grooves(folder: Path) -> None:
    """Bars 3 and 4 of a take look for its bars 5 and 6, played on the other kit and up to 25 % faster or slower."""
    random = np.random.default_rng(0)
    takes = [take for takes in read_drummers(corpus() / "groove").values() for take in takes if take.notes[-1][0] > 24]
    takes = [takes[index] for index in random.choice(len(takes), 100, replace=False)]
    queries = [render(folder / "queries" / f"{n}.wav", take, n, 8, 8) for n, take in enumerate(takes)]
    speeds = 1.25 ** random.uniform(-1, 1, len(takes))
    library = [render(folder / "library" / f"{n}.wav", take, n + 1, 16, 8, speeds[n]) for n, take in enumerate(takes)]
    retrieve(queries, library, np.arange(len(takes)))


def amen(folder: Path) -> None:
    """Other people's versions of the Amen break look for it among 16 breaks."""
    library = find_audio([corpus() / "loops/funk"])
    queries = find_audio([corpus() / "amen-variants"])
    retrieve(queries, library, np.full(len(queries), [path.stem for path in library].index("amen-brother")))


def retrieve(queries: list[Path], library: list[Path], answers: np.ndarray) -> None:
    prints = np.stack([file_print(path) for path in library])
    scores = {"bbcut similar": np.array([likeness(file_print(path), prints)[0] for path in queries])}
    describers = {"the 57 features": lambda path: file_features(path)[FEATURE_SETS["drums"]]}
    for name, describe in (describers | ({"librosa": tempogram} if HAS_PEER else {})).items():
        values = np.array([describe(path) for path in queries + library])
        values = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9)
        values /= np.linalg.norm(values, axis=1, keepdims=True)
        scores[name] = values[: len(queries)] @ values[len(queries) :].T
    for name, table in scores.items():
        ranks = (table >= table[np.arange(len(queries)), answers, None]).sum(axis=1)
        print(
            f"{name}: first {np.mean(ranks == 1):.0%}, in the first five {np.mean(ranks <= 5):.0%}, of {len(library)}"
        )


def main() -> None:
    sets = {function.__name__: function for function in (genres, styles, grooves, amen)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(sets))
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for name in arguments.sets:
            print(f"\n== {name}", flush=True)
            sets[name](arguments.folder or Path(temporary))


if __name__ == "__main__":
    main()
