"""Stereo audio in a temporary file, so that a long export stays in flat memory."""

import tempfile

import numpy as np

from bbcut.engine.tables import Samples

_FRAME_BYTES = 8


class Scratch:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="bbcut-")  # noqa: SIM115
        self.frames = 0

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, samples: Samples) -> int:
        """Put frames at the end, and return the place of the first."""
        self._file.seek(self.frames * _FRAME_BYTES)
        self._file.write(np.ascontiguousarray(samples, np.float32).data)
        self.frames += len(samples)
        return self.frames - len(samples)

    def read(self, first: int, frames: int) -> Samples:
        samples = np.zeros((frames, 2), np.float32)
        self._file.seek(first * _FRAME_BYTES)
        self._file.readinto(samples.data)
        return samples
