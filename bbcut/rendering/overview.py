"""The outline of a whole render's sound, in the same memory however long it is."""

import numpy as np
from numpy.typing import NDArray

from bbcut.engine.tables import Samples

_COLUMNS = 500


class Overview:
    """The peak and the RMS level in each of a row of equal stretches."""

    def __init__(self, frames: int) -> None:
        self.column_frames = -(-frames // _COLUMNS)
        self.peaks = np.zeros(-(-frames // self.column_frames))
        self._energies = np.zeros_like(self.peaks)
        self._done = 0

    @property
    def levels(self) -> NDArray[np.float64]:
        return np.sqrt(self._energies / (2 * self.column_frames))

    def add(self, block: Samples) -> None:
        """Take the next stereo frames."""
        while len(block):
            column, within = divmod(self._done, self.column_frames)
            part, block = np.split(block, [self.column_frames - within])
            self.peaks[column] = max(self.peaks[column], np.abs(part).max())
            self._energies[column] += np.square(part).sum()
            self._done += len(part)
