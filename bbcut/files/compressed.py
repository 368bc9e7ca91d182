"""Checking MP3 and Ogg streams for what libsndfile gets wrong without a word.

It reads a cut-off stream as a short one, refuses an MP3 that does not start on a frame, and guesses the length of an
MP3 with no length tag from its first frame, dropping whatever lies past the guess.
"""

import re
import struct
from dataclasses import dataclass
from mmap import mmap

import numpy as np
from numpy.typing import NDArray

Bytes = bytes | mmap

_LAYER_3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_RATES_HZ = (44_100, 48_000, 32_000)
_KILOBITS_MPEG_1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KILOBITS_MPEG_2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_SEARCH_BYTES = 1 << 17  # of other data before or between frames; also longer than any Ogg page
_RUN_FRAMES = 4  # in a row, before a sync word is believed
_SLACK_FRAMES = 2  # encoders differ on whether the tag counts itself
_DELAY_FRAMES = 576  # of audio: LAME's, and most other encoders'
_MAX_FILL_FRAMES = 1400
_SMEAR_FRAMES = 128  # how far an attack spreads ahead of itself
_PADDING_SHARE = 0.2


@dataclass(frozen=True)
class Mp3:
    """An MP3 as its frames show it to be."""

    seconds: float
    missing_share: float  # of the frames that its tag promises
    mended: bytes | None  # the stream to decode in place of the file, if libsndfile would misread that
    padded: bool = False  # no tag says how much padding there is, so the decoder will leave it in


def inspect_mp3(data: Bytes, max_seconds: float) -> Mp3 | None:
    """None if the data is not MPEG layer III. Frames past `max_seconds` are estimated, not counted."""
    tags_end = _after_id3(data, 0)
    if data[tags_end : tags_end + 4] in (b"RIFF", b"fLaC") or (first := _find_run(data, tags_end)) is None:
        return None
    header = data[first : first + 4]
    frame_seconds = _frame_samples(header) / _rate_hz(header)
    promised = _tagged_frames(data, first)
    position: int | None = first if promised is None else first + _frame_bytes(data, first)
    frames: list[tuple[int, int]] = []
    while position is not None:
        if len(frames) * frame_seconds > max_seconds + 1:
            return Mp3(len(frames) * frame_seconds * len(data) / position, 0.0, None)
        if size := _frame_bytes(data, position):
            frames.append((position, position + size))
            position += size
        else:
            position = _find_run(data, _after_id3(data, position))
    seconds = len(frames) * frame_seconds
    if promised and len(frames) < promised - _SLACK_FRAMES:
        return Mp3(seconds, 1 - len(frames) / promised, None)
    if promised and len(frames) <= promised + _SLACK_FRAMES:  # keep this tag: it also says how much is padding
        return Mp3(seconds, 0.0, None if first == tags_end else data[first : frames[-1][1]])
    return Mp3(seconds, 0.0, b"".join([_length_tag(header, len(frames)), *(data[a:b] for a, b in frames)]), True)


def without_mp3_padding(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Decoded samples less the encoder's delay and the filling of the last frame, where those are plain to see.

    Padding holds the codec's noise, so it is judged against the sound beside it and not against silence.
    """
    reach = 2 * _MAX_FILL_FRAMES
    if len(samples) < 2 * reach:
        return samples
    head, tail = (np.abs(part[:reach]).max(axis=1) for part in (samples, samples[::-1]))
    if head[: _DELAY_FRAMES - _SMEAR_FRAMES].max() > _PADDING_SHARE * head.max():
        return samples  # cut from the middle of a stream
    fill = int(np.argmax(tail > _PADDING_SHARE * tail.max()))
    return samples[_DELAY_FRAMES : len(samples) - (fill if fill < _MAX_FILL_FRAMES else 0)]


def ogg_is_cut_off(data: Bytes) -> bool:
    """Whether the data stops part way through a page."""
    page = data.rfind(b"OggS\0", max(0, len(data) - _SEARCH_BYTES))
    if page < 0:
        return False
    table = page + 27
    segments = data[table - 1] if table <= len(data) else 0
    return table + segments + sum(data[table : table + segments]) > len(data)


def _after_id3(data: Bytes, position: int) -> int:
    for _ in range(16):  # taggers sometimes stack a few
        header = data[position : position + 10]
        if len(header) < 10 or header[:3] != b"ID3":
            break
        position += 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[:5:-1]))
    return position


def _find_run(data: Bytes, start: int) -> int | None:
    for match in _LAYER_3_SYNC.finditer(data[start : start + _SEARCH_BYTES]):
        position = start + match.start()
        for _ in range(_RUN_FRAMES):
            if not (size := _frame_bytes(data, position)):
                break
            position += size
        else:
            return start + match.start()
    return None


def _is_mpeg_1(header: bytes) -> bool:
    return header[1] & 0x18 == 0x18


def _rate_hz(header: bytes) -> int:
    return _RATES_HZ[header[2] >> 2 & 3] >> (0 if _is_mpeg_1(header) else 1 if header[1] & 0x10 else 2)


def _frame_samples(header: bytes) -> int:
    return 1152 if _is_mpeg_1(header) else 576


def _size(header: bytes) -> int:
    kilobits = (_KILOBITS_MPEG_1 if _is_mpeg_1(header) else _KILOBITS_MPEG_2)[header[2] >> 4]
    return kilobits and _frame_samples(header) * 125 * kilobits // _rate_hz(header) + (header[2] >> 1 & 1)


def _frame_bytes(data: Bytes, position: int) -> int:
    """The size of the whole frame that starts here, or 0 if none does."""
    header = data[position : position + 4]
    if len(header) < 4 or not _LAYER_3_SYNC.match(header) or header[2] >> 2 & 3 == 3:
        return 0
    size = _size(header)
    return size if position + size <= len(data) else 0


def _tag_offset(header: bytes) -> int:
    """A length tag sits in a silent first frame, after the header and the side information."""
    mono = header[3] >> 6 == 3
    return 4 + ((17 if mono else 32) if _is_mpeg_1(header) else (9 if mono else 17))


def _tagged_frames(data: Bytes, first: int) -> int | None:
    """The number of frames that a Xing tag promises: 0 if it does not say, None if there is no tag."""
    start = first + _tag_offset(data[first : first + 4])
    name, flags, frames = struct.unpack(">4sII", data[start : start + 12])
    return (frames if flags & 1 else 0) if name in (b"Xing", b"Info") else None


def _length_tag(like: bytes, frames: int) -> bytes:
    header = bytes((0xFF, like[1] | 1, 0x90 | like[2] & 0x0C, like[3]))  # no checksum; a bit rate with room for the tag
    return (header.ljust(_tag_offset(header), b"\0") + struct.pack(">4sII", b"Xing", 1, frames)).ljust(
        _size(header), b"\0"
    )
