"""Apple's Core Audio Format, less the padding that its packet table declares."""

import math
import struct
from dataclasses import replace

from bbcut.files.audio import Audio, Encoded
from bbcut.files.decoders import apple_loops, ffmpeg, libsndfile, pcm
from bbcut.files.decoders.chunks import MAX_CHUNK_BYTES, MAX_CHUNKS
from bbcut.files.decoders.stray_tags import before_end_tags

_IS_FLOAT, _IS_LITTLE_ENDIAN = 1, 2
_SLACK_BYTES = 64
_MAX_PACKET_FRAMES = 8192


def decode(file: Encoded) -> Audio:
    bodies, start, stop = _chunks(file)
    if len(bodies.get(b"desc", b"")) < 32 or not start:
        raise file.damaged()
    rate, codec, flags, packet_bytes, _, channels, _ = struct.unpack_from(">d4s5I", bodies[b"desc"])
    kind, order = "f" if flags & _IS_FLOAT else "i", "<" if flags & _IS_LITTLE_ENDIAN else ">"
    layout = pcm.Layout(
        round(rate) if math.isfinite(rate) else 0, channels, kind, packet_bytes // (channels or 1), order
    )
    if codec == b"lpcm" and layout.is_plain:
        audio = pcm.decode(file, layout, start + 4, stop)  # after a count of edits
    else:
        audio = _by_codec(file, codec, bodies.get(b"pakt", b""))
    return apple_loops.with_caf_tags(audio, bodies.get(b"uuid", b""))


def _chunks(file: Encoded) -> tuple[dict[bytes, bytes], int, int]:
    """The start of each kind of chunk, and where the audio's begins and ends."""
    bodies: dict[bytes, bytes] = {}
    position, end, audio = 8, before_end_tags(file.data), (0, 0)
    for _ in range(MAX_CHUNKS):
        if (start := position + 12) > end:
            break
        name, size = struct.unpack_from(">4sq", file.data, position)
        position = start + size if size > 0 or (size == 0 and name != b"data") else end  # -1 is "to the end"
        if name == b"data" and not audio[0]:
            if position - end > _SLACK_BYTES:
                raise file.cut_off((position - end) / size)
            audio = (start, min(position, end))
        elif name in (b"desc", b"pakt") or file.data[start : start + 16] == apple_loops.CAF_UUID:
            bodies[name] = file.data[start : min(position, start + MAX_CHUNK_BYTES)]
    return bodies, *audio


def _by_codec(file: Encoded, codec: bytes, table: bytes) -> Audio:
    frames, priming, remainder = struct.unpack_from(">8xqii", table.ljust(24, b"\0"))
    is_stated = frames > 0 and priming >= 0 and remainder >= 0 and priming + remainder > 0
    if codec in (b"alac", b"ulaw", b"alaw"):
        audio = libsndfile.decode(file)
    else:
        audio = ffmpeg.decode(file, keep_padding=is_stated)
    if not is_stated:
        return audio
    if len(audio.samples) < frames - _MAX_PACKET_FRAMES:
        raise file.damaged()
    first = priming if len(audio.samples) > frames + remainder else 0  # unless the decoder has dropped it already
    return replace(audio, samples=audio.samples[first : first + frames])
