"""Rhythm search over files: their features through the cache, labelled folders, and saved models."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbcut.analysis.rhythm.features import rhythm_features
from bbcut.analysis.rhythm.likeness import groove_print
from bbcut.analysis.rhythm.styles import StyleModel
from bbcut.analysis.signal import to_mono
from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike
from bbcut.files.folders import find_audio
from bbcut.files.reading import read_audio
from bbcut.tools.array_files import cached, content_key, damaged, load_arrays, save_arrays

MIN_SECONDS = 1.0
MAX_HEARD_SECONDS = 60  # of a longer file, the middle is heard
MAX_STYLES = 100
MAX_EXAMPLES = 5_000  # with MAX_STYLES, this keeps a model within what the store will load
MODEL_VERSION = 1
_MODEL_KIND = "rhythm model"
_CACHE_VERSION = 1


@dataclass(frozen=True)
class Example:
    path: Path
    style: str
    group: str  # its folder within the style's, such as a drummer's name; "" if it has none


def file_print(path: Path) -> np.ndarray:
    return _describe(path, "groove print", groove_print)


def file_features(path: Path) -> np.ndarray:
    return _describe(path, "rhythm features", rhythm_features)


def find_examples(folders: Sequence[PathLike]) -> list[Example]:
    """The files of several folders, one a style, or of one folder that holds a folder for each style."""
    examples = []
    for folder in map(Path, folders):
        if not os.path.isdir(folder):
            raise BBCutError(f"{folder} is not a folder; give a folder with a folder of audio in it for each style.")
        for path in find_audio([folder]):
            names = path.relative_to(folder).parts[:-1]
            if len(folders) > 1:
                names = (os.path.basename(os.path.abspath(folder)), *names)
            if not names:
                raise BBCutError(f"{path} has no style; move it into a folder named for its style.")
            examples.append(Example(path, names[0], names[1] if len(names) > 1 else ""))
    if len(examples) > MAX_EXAMPLES or len({example.style for example in examples}) > MAX_STYLES:
        raise BBCutError(f"That is over the limit of {MAX_EXAMPLES} files in {MAX_STYLES} styles; use fewer.")
    check_styles([example.style for example in examples])
    return examples


def check_styles(styles: Sequence[str]) -> None:
    names, counts = np.unique(styles, return_counts=True)
    if len(names) < 2:
        raise BBCutError("There are not two styles with usable audio; give a folder of audio for each style.")
    if counts.min() < 2:
        raise BBCutError(f"The style '{names[counts.argmin()]}' has only one usable file; add more or remove it.")


def save_model(path: PathLike, model: StyleModel) -> None:
    save_arrays(path, _MODEL_KIND, MODEL_VERSION, model.to_arrays())


def load_model(path: PathLike) -> StyleModel:
    try:
        return StyleModel.from_arrays(load_arrays(path, _MODEL_KIND, MODEL_VERSION))
    except ValueError:
        raise damaged(path, _MODEL_KIND) from None


def _describe(path: Path, kind: str, describe: Callable[[np.ndarray, float], np.ndarray]) -> np.ndarray:
    def compute() -> dict[str, np.ndarray]:
        audio = read_audio(path, min_seconds=MIN_SECONDS)
        frames = MAX_HEARD_SECONDS * audio.rate
        start = max(0, (len(audio.samples) - frames) // 2)
        mono = to_mono(audio.samples[start : start + frames])
        peak = np.abs(mono).max()
        if peak < 1e-5:
            raise BBCutError(f"{path} is silent; use a file with a rhythm in it.")
        return {"values": describe(mono / peak, audio.rate)}

    if not os.path.isfile(path):  # reading says what is wrong, and a pipe must not be waited on for its key
        return compute()["values"]
    return cached(kind, _CACHE_VERSION, content_key(path), compute)["values"]
