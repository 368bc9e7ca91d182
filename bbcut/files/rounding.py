"""From the engine's floats to the numbers in a file."""

import numpy as np
from numpy.typing import NDArray

from bbcut.files.audio import Samples


class Rounder:
    """Rounds blocks to a depth. With a seed, 16 bits get triangular dither, the same whatever the blocks' sizes."""

    def __init__(self, depth: int, dither_seed: int | None = None) -> None:
        self.depth = depth
        self._random = np.random.default_rng(dither_seed) if dither_seed is not None and depth == 16 else None

    def whole_numbers(self, block: Samples) -> Samples:
        """Scaled by a power of two, as files are when read, so that without dither samples pass unchanged."""
        full_scale = 1 << self.depth - 1
        scaled = np.multiply(block, full_scale, dtype=np.float32, order="C")
        if self._random:
            draws = self._random.random((*block.shape, 2), np.float32)
            scaled += draws[..., 0] - draws[..., 1]
        np.rint(scaled, out=scaled)
        return scaled.clip(-full_scale, full_scale - 1, out=scaled)

    def encode(self, block: Samples, order: str) -> NDArray:
        """An array whose bytes are the file's, little-endian ("<") or big (">")."""
        if self.depth == 32:
            return np.ascontiguousarray(block, order + "f4")
        if self.depth == 16:
            return self.whole_numbers(block).astype(order + "i2")
        low_three = {"names": ["low"], "formats": ["V3"], "offsets": [int(order == ">")], "itemsize": 4}
        wide = self.whole_numbers(block).astype(order + "i4").view(np.dtype(low_three))  # type: ignore[call-overload]
        return np.ascontiguousarray(wide["low"]).view(np.uint8)
