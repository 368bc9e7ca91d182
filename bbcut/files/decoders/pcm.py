"""Plain samples, as WAV, W64, AIFF and CAF hold them. They are read here so that a wrong size can be put right."""

from typing import NamedTuple

import numpy as np

from bbcut.files.audio import Audio, Encoded, Samples

_MAX_CHANNELS = 1024
_STEP_FRAMES = 1 << 16  # converted at a time, so that no second copy of a long file is made
_JOIN_FRAMES = 256
_ROUGHER = 4  # times as rough as the audio before it, and what follows is not more of that audio


class Layout(NamedTuple):
    rate: int
    channels: int
    kind: str  # numpy's: "i" signed, "u" unsigned or "f" floating point
    width: int  # bytes a sample
    order: str  # "<" or ">"

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.width

    @property
    def is_plain(self) -> bool:
        widths = {"i": (1, 2, 3, 4, 8), "u": (1,), "f": (4, 8)}
        return 1 <= self.channels <= _MAX_CHANNELS and self.width in widths.get(self.kind, ())


def decode(file: Encoded, layout: Layout, start: int, stop: int) -> Audio:
    """The whole frames between two places in the file."""
    frames = max(stop - start, 0) // layout.frame_bytes
    file.check_size(frames, layout.rate, layout.channels)
    samples = np.empty((frames, layout.channels), np.float32)
    for first in range(0, frames, _STEP_FRAMES):
        part = samples[first : first + _STEP_FRAMES]
        place = start + first * layout.frame_bytes
        part[:] = _floats(file.data[place : place + len(part) * layout.frame_bytes], layout)
    return Audio(samples, layout.rate, file.name, depth=min(max(8 * layout.width, 16), 32))


def carries_on(file: Encoded, layout: Layout, start: int, place: int, stop: int) -> bool:
    """Whether the bytes from `place` to `stop` are more of the audio that began at `start`, or only rubbish."""
    before, after = (min(size // layout.frame_bytes, _JOIN_FRAMES) for size in (place - start, stop - place))
    if before < 2 or after < 1:
        return False
    join = place - (place - start) % layout.frame_bytes
    around = file.data[join - before * layout.frame_bytes : join + after * layout.frame_bytes]
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(_floats(around, layout), axis=0))
        return bool(steps[before - 1 :].mean() <= _ROUGHER * steps[: before - 1].mean())


def _floats(data: bytes, layout: Layout) -> Samples:
    width = layout.width
    if width == 3:  # as the top of four bytes, beside one that is then cleared
        padded = b"\0" + data + b"\0"
        words = np.ndarray(len(data) // 3, layout.order + "i4", padded, int(layout.order == ">"), (3,))
        numbers, width = words & ~0xFF, 4
    else:
        numbers = np.frombuffer(data, f"{layout.order}{layout.kind}{width}")
    with np.errstate(all="ignore"):  # rubbish read as floats; `check_samples` reports it
        floats = numbers.astype(np.float32).reshape(-1, layout.channels)
    if layout.kind == "u":
        floats -= 128
    if layout.kind != "f":
        floats *= np.float32(2.0 ** (1 - 8 * width))
    return floats
