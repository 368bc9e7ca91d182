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

from bbcut.core.errors import BBCutError, brief
from bbcut.core.storage import PathLike, atomic_path
from bbcut.files.audio import Marker, Samples
from bbcut.files.flac_writing import flac_encoder
from bbcut.files.rounding import Rounder

DEPTHS = (16, 24, 32)
_FORMATS = {".wav": "WAV", ".wave": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF", ".aifc": "AIFF"}
_MAX_DATA_BYTES = {"WAV": (1 << 32) - 256, "AIFF": (1 << 31) - 256}  # AIFF's sizes are signed
_MAX_FLAC_RATE_HZ = 655_350
_MAX_MARKERS = 32_767  # AIFF's numbers are signed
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
def open_writer(
    path: PathLike,
    rate: int,
    depth: int = 16,
    *,
    frames: int | None = None,
    dither_seed: int | None = None,
    markers: Sequence[Marker] = (),
) -> Iterator[Writer]:
    """A stereo file in the format of its suffix, which replaces `path` only if the block finishes.

    Given the total `frames`, a length the format cannot hold is refused at once, and a WAV past 4 GB is RF64.
    A `dither_seed` dithers 16 bits; other depths need none.
    """
    kind = check_format(path, rate, depth, frames)
    rounder, marked = Rounder(depth, dither_seed), _marker_chunks(kind, markers)
    most_bytes = _MAX_DATA_BYTES.get(kind, 0) - len(marked)
    long = kind == "WAV" and frames is not None and frames * depth // 4 > most_bytes

    def check_frames(total: int) -> None:
        if kind != "FLAC" and not long and total * depth // 4 > most_bytes:
            raise BBCutError(f"{path} has grown past what {kind} can hold; write a .flac.")

    def header(total: int) -> bytes:
        if kind == "AIFF":
            return _aiff_header(total, rate, depth, marked)
        return _wav_header(total, rate, depth, len(marked), long)

    with atomic_path(path) as temporary:
        if kind == "FLAC":
            with flac_encoder(temporary, rate, rounder, markers) as emit:
                yield Writer(emit, check_frames)
            return
        order = "<" if kind == "WAV" else ">"
        with open(temporary, "wb") as file:
            file.write(header(0))
            writer = Writer(lambda block: file.write(rounder.encode(block, order).data), check_frames)
            yield writer
            file.write(marked if kind == "WAV" else b"")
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
            file.write(Rounder(depth).encode(np.concatenate(blocks), "<").data)
        frames = total
        file.seek(0)
        file.write(_wav_header(frames, rate, depth, 0, long=False))
        file.flush()

    with open(path, "wb") as file:
        add([])
        yield add


def wav_bytes(
    samples: Samples, rate: int, depth: int, extra_chunks: bytes = b"", *, dither_seed: int | None = None
) -> bytes:
    """A whole WAV file of mono or stereo samples that are all at hand, with any other chunks after them."""
    data = Rounder(depth, dither_seed).encode(samples, "<")
    after = bytes(data.nbytes % 2) + extra_chunks
    return b"".join((_wav_header(len(samples), rate, depth, len(after), False, samples.shape[1]), data.data, after))


def cue_chunks(frames: Sequence[int], labels: Sequence[str] = ()) -> bytes:
    """A WAV's markers, and their labels if they have any."""
    points = b"".join(struct.pack("<II4sIII", n, frame, b"data", 0, 0, frame) for n, frame in enumerate(frames, 1))
    names = b""
    for number, label in enumerate(labels, 1):
        names += _chunk(b"labl", struct.pack("<I", number) + label.encode(errors="replace") + b"\0")
    return _chunk(b"cue ", struct.pack("<I", len(frames)) + points) + (names and _chunk(b"LIST", b"adtl" + names))


def loop_chunks(frames: int, rate: int, beats: int, metre: int | tuple[int, int], bpm: float) -> bytes:
    """Says to samplers (`smpl`) and to sequencers (`acid`) that a whole WAV is a loop."""
    middle_c, stretch_flag = 60, 0x04
    numerator, denominator = (metre, 4) if isinstance(metre, int) else metre
    sampler = struct.pack("<9I6I", 0, 0, round(1e9 / rate), middle_c, 0, 0, 0, 1, 0, 0, 0, 0, frames - 1, 0, 0)
    acid = struct.pack("<IHHfIHHf", stretch_flag, middle_c, 0x8000, 0, beats, denominator, numerator, bpm)
    return _chunk(b"smpl", sampler) + _chunk(b"acid", acid)


def _chunk(name: bytes, body: bytes, order: str = "<") -> bytes:
    return struct.pack(order + "4sI", name, len(body)) + body + b"\0" * (len(body) % 2)


def _marker_chunks(kind: str, markers: Sequence[Marker]) -> bytes:
    markers = [marker for marker in markers if marker[0] <= 0xFFFFFFFF][:_MAX_MARKERS]
    if not markers or kind == "FLAC":
        return b""
    if kind == "WAV":
        return cue_chunks([frame for frame, _ in markers], [name for _, name in markers])
    body = struct.pack(">H", len(markers))
    for number, (frame, name) in enumerate(markers, 1):
        text = name.encode(errors="replace")[:255].decode(errors="ignore").encode()
        body += struct.pack(">HIB", number, frame, len(text)) + text + bytes(1 - len(text) % 2)
    return _chunk(b"MARK", body, ">")


def _wav_header(frames: int, rate: int, depth: int, extra_bytes: int, long: bool, channels: int = 2) -> bytes:
    frame_bytes = channels * depth // 8
    data_bytes = frames * frame_bytes
    layout = struct.pack("<HHIIHH", 3 if depth == 32 else 1, channels, rate, rate * frame_bytes, frame_bytes, depth)
    chunks = _chunk(b"fmt ", layout)
    if depth == 32:  # any format but integers states the size of its extension, and its length
        chunks = _chunk(b"fmt ", layout + b"\0\0") + _chunk(b"fact", struct.pack("<I", min(frames, 0xFFFFFFFF)))
    riff_bytes = 4 + len(chunks) + 8 + data_bytes + extra_bytes
    if long:
        sizes = _chunk(b"ds64", struct.pack("<QQQI", riff_bytes + 36, data_bytes, frames, 0))
        return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"
    return struct.pack("<4sI4s", b"RIFF", riff_bytes, b"WAVE") + chunks + struct.pack("<4sI", b"data", data_bytes)


def _aiff_header(frames: int, rate: int, depth: int, extra_chunks: bytes) -> bytes:
    data_bytes = frames * depth // 4
    # The rate is an 80-bit float: a biased exponent, then a mantissa with its top bit set.
    common = struct.pack(">hIhHQ", 2, frames, depth, 16382 + rate.bit_length(), rate << 64 - rate.bit_length())
    chunks = b"AIFF" + _chunk(b"COMM", common, ">")
    if depth == 32:
        version = _chunk(b"FVER", struct.pack(">I", 0xA2805140), ">")
        chunks = b"AIFC" + version + _chunk(b"COMM", common + b"fl32\x1532-bit floating point", ">")
    chunks += extra_chunks + struct.pack(">4sIII", b"SSND", data_bytes + 8, 0, 0)
    return struct.pack(">4sI", b"FORM", len(chunks) + data_bytes) + chunks
