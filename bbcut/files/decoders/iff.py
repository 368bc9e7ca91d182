"""WAV and AIFF, with what libsndfile does not pass on: markers, a loop, a tempo and the true size.

Nothing here trusts a size or a count, and a chunk that makes no sense is passed over.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.files.audio import Audio, Encoded
from bbcut.files.decoders import libsndfile, mp3

_MAX_CHUNKS = 10_000
_MAX_CHUNK_BYTES = 1 << 20  # of the chunks we read: room for 40,000 markers
# A program writing to a pipe cannot go back to fill in the size, so it leaves a huge one: sox's start here.
_UNKNOWN_SIZE = 0x7F000000
_SLACK_BYTES = 16  # some programs count a pad byte or a chunk header that they never write
_MP3, _EXTENSIBLE = 0x55, 0xFFFE
_BLOCK_CODECS = (0x02, 0x11, 0x31)  # two kinds of ADPCM, and GSM
_MAX_CODEC_FRAMES = 8192  # in one of their blocks
_ACID_ONE_SHOT = 0x01


@dataclass
class Chunks:
    cue_frames: tuple[int, ...] = ()  # sorted
    loop_frames: tuple[int, int] | None = None  # the first frame, and the one after the last
    bpm: float | None = None
    speaker_mask: int = 0
    missing_share: float = 0.0  # of the audio that the header promises
    unfilled_size_at: int = 0  # where a recorder that never finished left the audio's size as 0
    encoding: int = 0
    stated_frames: int = 0  # before a block codec filled up its last block


def decode(file: Encoded) -> Audio:
    with open(file.name, "rb") as opened:
        found = read_chunks(opened)
    if found.missing_share:
        raise file.cut_off(found.missing_share)
    at = found.unfilled_size_at
    mended = file.data[:at] + b"\xff" * 4 + file.data[at + 4 :] if at else None
    audio = (mp3.decode_quietly if found.encoding == _MP3 else libsndfile.decode)(file, mended)
    frames, rate, loop = len(audio.samples), audio.rate, None
    if found.encoding in _BLOCK_CODECS and found.stated_frames > max(0, frames - _MAX_CODEC_FRAMES):
        frames = min(frames, found.stated_frames)  # a codec's padding would lengthen a loop, and so slow its tempo
    if found.loop_frames and found.loop_frames[1] <= frames + 1:  # many programs write the end one too far
        loop = (found.loop_frames[0] / rate, min(found.loop_frames[1], frames) / rate)
    cues = tuple(frame / rate for frame in found.cue_frames if frame < frames)
    return Audio(audio.samples[:frames], rate, file.name, cues, loop, found.bpm, found.speaker_mask, audio.depth)


def read_chunks(file: BinaryIO) -> Chunks:
    """The chunks of a seekable file; empty for any format but WAV and AIFF."""
    found = Chunks()
    file_bytes = file.seek(0, io.SEEK_END)
    file.seek(0)
    header = file.read(12)
    if header[:4] in (b"RIFF", b"RF64", b"BW64") and header[8:] == b"WAVE":
        order = "<"
    elif header[:4] + header[8:] in (b"RIFXWAVE", b"FORMAIFF", b"FORMAIFC"):
        order = ">"
    else:
        return found
    for name, size in _walk(file, order):
        if name in (b"data", b"SSND"):
            missing = size - (file_bytes - file.tell())
            if missing > _SLACK_BYTES and size < _UNKNOWN_SIZE:
                found.missing_share = missing / size
            elif name == b"data" and not size and missing < -_SLACK_BYTES and not file.read(3).isalpha():
                found.unfilled_size_at = file.tell() - 7  # what follows is audio, not another chunk
                break
        elif name in _READERS and size <= _MAX_CHUNK_BYTES:
            try:
                _READERS[name](file.read(size), order, found)
            except struct.error:
                continue
    return found


def _walk(file: BinaryIO, order: str) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and size, with the file at the start of its body."""
    position, long_data_size = 12, 0
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        header = file.read(24)
        if len(header) < 8:
            return
        name, size = struct.unpack_from(order + "4sI", header)
        if name == b"ds64" and len(header) == 24:
            long_data_size = min(struct.unpack_from("<Q", header, 16)[0], 1 << 40)
        elif name == b"data" and size == 0xFFFFFFFF:
            size = long_data_size or size
        file.seek(position + 8)
        yield name, size
        position += 8 + size
        file.seek(position)
        if size % 2 and not file.read(1).isalpha():  # odd chunks are padded, but not by every program
            position += 1


def _read_format(body: bytes, order: str, found: Chunks) -> None:
    (found.encoding,) = struct.unpack_from(order + "H", body)
    if found.encoding == _EXTENSIBLE:
        found.speaker_mask = struct.unpack_from(order + "I", body, 20)[0]


def _read_cues(body: bytes, order: str, found: Chunks) -> None:
    count = min(struct.unpack_from(order + "I", body)[0], (len(body) - 4) // 24)
    points = struct.iter_unpack(order + "II12xI", body[4 : 4 + 24 * count])
    # The sample offset is the one that counts; a few programs fill in only the play-list position.
    found.cue_frames = tuple(sorted({offset or position for _, position, offset in points}))


def _read_sampler(body: bytes, order: str, found: Chunks) -> None:
    loops, first, last = struct.unpack_from(order + "I12xII", body, 28)
    if loops and first < last and found.loop_frames is None:
        found.loop_frames = (first, last + 1)  # the format's last frame is played too


def _read_acid(body: bytes, order: str, found: Chunks) -> None:
    flags, bpm = struct.unpack_from(order + "I16xf", body)
    if not flags & _ACID_ONE_SHOT and MIN_BPM <= bpm <= MAX_BPM:
        found.bpm = round(bpm, 3)


def _read_fact(body: bytes, order: str, found: Chunks) -> None:
    (found.stated_frames,) = struct.unpack_from(order + "I", body)


_READERS = {
    b"fmt ": _read_format,
    b"fact": _read_fact,
    b"cue ": _read_cues,
    b"smpl": _read_sampler,
    b"acid": _read_acid,
}
