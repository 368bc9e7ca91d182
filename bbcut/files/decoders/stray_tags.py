"""Tags that a tagger put before or after a file whose format has no place for them."""

import re
import struct

from bbcut.files.audio import Bytes

_MOST_TAGS = 16  # taggers sometimes stack a few
_APE_HEADER_BYTES = 32
_ID3_V1_BYTES = 128
_SEARCH_BYTES = 1 << 16
_OPENING = re.compile(rb"(?:RIFF|RIFX|RF64|BW64)....WAVE|FORM....AIF[FC]|fLaC[\0\x80]\0\0\x22", re.DOTALL)


def after_tags(data: Bytes, position: int = 0) -> int:
    """The place after any ID3 and APE tags that start at `position`."""
    for _ in range(_MOST_TAGS):
        header = data[position : position + _APE_HEADER_BYTES]
        if len(header) >= 10 and header[:3] == b"ID3" and header[3] < 5 and max(header[6:10]) < 0x80:
            footer = 10 if header[5] & 0x10 else 0
            position += 10 + footer + (header[6] << 21 | header[7] << 14 | header[8] << 7 | header[9])
        elif len(header) == _APE_HEADER_BYTES and header[:8] == b"APETAGEX":
            position += _APE_HEADER_BYTES + struct.unpack_from("<I", header, 12)[0]
        else:
            break
    return position


def hidden_opening(data: Bytes, near: int) -> int | None:
    """Where a WAV, AIFF or FLAC starts behind padding, or behind a tag whose size is a little out."""
    first = max(near - 64, 0)
    found = _OPENING.search(data[first : near + _SEARCH_BYTES])
    return first + found.start() if found else None


def before_end_tags(data: Bytes) -> int:
    """The place before any ID3, APE and Lyrics3 tags that end the file."""
    end = len(data)
    for _ in range(_MOST_TAGS):
        last = data[max(end - _ID3_V1_BYTES, 0) : end]
        if len(last) < _ID3_V1_BYTES:
            break
        if last[-_APE_HEADER_BYTES:].startswith(b"APETAGEX"):
            size, flags = struct.unpack_from("<I4xI", last, len(last) - 20)
            size += _APE_HEADER_BYTES * (flags >> 31)
        elif last.endswith(b"LYRICS200") and last[-15:-9].isdigit():
            size = int(last[-15:-9]) + 15
        elif last.startswith(b"TAG"):
            size = _ID3_V1_BYTES
        else:
            break
        if not 0 < size < end:
            break
        end -= size
    return end
