"""Stereo audio in a temporary file, so that a long export stays in flat memory."""

import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.storage import reason
from bbcut.engine.tables import Samples

_FRAME_BYTES = 8


class Scratch:
    def __init__(self) -> None:
        with _needing_room():
            self._file = tempfile.TemporaryFile(prefix="bbcut-")  # noqa: SIM115
        self.frames = 0

    def close(self) -> None:
        with contextlib.suppress(OSError):  # what could not be written has been reported
            self._file.close()

    def add(self, samples: Samples) -> int:
        """Put frames at the end, and return the place of the first."""
        with _needing_room():
            self._file.seek(self.frames * _FRAME_BYTES)
            self._file.write(np.ascontiguousarray(samples, np.float32).data)
            self._file.flush()
        self.frames += len(samples)
        return self.frames - len(samples)

    def read(self, first: int, frames: int) -> Samples:
        samples = np.zeros((frames, 2), np.float32)
        self._file.seek(first * _FRAME_BYTES)
        self._file.readinto(samples.data)
        return samples


@contextlib.contextmanager
def _needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BBCutError(f"Cannot keep the cuts in the temporary folder: {reason(error)}; make room there.") from None
