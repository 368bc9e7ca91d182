"""Writing WAV, AIFF and FLAC a block at a time. The file appears whole or not at all.

WAV and AIFF headers are made here: libsndfile stamps the time into float files, so that equal samples would not give
equal bytes, and soundfile cannot write markers.
"""

import contextlib
import errno
import os
import struct
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from bbcut.core.errors import BBCutError, brief
from bbcut.core.storage import PathLike, atomic_path
from bbcut.files.audio import Samples

DEPTHS = (16, 24, 32)
_FORMATS = {".wav": "WAV", ".wave": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF", ".aifc": "AIFF"}
_MAX_DATA_BYTES = {"WAV": (1 << 32) - 256, "AIFF": (1 << 31) - 256}  # AIFF's sizes are signed
_MAX_FLAC_RATE_HZ = 655_350
_STEP_FRAMES = 1 << 17  # converted at a time, so that the work stays in the processor's cache


class Writer:
    """Takes float32 blocks of shape (frames, 2)."""

    def __init__(self, emit: Callable[[Samples], object], check_frames: Callable[[int], None]) -> None:
        self._emit = emit
        self._check_frames = check_frames
        self.frames = 0

    def write(self, samples: Samples) -> None:
        self._check_frames(self.frames + len(samples))
        for start in range(0, len(samples), _STEP_FRAMES):
            self._emit(samples[start : start + _STEP_FRAMES])
        self.frames += len(samples)


def check_format(path: PathLike, rate: int, depth: int, frames: int | None = None) -> str:
    """The format that a file's name asks for, refused if it cannot hold this audio."""
    kind = _FORMATS.get(Path(path).suffix.lower())
    if kind is None:
        raise BBCutError(f"Cannot tell which format to write {path} in; end its name with .wav, .flac or .aiff.")
    if depth not in DEPTHS:
        raise BBCutError(f"The depth cannot be {brief(depth)}; use 16, 24 or 32 (floating point).")
    if kind == "FLAC" and (depth == 32 or rate > _MAX_FLAC_RATE_HZ):
        raise BBCutError(f"FLAC cannot hold {depth}-bit samples at {rate} Hz; use a depth of 24, or write a .wav.")
    if kind == "FLAC" and rate > 65_535 and rate % 10:
        raise BBCutError(f"FLAC cannot hold a rate of {rate} Hz; use a round rate, or write a .wav.")
    if kind == "AIFF" and frames is not None and frames * depth // 4 > _MAX_DATA_BYTES[kind]:
        raise BBCutError(f"{path} would pass AIFF's limit of 2 GB; write a .wav or a .flac.")
    return kind


@contextlib.contextmanager
def open_writer(path: PathLike, rate: int, depth: int = 16, *, frames: int | None = None) -> Iterator[Writer]:
    """A stereo file in the format of its suffix, which replaces `path` only if the block finishes.

    Given the total `frames`, a length the format cannot hold is refused at once, and a WAV past 4 GB is RF64.
    """
    kind = check_format(path, rate, depth, frames)
    long = kind == "WAV" and frames is not None and frames * depth // 4 > _MAX_DATA_BYTES[kind]

    def check_frames(total: int) -> None:
        if kind != "FLAC" and not long and total * depth // 4 > _MAX_DATA_BYTES[kind]:
            raise BBCutError(f"{path} has grown past what {kind} can hold; write a .flac.")

    def header(total: int) -> bytes:
        if kind == "AIFF":
            return _aiff_header(total, rate, depth)
        return _wav_header(total, rate, depth, 0, long)

    with atomic_path(path) as temporary:
        if kind == "FLAC":
            with _flac_encoder(temporary, rate, depth) as emit:
                yield Writer(emit, check_frames)
            return
        order = "<" if kind == "WAV" else ">"
        with open(temporary, "wb") as file:
            file.write(header(0))
            writer = Writer(lambda block: file.write(_encode(block, depth, order).data), check_frames)
            yield writer
            file.seek(0)
            file.write(header(writer.frames))


@contextlib.contextmanager
def growing_wav(path: PathLike, rate: int, depth: int) -> Iterator[Callable[[Sequence[Samples]], None]]:
    """Gives a function that adds blocks to a WAV, which is whole after each call. It raises OSError."""
    frames = 0

    def add(blocks: Sequence[Samples]) -> None:
        nonlocal frames
        total = frames + sum(map(len, blocks))
        if total * depth // 4 > _MAX_DATA_BYTES["WAV"]:
            raise OSError(errno.EFBIG, "a WAV holds no more than 4 GB")
        if blocks:
            file.seek(0, os.SEEK_END)
            file.write(_encode(np.concatenate(blocks), depth, "<").data)
        frames = total
        file.seek(0)
        file.write(_wav_header(frames, rate, depth, 0, long=False))
        file.flush()

    with open(path, "wb") as file:
        add([])
        yield add


def wav_bytes(samples: Samples, rate: int, depth: int, extra_chunks: bytes = b"") -> bytes:
    """A whole WAV file of stereo samples that are all at hand, with any other chunks after them."""
    header = _wav_header(len(samples), rate, depth, len(extra_chunks), long=False)
    return b"".join((header, _encode(samples, depth, "<").data, extra_chunks))


def cue_chunks(frames: Sequence[int], labels: Sequence[str]) -> bytes:
    """A WAV's markers, each with a label."""
    points = b"".join(struct.pack("<II4sIII", n, frame, b"data", 0, 0, frame) for n, frame in enumerate(frames, 1))
    names = b"".join(_chunk(b"labl", struct.pack("<I", n) + text.encode() + b"\0") for n, text in enumerate(labels, 1))
    return _chunk(b"cue ", struct.pack("<I", len(frames)) + points) + _chunk(b"LIST", b"adtl" + names)


def loop_chunks(frames: int, rate: int, beats: int, metre: int | tuple[int, int], bpm: float) -> bytes:
    """Says to samplers (`smpl`) and to sequencers (`acid`) that a whole WAV is a loop."""
    middle_c, stretch_flag = 60, 0x04
    numerator, denominator = (metre, 4) if isinstance(metre, int) else metre
    sampler = struct.pack("<9I6I", 0, 0, round(1e9 / rate), middle_c, 0, 0, 0, 1, 0, 0, 0, 0, frames - 1, 0, 0)
    acid = struct.pack("<IHHfIHHf", stretch_flag, middle_c, 0x8000, 0, beats, denominator, numerator, bpm)
    return _chunk(b"smpl", sampler) + _chunk(b"acid", acid)


def _chunk(name: bytes, body: bytes, order: str = "<") -> bytes:
    return struct.pack(order + "4sI", name, len(body)) + body + b"\0" * (len(body) % 2)


def _whole_numbers(block: Samples, depth: int) -> Samples:
    """Scaled by a power of two, as files are when read, so that samples pass through unchanged."""
    full_scale = 1 << depth - 1
    scaled = np.multiply(block, full_scale, dtype=np.float32, order="C")
    np.rint(scaled, out=scaled)
    return scaled.clip(-full_scale, full_scale - 1, out=scaled)


def _encode(block: Samples, depth: int, order: str) -> NDArray:
    if depth == 32:
        return np.ascontiguousarray(block, order + "f4")
    if depth == 16:
        return _whole_numbers(block, depth).astype(order + "i2")
    fields = {"names": ["low"], "formats": ["V3"], "offsets": [int(order == ">")], "itemsize": 4}
    wide = _whole_numbers(block, depth).astype(order + "i4").view(np.dtype(fields))  # type: ignore[call-overload]
    return np.ascontiguousarray(wide["low"]).view(np.uint8)


def _wav_header(frames: int, rate: int, depth: int, extra_bytes: int, long: bool) -> bytes:
    frame_bytes = depth // 4
    data_bytes = frames * frame_bytes
    layout = struct.pack("<HHIIHH", 3 if depth == 32 else 1, 2, rate, rate * frame_bytes, frame_bytes, depth)
    chunks = _chunk(b"fmt ", layout)
    if depth == 32:  # any format but integers states the size of its extension, and its length
        chunks = _chunk(b"fmt ", layout + b"\0\0") + _chunk(b"fact", struct.pack("<I", min(frames, 0xFFFFFFFF)))
    riff_bytes = 4 + len(chunks) + 8 + data_bytes + extra_bytes
    if long:
        sizes = _chunk(b"ds64", struct.pack("<QQQI", riff_bytes + 36, data_bytes, frames, 0))
        return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"
    return struct.pack("<4sI4s", b"RIFF", riff_bytes, b"WAVE") + chunks + struct.pack("<4sI", b"data", data_bytes)


def _aiff_header(frames: int, rate: int, depth: int) -> bytes:
    data_bytes = frames * depth // 4
    # The rate is an 80-bit float: a biased exponent, then a mantissa with its top bit set.
    common = struct.pack(">hIhHQ", 2, frames, depth, 16382 + rate.bit_length(), rate << 64 - rate.bit_length())
    chunks = b"AIFF" + _chunk(b"COMM", common, ">")
    if depth == 32:
        version = _chunk(b"FVER", struct.pack(">I", 0xA2805140), ">")
        chunks = b"AIFC" + version + _chunk(b"COMM", common + b"fl32\x1532-bit floating point", ">")
    chunks += struct.pack(">4sIII", b"SSND", data_bytes + 8, 0, 0)
    return struct.pack(">4sI", b"FORM", len(chunks) + data_bytes) + chunks


@contextlib.contextmanager
def _flac_encoder(path: Path, rate: int, depth: int) -> Iterator[Callable[[Samples], None]]:
    failure = OSError(errno.ENOSPC, "the disk is full or failing")
    frames = 0

    def emit(block: Samples) -> None:
        nonlocal frames
        try:
            sound.write(_whole_numbers(block, depth).astype(np.int32) << 32 - depth)
        except AssertionError:  # how soundfile reports a short write
            raise failure from None
        frames += len(block)

    name = str(path) if os.name == "nt" else os.fsencode(path)  # soundfile cannot encode every name itself
    try:
        with soundfile.SoundFile(name, "w", rate, 2, f"PCM_{depth}", format="FLAC") as sound:
            yield emit
        # libsndfile does not report a failure to write the last block, so read it back.
        if frames and not soundfile.read(name, start=frames - 1)[0].size:
            raise failure
    except soundfile.SoundFileError:
        raise failure from None
