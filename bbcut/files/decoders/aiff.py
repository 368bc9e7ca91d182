"""AIFF and AIFC, with their markers and loop. Apple Loops and ReCycle's first formats are AIFF with a chunk more."""

import struct
from dataclasses import replace

from bbcut.files.audio import Audio, Encoded, with_markers
from bbcut.files.decoders import apple_loops, ffmpeg, libsndfile, pcm, recycle
from bbcut.files.decoders.chunks import Chunks, read_chunks

# Each one's kind and order of sample, and its width where that is not left to the stated depth.
_PLAIN_CODECS = {
    **dict.fromkeys((b"none", b"twos"), ("i", ">", 0)),
    b"sowt": ("i", "<", 0),
    b"raw ": ("u", ">", 1),
    b"in24": ("i", ">", 3),
    b"42ni": ("i", "<", 3),
    b"in32": ("i", ">", 4),
    b"23ni": ("i", "<", 4),
    b"fl32": ("f", ">", 4),
    b"fl64": ("f", ">", 8),
}


def decode(file: Encoded) -> Audio:
    chunks = read_chunks(file, ">", b"SSND")
    if len(chunks.body(b"COMM")) < 18 or not 0 < chunks.start <= len(file.data) - 8:
        return ffmpeg.decode(file)
    audio, markers = _samples(file, chunks), _markers(chunks.body(b"MARK"))
    instrument = chunks.body(b"INST").ljust(20, b"\0")
    loops, first, last, *release = struct.unpack_from(">3H2x2H", instrument, 8)
    span = (markers[first], markers[last]) if first in markers and last in markers else None
    for body in chunks.bodies.get(b"APPL", ()):
        if body[:4] in recycle.AIFF_READERS:
            return recycle.AIFF_READERS[body[:4]](file, audio, body[4:], span)
    cues = [frame for number, frame in markers.items() if number not in (first, last, *release)]
    return apple_loops.with_aiff_tags(with_markers(audio, cues, span if loops else None), chunks.body(b"basc"))


def _samples(file: Encoded, chunks: Chunks) -> Audio:
    common = chunks.body(b"COMM")
    channels, frames, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", common)
    rate = round(mantissa * 2.0 ** min(exponent - 16383 - 63, 0))  # an 80-bit float
    codec = common[18:22].lower() if file.data[8:12] == b"AIFC" else b""
    if codec == b"able":
        raise file.error("is locked to Ableton Live; export it from Live as a WAV")
    kind, order, width = _PLAIN_CODECS.get(codec or b"none", ("", ">", 0))
    layout = pcm.Layout(rate, channels, kind, width or (bits + 7) // 8, order)
    if not layout.is_plain:
        return libsndfile.decode(file)
    start = chunks.start + 8 + struct.unpack_from(">I", file.data, chunks.start)[0]
    chunks = chunks._replace(start=start, stated_stop=max(chunks.stated_stop, start))
    promised = struct.unpack_from(">I", file.data, 4)[0] + 8 == len(file.data)
    audio = pcm.decode(file, layout, start, chunks.stop(file, layout, promised=promised))
    if frames and not audio.samples[frames:].any():  # silence that fills up the last block
        return replace(audio, samples=audio.samples[:frames])
    return audio


def _markers(body: bytes) -> dict[int, int]:
    """Each marker's frame, by its number."""
    markers, position = {}, 2
    for _ in range(int.from_bytes(body[:2])):
        if position + 7 > len(body):
            break
        number, frame, name_bytes = struct.unpack_from(">HIB", body, position)
        markers[number] = frame
        position += 8 + name_bytes // 2 * 2  # the name and its count together are padded to even
    return markers
