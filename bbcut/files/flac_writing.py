"""Writing FLAC through libsndfile, with markers as chapters."""

import contextlib
import errno
import os
import struct
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from bbcut.files.audio import Marker, Samples
from bbcut.files.rounding import Rounder

_PADDING, _COMMENTS, _IS_LAST = 1, 4, 0x80  # in the first byte of a block of metadata
_MAX_CHAPTERS = 999


@contextlib.contextmanager
def flac_encoder(
    path: Path, rate: int, rounder: Rounder, markers: Sequence[Marker]
) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that takes stereo blocks. It raises OSError."""
    failure = OSError(errno.ENOSPC, "the disk is full or failing")
    frames = 0

    def emit(block: Samples) -> None:
        nonlocal frames
        try:
            sound.write(rounder.whole_numbers(block).astype(np.int32) << 32 - rounder.depth)
        except AssertionError:  # how soundfile reports a short write
            raise failure from None
        frames += len(block)

    name = str(path) if os.name == "nt" else os.fsencode(path)  # soundfile cannot encode every name itself
    chapters = _chapters(markers, rate)
    try:
        with soundfile.SoundFile(name, "w", rate, 2, f"PCM_{rounder.depth}", format="FLAC") as sound:
            if markers:
                sound.comment = "-" * len(chapters)  # libsndfile writes only its own few keys, so this keeps room
            yield emit
        if markers and frames:
            _replace_comments(path, chapters)
        # libsndfile does not report a failure to write the last block, so read it back.
        if frames and not soundfile.read(name, start=frames - 1)[0].size:
            raise failure
    except soundfile.SoundFileError:
        raise failure from None


def _chapters(markers: Sequence[Marker], rate: int) -> bytes:
    """The body of a block of comments, with no vendor."""
    lines = []
    for number, (frame, name) in enumerate(markers[:_MAX_CHAPTERS], 1):
        minutes, milliseconds = divmod(round(1000 * frame / rate), 60_000)
        lines.append(f"CHAPTER{number:03}={minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".encode())
        lines.append(f"CHAPTER{number:03}NAME={name}".encode(errors="replace"))
    return struct.pack("<II", 0, len(lines)) + b"".join(struct.pack("<I", len(line)) + line for line in lines)


def _replace_comments(path: Path, body: bytes) -> None:
    with open(path, "r+b") as file:
        file.seek(4)
        while (header := file.read(4)) and header[0] & ~_IS_LAST != _COMMENTS:
            file.seek(int.from_bytes(header[1:]), os.SEEK_CUR)
        spare = int.from_bytes(header[1:]) - len(body) - 4
        if spare < 0:
            raise OSError(errno.EIO, "libsndfile left no room for the markers")
        file.seek(-4, os.SEEK_CUR)
        file.write(bytes([_COMMENTS]) + len(body).to_bytes(3) + body)
        file.write(bytes([_PADDING | header[0] & _IS_LAST]) + spare.to_bytes(3) + bytes(spare))
