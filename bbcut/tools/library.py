"""A folder of breaks, learnt once and kept in the cache, that names the break in a track."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bbcut.analysis import Analysis, analyze
from bbcut.analysis.identity import classifiers, naming, spectra
from bbcut.analysis.identity.examples import make_example
from bbcut.analysis.identity.prints import prints_of
from bbcut.analysis.identity.recording import Recording
from bbcut.analysis.signal import Floats, to_mono
from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike
from bbcut.files.folders import find_audio, map_files
from bbcut.files.reading import read_audio
from bbcut.tools.array_files import Arrays, cached, content_key

MAX_FILES = 1000
MAX_TRAINED_CLASSES = 40  # for the paper's methods, whose models grow with the square of this

_CACHE_VERSION = 1
_EXAMPLES = 24  # of each class: its own files, and as many more as are needed, made from them


@dataclass(frozen=True)
class Match:
    name: str
    score: float  # 0 to 1
    present: bool  # the score is high enough to say that the track uses it
    path: Path  # the class's file that matched best
    semitones: float | None = None  # by which the track pitches it; the paper's methods cannot tell


def hear(path: PathLike) -> tuple[Recording, Analysis, int]:
    """A file as the methods take it, with its analysis and its sample rate."""
    audio = read_audio(path)
    mono, rate = to_mono(audio.samples), audio.rate
    del audio  # the largest thing in memory
    found = analyze(mono, rate)
    return Recording.of(mono, rate, found.onsets), found, rate


def library_files(folder: PathLike) -> list[Path]:
    if not os.path.isdir(folder):
        raise BBCutError(f"The library {folder} is not a folder; give a folder with one audio file for each break.")
    paths = find_audio([folder])
    if len(paths) > MAX_FILES:
        raise BBCutError(f"{folder} holds {len(paths)} audio files, and the limit is {MAX_FILES}; use a part of it.")
    return paths


class Library:
    """A file in the folder is a break, named by its stem. A folder in it holds tracks that use the break it names."""

    def __init__(
        self,
        folder: PathLike,
        method: str = "hits",
        *,
        notice: Callable[[str], None] = lambda message: None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self._method = method
        self._prints: dict[Path, Floats] = {}
        self.classes: dict[str, list[Path]] = {}
        paths = library_files(folder)
        names = [(path.relative_to(folder).parts[:-1] or (path.stem,))[0] for path in paths]
        if method != "hits" and len(set(names)) > MAX_TRAINED_CLASSES:
            raise BBCutError(f"{method} learns up to {MAX_TRAINED_CLASSES} breaks; use fewer, or the default method.")
        problems = []
        for path, name, prints in zip(paths, names, map_files(_file_prints, paths, progress=progress), strict=True):
            if isinstance(prints, BBCutError):
                problems.append(prints)
            else:
                self._prints[path] = prints
                self.classes.setdefault(name, []).append(path)
        if not self.classes:
            raise BBCutError(f"No file in the library can be used: {problems[0]}")
        if len(self.classes) == 1 and method not in ("hits", *classifiers.BINARY_METHODS):
            raise BBCutError(f"{method} chooses among two or more breaks; add one, or use the default method.")
        for problem in problems:
            notice(f"Skipped: {problem}")
        if method != "hits":
            key = content_key(method, *(part for name, own in self.classes.items() for part in (name, *own)))
            self.model = cached("break model", _CACHE_VERSION, key, partial(self._train, progress))

    def rank(self, track: Recording) -> list[Match]:
        """Every class, best first."""
        if self._method == "hits":
            scores, pitches = naming.score_breaks(track, list(self._prints.values()))
            found = dict(zip(self._prints, zip(scores.tolist(), pitches.tolist(), strict=True), strict=True))
            matches = []
            for name, paths in self.classes.items():
                path = max(paths, key=found.__getitem__)
                score, semitones = found[path]
                matches.append(Match(name, score, score >= naming.PRESENT, path, semitones))
        else:
            scores = classifiers.score(self._method, self.model, len(self.classes), track) * bool(len(track.onsets))
            matches = [
                Match(name, score, score > classifiers.PRESENT, paths[0])
                for (name, paths), score in zip(self.classes.items(), scores.tolist(), strict=True)
            ]
        return sorted(matches, key=lambda match: -match.score)

    def _train(self, progress: Callable[[float], None]) -> Arrays:
        firsts = (hear(paths[0])[0] for paths in self.classes.values())
        profile = spectra.drum_profile([spectra.percussive(first, spectra.BASS_BINS) for first in firsts])
        return classifiers.train(self._method, self._examples(progress), profile)

    def _examples(self, progress: Callable[[float], None]) -> Iterator[classifiers.Example]:
        random = np.random.default_rng(0)
        for label, paths in enumerate(self.classes.values()):
            for place, path in enumerate(paths):
                recording = hear(path)[0]
                yield label, recording
                yield from (
                    (label, make_example(recording, random)) for _ in range(len(paths) + place, _EXAMPLES, len(paths))
                )
            progress((label + 1) / (len(self.classes) + 1))  # the last share is the fitting
        if self._method in classifiers.BINARY_METHODS:  # so that even a library of one break has a "rest"
            from bbcut.breaks.demo import demo_break

            demo = demo_break()
            stranger = Recording.of(demo.samples, demo.rate, [piece.start_seconds for piece in demo.slices])
            yield from ((classifiers.STRANGER, make_example(stranger, random)) for _ in range(_EXAMPLES))


def _file_prints(path: Path) -> Floats:
    def compute() -> Arrays:
        return {"prints": prints_of(hear(path)[0].with_at_most(naming.MOST_PRINTS))}

    # What is not a plain file, such as a pipe, must be refused by the reader before anything waits on its bytes.
    arrays = cached("break prints", _CACHE_VERSION, content_key(path), compute) if os.path.isfile(path) else compute()
    if not len(arrays["prints"]):
        raise BBCutError(f"{path} has no drum hits; take it out of the library.")
    return arrays["prints"]
