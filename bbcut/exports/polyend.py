"""An instrument for Polyend's Tracker (.pti), with a slice on each note.

The layout and the defaults are from jaap3's pti-file-format, which describes firmware 1.5.
"""

import struct
import zlib
from pathlib import Path

from bbcut.core.storage import atomic_path
from bbcut.exports.slices import Slicing
from bbcut.files.rounding import Rounder

MOST_SLICES = 48

_OPENING = b"TI\1\0\1\5\0\1\x09\x09\x09\x09\x74\1\0\0\1\0\0\0\0"  # as the device writes it; nobody knows all it means
_BEAT_SLICE = 5
_END = 0xFFFF  # places are shares of this
_MIDDLE = 50  # of the volume and the panning
_TRIANGLE = 2


def write(slicing: Slicing, path: Path) -> str:
    header = _header(slicing)
    sound = Rounder(16).encode(slicing.source.samples, "<")
    with atomic_path(path) as temporary:
        temporary.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + sound.tobytes())
    return f"Wrote {path}, with a slice on each note."


def _header(slicing: Slicing) -> bytes:
    frames = len(slicing.source.samples)
    starts = [start * _END // frames for start, _ in slicing.frame_spans]  # rounded down, so that no attack is shaved
    parts = [
        _OPENING,
        struct.pack("<31s8xIH10x", slicing.stem[:30].encode(), frames, 2048),  # the last is a wavetable's window
        struct.pack("<Bx4H6x", _BEAT_SLICE, 0, 1, _END - 1, _END),  # where playing and looping start and end
        _envelope(attack_ms=0, is_on=True),  # of the volume
        5 * _envelope(attack_ms=3000, is_on=False),
        6 * struct.pack("<B3xf", _TRIANGLE, 0.5),  # oscillators, which no setting uses
        struct.pack("<f8xB3xB3x", 1.0, _MIDDLE, _MIDDLE),  # an open filter
        struct.pack(f"<{MOST_SLICES}HBx", *starts, *[0] * (MOST_SLICES - len(starts)), len(starts)),
        struct.pack("<H6xBx", 441, 16),  # a grain's frames, and the bit depth
    ]
    return b"".join(parts)


def _envelope(*, attack_ms: int, is_on: bool) -> bytes:
    return struct.pack("<f2xH4xfHx?", 1.0, attack_ms, 1.0, 1000, is_on)
