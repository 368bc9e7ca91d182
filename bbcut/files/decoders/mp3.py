"""MP3, checked for what libsndfile gets wrong without a word.

It reads a cut-off stream as a short one, refuses one that does not start on a frame, and guesses the length of one
with no length tag from its first frame, dropping whatever lies past the guess.
"""

import re
import struct
import threading
from dataclasses import replace

from bbcut.core.quiet import quiet_libraries
from bbcut.files.audio import Audio, Bytes, Encoded
from bbcut.files.decoders import libsndfile
from bbcut.files.decoders.padding import without_padding
from bbcut.files.decoders.stray_tags import after_tags

_LAYER_3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_RATES_HZ = (44_100, 48_000, 32_000)
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # for MPEG 1, 2 and 2.5
_KILOBITS_MPEG_1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KILOBITS_MPEG_2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_SEARCH_BYTES = 1 << 17  # of other data before or between frames
_RUN_FRAMES = 4  # in a row, before a sync word is believed
_SLACK_FRAMES = 2  # encoders differ on whether the tag counts itself
_DELAY_FRAMES = 576  # of audio: LAME's, and most other encoders'
_LAYER_2_DELAY_FRAMES = 481
_MAX_FILL_FRAMES = 1400
_STANDARD_ERROR_LOCK = threading.Lock()


def decode(file: Encoded) -> Audio:
    data = file.data
    if (first := _find_run(data, after_tags(data))) is None:  # libsndfile knows many old formats besides
        return _decode_quietly(file)
    promised = _tagged_frames(data, first)
    spans = _frame_spans(file, first if promised is None else first + _frame_bytes(data, first))
    if promised and len(spans) < promised - _SLACK_FRAMES:
        raise file.cut_off(1 - len(spans) / promised)
    if promised and spans and len(spans) <= promised + _SLACK_FRAMES:  # its tag also says how much is padding
        return _decode_quietly(replace(file, data=data[first : spans[-1][1]]))
    frames = b"".join(data[start:stop] for start, stop in spans)
    audio = _decode_quietly(replace(file, data=_length_tag(data[first : first + 4], len(spans)) + frames))
    return replace(audio, samples=without_padding(audio.samples, [_DELAY_FRAMES], _MAX_FILL_FRAMES))


def decode_layer_2(file: Encoded) -> Audio:
    """MP2, which never says how much padding it has."""
    audio = _decode_quietly(file)
    return replace(audio, samples=without_padding(audio.samples, [_LAYER_2_DELAY_FRAMES], _MAX_FILL_FRAMES))


def _decode_quietly(file: Encoded) -> Audio:
    """The MP3 decoder prints its opinions straight to standard error, and has no switch that we can reach."""
    with _STANDARD_ERROR_LOCK, quiet_libraries():
        return libsndfile.decode(file)


def _frame_spans(file: Encoded, first: int) -> list[tuple[int, int]]:
    """Where each frame starts and stops, passing over whatever lies between."""
    data, spans = file.data, []
    position: int | None = first
    while position is not None:
        if not (size := _frame_bytes(data, position)):
            position = _find_run(data, after_tags(data, position))
            continue
        header = data[position : position + 4]
        spans.append((position, position + size))
        position += size
        if len(spans) * _frame_samples(header) > (file.max_seconds + 1) * _rate_hz(header):  # the second is for padding
            file.check_size(len(spans) * _frame_samples(header) * len(data) / position, _rate_hz(header))
    return spans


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
