"""Writes a performance down as it happens. Both files are whole after every write, so a kill loses only a moment."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from queue import SimpleQueue

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, check_outputs, reason
from bbcut.files.writing import check_format, growing_wav
from bbcut.live.recording.take_writer import SceneContents, TakeWriter
from bbcut.live.status import Status


def check_recording(path: PathLike, depth: int, inputs: Iterable[PathLike | None]) -> None:
    if Path(path).suffix.lower() != ".wav":
        raise BBCutError(f"Only a WAV stays playable if a set is cut short; end the name {path} with .wav.")
    check_format(path, 44100, depth)
    check_outputs([path, take_path(path)], inputs)


def take_path(path: PathLike) -> Path:
    return Path(path).with_suffix(".take")


class Recorder:
    """Works in a thread of its own, so that a slow disk holds up nothing else."""

    def __init__(
        self,
        path: PathLike,
        rate: int,
        block_frames: int,
        channels: int,
        depth: int,
        seed: int,
        say: Callable[[str], None],
    ) -> None:
        self.is_recording = True
        self._path, self._say = path, say
        self._work: SimpleQueue[Status | SceneContents | None] = SimpleQueue()
        self._files = contextlib.ExitStack()
        try:
            _move_aside([Path(path), take_path(path)], say)
            self._write_audio = self._files.enter_context(growing_wav(path, rate, depth))
            file = self._files.enter_context(take_path(path).open("w", encoding="ascii", newline="\n"))
            self._take = TakeWriter(file, rate, block_frames, channels, seed)
        except OSError as error:
            self._files.close()
            raise BBCutError(f"Cannot record to {path}: {reason(error)}; make room or choose another place.") from None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def hear(self, status: Status) -> None:
        if self.is_recording:
            self._work.put(status)

    def expect(self, contents: SceneContents) -> None:
        if self.is_recording:
            self._work.put(contents)

    def close(self) -> None:
        self._work.put(None)
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._files:
                while (item := self._work.get()) is not None:
                    if isinstance(item, Status):
                        if item.recording_lost:
                            break
                        self._write_audio(item.played)
                    self._take.add(item)
                self._take.mark()
        except OSError as error:
            self._say(f"Recording to {self._path} has stopped: {reason(error)}. What it holds is safe.")
        finally:
            self.is_recording = False


def _move_aside(paths: list[Path], say: Callable[[str], None]) -> None:
    """A performance cannot be made again, so an earlier one is never written over."""
    if existing := [path for path in paths if path.exists()]:
        stems = (f"{paths[0].stem}-{number}" for number in count(1))
        stem = next(stem for stem in stems if not any(path.with_stem(stem).exists() for path in paths))
        for path in existing:
            os.replace(path, path.with_stem(stem))
        say(f"The earlier {existing[0].name} is now {existing[0].with_stem(stem).name}.")
