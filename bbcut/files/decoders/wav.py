"""WAV in all its kinds, and Sony's W64, with their markers, loop and tempo. A chunk that makes no sense is left out."""

import contextlib
import struct
from dataclasses import replace

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.files.audio import Audio, Encoded, checked_metre, with_markers
from bbcut.files.decoders import ffmpeg, libsndfile, mp3, ogg, pcm
from bbcut.files.decoders.chunks import MAX_CHUNK_BYTES, MAX_CHUNKS, Chunks, read_chunks
from bbcut.files.decoders.padding import without_padding
from bbcut.files.decoders.stray_tags import before_end_tags

_INTEGERS, _FLOATS, _MP3, _BARE_AAC, _BARE_VORBIS, _EXTENSIBLE = 0x01, 0x03, 0x55, 0xFF, 0x566F, 0xFFFE
_BLOCK_CODECS = (0x02, 0x11, 0x20, 0x31)  # three kinds of ADPCM, and GSM
_MAX_CODEC_FRAMES = 8192  # in one of their blocks
_USUAL_CODEC_FRAMES = 2048
_MAX_PACKET_BYTES = 1 << 22  # ffmpeg's
_ACID_ONE_SHOT = 0x01
_W64_HEADER_BYTES = 24  # a chunk's GUID, which starts with WAV's name for it, and its size


def decode(file: Encoded) -> Audio:
    order = ">" if file.data[:4] == b"RIFX" else "<"
    return _decoded(file, read_chunks(file, order, b"data"), order)


def decode_w64(file: Encoded) -> Audio:
    data, end = file.data, before_end_tags(file.data)
    bodies: dict[bytes, list[bytes]] = {}
    position, audio = 40, (0, 0, 0)
    for _ in range(MAX_CHUNKS):
        start = position + _W64_HEADER_BYTES
        if start > end:
            break
        name, size = struct.unpack_from("<4s12xQ", data, position)
        if name == b"data" and not audio[0]:
            stop = position + size if _W64_HEADER_BYTES < size < 0x7F000000 else end  # or it was never filled in
            if stop - end > start + 64:
                raise file.cut_off((stop - end) / size)
            audio = (start, stop, min(stop, end))
            size = stop - position
        elif size <= MAX_CHUNK_BYTES:
            bodies.setdefault(name, []).append(data[start : position + size])
        position += (max(size, _W64_HEADER_BYTES) + 7) // 8 * 8
    return _decoded(file, Chunks(bodies, *audio), "<")


def _decoded(file: Encoded, chunks: Chunks, order: str) -> Audio:
    form = chunks.body(b"fmt ")
    if len(form) < 16 or not chunks.start:
        return ffmpeg.decode(file)
    encoding, channels, rate, _, block_bytes, bits = struct.unpack_from(order + "HHIIHH", form)
    speaker_mask = 0
    if encoding == _EXTENSIBLE and len(form) >= 28:
        speaker_mask, subformat = struct.unpack_from(order + "II", form, 20)
        encoding = subformat & 0xFFFF or subformat >> 16  # sox writes a big-endian one in halves
    width = 4 if bits == 24 and block_bytes == 4 * channels else (bits + 7) // 8
    kind = {_INTEGERS: "u" if width == 1 else "i", _FLOATS: "f"}.get(encoding, "")
    layout = pcm.Layout(rate, channels, kind, width, order)
    promised = struct.unpack_from(order + "I", file.data, 4)[0] + 8 == len(file.data)
    stop = chunks.stop(file, layout if layout.is_plain else None, promised=promised)
    if layout.is_plain:
        audio = pcm.decode(file, layout, chunks.start, stop)
    else:
        file.check_size((stop - chunks.start) / 16, rate or 44_100)  # before copying; no codec takes more a frame
        audio = _by_codec(file, chunks, order, encoding, file.data[chunks.start : stop])
    audio = with_markers(audio, _cues(chunks.body(b"cue "), order), _loop(chunks, order))
    return _with_acid(replace(audio, speaker_mask=speaker_mask), chunks.body(b"acid"), order)


def _by_codec(file: Encoded, chunks: Chunks, order: str, encoding: int, coded: bytes) -> Audio:
    """The coded audio in a WAV with nothing else in it and true sizes, less the codec's padding."""
    form = chunks.body(b"fmt ")
    (stated_frames,) = struct.unpack_from(order + "I", chunks.body(b"fact").ljust(4, b"\0"))
    if encoding == _MP3:
        return mp3.decode(replace(file, data=coded))
    if coded.startswith(b"OggS"):  # from Windows' Vorbis codec, which may keep the first pages in the format chunk
        has_headers = coded[28:35] == b"\1vorbis" or b"OggS" not in form
        return ogg.decode(replace(file, data=coded if has_headers else form[form.index(b"OggS") :] + coded))
    if encoding == _BARE_VORBIS:
        return ogg.decode_bare_vorbis(replace(file, data=coded), form[18:], stated_frames)
    form += bytes(len(form) % 2)
    header = struct.pack(order + "4s4sI", b"WAVE", b"fmt ", len(form)) + form
    header += struct.pack(order + "4sI", b"data", len(coded))
    opening = struct.pack(order + "4sI", b"RIFF" if order == "<" else b"RIFX", len(header) + len(coded))
    file = replace(file, data=opening + header + coded)
    if encoding == _BARE_AAC:  # nothing marks its packets, so the decoder must be given them all at once
        if len(coded) > _MAX_PACKET_BYTES:
            raise file.error(f"has over {_MAX_PACKET_BYTES >> 20} MB of AAC inside a WAV; save it as M4A or FLAC")
        return ffmpeg.decode(file, options=("-max_size", str(_MAX_PACKET_BYTES), "-fflags", "+noparse+nofillin"))
    audio = libsndfile.decode(file)
    if encoding not in _BLOCK_CODECS:
        return audio
    if 0 < len(audio.samples) - stated_frames < _MAX_CODEC_FRAMES and stated_frames:
        return replace(audio, samples=audio.samples[:stated_frames])
    return replace(audio, samples=without_padding(audio.samples, [0], _USUAL_CODEC_FRAMES))  # ffmpeg counts it in


def _cues(body: bytes, order: str) -> list[int]:
    if len(body) < 4:
        return []
    count = min(struct.unpack_from(order + "I", body)[0], (len(body) - 4) // 24)
    points = struct.iter_unpack(order + "4xI12xI", body[4 : 4 + 24 * count])
    # The sample offset is the one that counts; a few programs fill in only the play-list position.
    return [offset or position for position, offset in points]


def _loop(chunks: Chunks, order: str) -> tuple[int, int] | None:
    for body in chunks.bodies.get(b"smpl", ()):
        with contextlib.suppress(struct.error):
            loops, first, last = struct.unpack_from(order + "I12xII", body, 28)
            if loops and first < last:
                return first, last + 1  # the format's last frame is played too
    return None


def _with_acid(audio: Audio, body: bytes, order: str) -> Audio:
    if len(body) < 24:
        return audio
    flags, denominator, numerator, bpm = struct.unpack_from(order + "I12xHHf", body)
    if flags & _ACID_ONE_SHOT or not MIN_BPM <= bpm <= MAX_BPM:
        return audio
    return replace(audio, tagged_bpm=round(bpm, 3), tagged_metre=checked_metre(numerator, denominator))
