"""Ogg, and Vorbis that was stored in a WAV."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

from bbcut.files.audio import Audio, Encoded
from bbcut.files.decoders import libsndfile
from bbcut.files.decoders.vorbis_packets import split_packets

_LONGEST_PAGE_BYTES = 1 << 16
_PAGE_HEADER_BYTES = 27
_FIRST_PAGE, _LAST_PAGE = 2, 4
_MAX_BARE_BYTES = 16 << 20  # splitting packets is in Python
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def decode(file: Encoded) -> Audio:
    """libsndfile reads a cut-off stream as a short one, so the last page is checked first."""
    data = file.data
    if (page := data.rfind(b"OggS\0", max(0, len(data) - _LONGEST_PAGE_BYTES))) >= 0:
        table = page + _PAGE_HEADER_BYTES
        segments = data[table - 1] if table <= len(data) else 0
        if table + segments + sum(data[table : table + segments]) > len(data):
            raise file.damaged()
    return libsndfile.decode(file)


def decode_bare_vorbis(file: Encoded, headers: bytes, stated_frames: int) -> Audio:
    """Packets with no pages round them, which no player takes. They are given pages, and then read as usual."""
    if len(file.data) > _MAX_BARE_BYTES:
        raise file.error(f"has over {_MAX_BARE_BYTES >> 20} MB of Vorbis inside a WAV; save it as Ogg or FLAC")
    try:
        paged = b"".join(_pages(file, headers, stated_frames))
    except (ValueError, LookupError, struct.error):
        raise file.damaged() from None
    return libsndfile.decode(replace(file, data=paged))


def _pages(file: Encoded, headers: bytes, stated_frames: int) -> Iterator[bytes]:
    first, second, third = (headers.index(kind + b"vorbis") for kind in (b"\1", b"\3", b"\5"))
    identity, setup = headers[first:second], headers[third:]
    yield _page(identity, 0, 0, _FIRST_PAGE)
    yield _page(headers[second:third], 1, 0, 0)
    yield _page(setup, 2, 0, 0)
    (rate,) = struct.unpack_from("<I", identity, 12)
    frames = last_block = done_bytes = 0
    for number, (packet, block) in enumerate(split_packets(identity, setup, bytes(file.data)), 3):
        if last_block:
            frames += (last_block + block) // 4
        else:
            stated_frames -= block // 2  # ffmpeg counts the first half block, which is never heard
        last_block, done_bytes = block, done_bytes + len(packet)
        file.check_size(frames, rate)
        if done_bytes < len(file.data):
            yield _page(packet, number, frames, 0)
        else:
            yield _page(packet, number, stated_frames if 0 <= frames - stated_frames < block else frames, _LAST_PAGE)


def _page(packet: bytes, number: int, frames: int, flags: int) -> bytes:
    segments = b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255])
    before, after = (
        struct.pack("<5sBQII", b"OggS", flags, frames, 1, number),
        bytes([len(segments)]) + segments + packet,
    )
    # Ogg's checksum is zlib's with every byte mirrored, and neither end inverted.
    mirrored = zlib.crc32((before + bytes(4) + after).translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return before + mirrored.to_bytes(4, "big").translate(_MIRRORED) + after
