"""MP3, checked for what libsndfile gets wrong without a word.

It reads a cut-off stream as a short one, refuses one that does not start on a frame, and guesses the length of one
with no length tag from its first frame, dropping whatever lies past the guess.
"""

import re
import struct
import threading
from dataclasses import replace

import numpy as np

from bbcut.core.quiet import quiet_libraries
from bbcut.files.audio import Audio, Bytes, Encoded, Samples
from bbcut.files.decoders import libsndfile

_LAYER_3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_RATES_HZ = (44_100, 48_000, 32_000)
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # for MPEG 1, 2 and 2.5
_KILOBITS_MPEG_1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KILOBITS_MPEG_2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_SEARCH_BYTES = 1 << 17  # of other data before or between frames
_RUN_FRAMES = 4  # in a row, before a sync word is believed
_SLACK_FRAMES = 2  # encoders differ on whether the tag counts itself
_DELAY_FRAMES = 576  # of audio: LAME's, and most other encoders'
_MAX_FILL_FRAMES = 1400
_SMEAR_FRAMES = 128  # how far an attack spreads ahead of itself
_PADDING_SHARE = 0.2
_STANDARD_ERROR_LOCK = threading.Lock()


def decode(file: Encoded) -> Audio:
    data = file.data
    tags_end = _after_id3(data, 0)
    if data[tags_end : tags_end + 4] in (b"RIFF", b"fLaC") or (first := _find_run(data, tags_end)) is None:
        return decode_quietly(file)
    promised = _tagged_frames(data, first)
    spans = _frame_spans(file, first if promised is None else first + _frame_bytes(data, first))
    if promised and len(spans) < promised - _SLACK_FRAMES:
        raise file.cut_off(1 - len(spans) / promised)
    if promised and spans and len(spans) <= promised + _SLACK_FRAMES:  # its tag also says how much is padding
        return decode_quietly(file, data[first : spans[-1][1]])
    frames = b"".join(data[start:stop] for start, stop in spans)
    audio = decode_quietly(file, _length_tag(data[first : first + 4], len(spans)) + frames)
    return replace(audio, samples=_without_padding(audio.samples))


def decode_quietly(file: Encoded, mended: bytes | None = None) -> Audio:
    """The MP3 decoder prints its opinions straight to standard error, and has no switch that we can reach."""
    with _STANDARD_ERROR_LOCK, quiet_libraries():
        return libsndfile.decode(file, mended)


def _frame_spans(file: Encoded, first: int) -> list[tuple[int, int]]:
    """Where each frame starts and stops, passing over whatever lies between."""
    data, spans = file.data, []
    position: int | None = first
    while position is not None:
        if not (size := _frame_bytes(data, position)):
            position = _find_run(data, _after_id3(data, position))
            continue
        header = data[position : position + 4]
        spans.append((position, position + size))
        position += size
        if len(spans) * _frame_samples(header) > (file.max_seconds + 1) * _rate_hz(header):  # the second is for padding
            file.check_size(len(spans) * _frame_samples(header) * len(data) / position, _rate_hz(header))
    return spans


def _without_padding(samples: Samples) -> Samples:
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


def _after_id3(data: Bytes, position: int) -> int:
    for _ in range(16):  # taggers sometimes stack a few
        header = data[position : position + 10]
        if len(header) < 10 or header[:3] != b"ID3":
            break
        position += 10 + (header[6] << 21 | header[7] << 14 | header[8] << 7 | header[9])  # seven bits a byte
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
    return _RATES_HZ[header[2] >> 2 & 3] // _RATE_DIVISORS[header[1] >> 3 & 3]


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
    tag = header.ljust(_tag_offset(header), b"\0") + struct.pack(">4sII", b"Xing", 1, frames)
    return tag.ljust(_size(header), b"\0")
