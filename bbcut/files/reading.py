"""Decoding an audio file, whatever it is called, or saying in one sentence why not."""

import contextlib
import io
import mmap
import os
import stat
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_SOURCE_SECONDS, MIN_SOURCE_SECONDS
from bbcut.core.storage import PathLike, reason
from bbcut.files.chunks import Chunks, read_chunks
from bbcut.files.compressed import inspect_mp3, ogg_is_cut_off, without_mp3_padding

Samples = NDArray[np.float32]

MAX_DECODED_BYTES = 1 << 30
MIN_RATE_HZ = 1_000
MAX_RATE_HZ = 768_000
_MAX_PEAK = 1e10  # floats scaled as 32-bit integers reach 2e9; nothing larger is sound
_UNKNOWN_FRAMES = 1 << 62
_BLOCK_FRAMES = 1 << 16
_BLOCK_CODECS = ("IMA_ADPCM", "MS_ADPCM", "GSM610")
_MAX_CODEC_FRAMES = 8192  # in one of their blocks
_CONTAINERS = (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")

_stderr_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Audio:
    """A decoded file, and what its header says about it."""

    samples: Samples  # (frames, channels)
    rate: int
    path: str | None = None
    cue_seconds: tuple[float, ...] = ()
    loop_seconds: tuple[float, float] | None = None  # a sampler loop
    tagged_bpm: float | None = None
    speaker_mask: int = 0  # which speaker each channel feeds, in WAV's bits; 0 if the file does not say
    depth: int = 24  # the depth to write at so that nothing is lost: 16, 24 or 32 (float)

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def read_audio(
    path: PathLike, *, min_seconds: float = MIN_SOURCE_SECONDS, max_seconds: float = MAX_SOURCE_SECONDS
) -> Audio:
    """Decode WAV, AIFF, FLAC, Ogg or MP3, going by the content and not the name."""
    name = os.fspath(path)
    try:
        _check_is_file(name)
        with open(name, "rb") as file:
            chunks = read_chunks(file)
            if chunks.missing_share:
                raise _cut_off(name, chunks.missing_share)
            with _open_sound(name, file, chunks, max_seconds) as sound:
                samples = _without_padding(_decode(name, sound, max_seconds), sound, chunks)
                rate, depth = sound.samplerate, _depth(sound.subtype)
    except OSError as error:
        raise BBCutError(f"Cannot read {name}: {reason(error)}; check the path.") from None
    check_samples(samples, rate, name, min_seconds=min_seconds, max_seconds=max_seconds)
    return _with_markers(samples, rate, name, chunks, depth)


def check_samples(
    samples: Samples,
    rate: int,
    name: str,
    *,
    min_seconds: float = MIN_SOURCE_SECONDS,
    max_seconds: float = MAX_SOURCE_SECONDS,
) -> None:
    """Refuse audio that is empty, too short, too long or not made of numbers."""
    _check_length(name, len(samples), rate, max_seconds)
    if not samples.size:
        raise BBCutError(f"{name} holds no audio; export it again.")
    if len(samples) < min_seconds * rate:
        raise BBCutError(
            f"{name} is too short ({len(samples) / rate:.3f} s); use at least {min_seconds:g} s, such as a whole bar."
        )
    if not -_MAX_PEAK < samples.min() <= samples.max() < _MAX_PEAK:
        first = int(np.argmin((np.abs(samples) < _MAX_PEAK).reshape(len(samples), -1).all(axis=1)))
        raise BBCutError(f"{name} has NaN or infinite samples, the first at {first / rate:.3f} s; export it again.")


def _check_is_file(name: str) -> None:
    if "\0" in name:
        raise BBCutError(f"{name!r} cannot be a file's name; check the path.")
    status = os.stat(name)
    if stat.S_ISDIR(status.st_mode):
        raise BBCutError(f"{name} is a folder; name one audio file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise BBCutError(f"{name} is a pipe or a device; save the audio to a file first.")
    if not status.st_size:
        raise BBCutError(f"{name} is empty; copy or export it again.")


class _Stream(soundfile.SoundFile):
    """Read from start to end. Otherwise soundfile seeks after each read, which fails on a stream of unknown length."""

    padded = False

    def seekable(self) -> bool:
        return False


@contextlib.contextmanager
def _open_sound(name: str, file: BinaryIO, chunks: Chunks, max_seconds: float) -> Iterator[_Stream]:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data[:4]
        if start == b"OggS" and ogg_is_cut_off(data):
            raise _damaged(name)
        mended, padded = None, False
        if start not in _CONTAINERS and (mp3 := inspect_mp3(data, max_seconds)):
            _check_seconds(name, mp3.seconds - 1, max_seconds)  # less its padding, which the decoder counts exactly
            if mp3.missing_share:
                raise _cut_off(name, mp3.missing_share)
            mended, padded = mp3.mended, mp3.padded
        elif chunks.unfilled_size_at and len(data) <= MAX_DECODED_BYTES:
            mended = data[: chunks.unfilled_size_at] + b"\xff" * 4 + data[chunks.unfilled_size_at + 4 :]
    # By descriptor, so that the name has no say in the format. Windows' libraries cannot share descriptors.
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    with _standard_error_hushed() if start not in _CONTAINERS or chunks.holds_mp3 else contextlib.nullcontext():
        try:
            sound = _Stream(io.BytesIO(mended) if mended else name if os.name == "nt" else os.dup(file.fileno()))
        except (soundfile.SoundFileError, TypeError):
            if start in _CONTAINERS:
                raise BBCutError(
                    f"{name} is cut off, damaged or of an unusual kind; save it again as WAV, AIFF, FLAC, Ogg or MP3."
                ) from None
            raise BBCutError(f"{name} is not audio that bbcut reads; use WAV, AIFF, FLAC, Ogg or MP3.") from None
        sound.padded = padded
        with sound:
            yield sound


@contextlib.contextmanager
def _standard_error_hushed() -> Iterator[None]:
    """The MP3 decoder prints its opinions straight to standard error, and has no switch that we can reach."""
    with _stderr_lock, open(os.devnull, "wb") as nowhere:
        saved = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def _check_length(name: str, frames: int, rate: int, max_seconds: float) -> None:
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise BBCutError(f"{name} has a sample rate of {rate} Hz; resample it to {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz.")
    _check_seconds(name, frames / rate, max_seconds)


def _check_seconds(name: str, seconds: float, max_seconds: float) -> None:
    if seconds > max_seconds:
        raise BBCutError(
            f"{name} is too long ({seconds / 60:.1f} minutes; the limit is {max_seconds / 60:g}); "
            "cut out the part you need."
        )


def _check_size(name: str, sound: _Stream, frames: int, max_seconds: float) -> None:
    _check_length(name, frames, sound.samplerate, max_seconds)
    if frames * max(sound.channels, 2) * 4 > MAX_DECODED_BYTES:
        raise BBCutError(
            f"{name} would decode to over the limit of {MAX_DECODED_BYTES >> 30} GB; "
            "cut out the part you need, or save it as stereo at a lower rate."
        )


def _decode(name: str, sound: _Stream, max_seconds: float) -> Samples:
    try:
        if sound.frames >= _UNKNOWN_FRAMES:  # written to a pipe
            blocks = [np.zeros((0, sound.channels), np.float32)]
            while len(block := sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
                _check_size(name, sound, (len(blocks) - 1) * _BLOCK_FRAMES + len(block), max_seconds)
                blocks.append(block)
            return np.concatenate(blocks)
        _check_size(name, sound, sound.frames, max_seconds)
        samples: Samples = sound.read(sound.frames, dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        raise _damaged(name) from None
    if len(samples) < sound.frames and sound.format != "MP3":  # whose frames were counted before
        raise _cut_off(name, 1 - len(samples) / sound.frames)
    return samples


def _without_padding(samples: Samples, sound: _Stream, chunks: Chunks) -> Samples:
    """What a codec added would lengthen a loop, and so slow its tempo."""
    if sound.subtype in _BLOCK_CODECS and chunks.stated_frames > max(0, len(samples) - _MAX_CODEC_FRAMES):
        return samples[: chunks.stated_frames]
    return without_mp3_padding(samples) if sound.padded else samples


def _damaged(name: str) -> BBCutError:
    return BBCutError(f"{name} is cut off or damaged; copy or export it again.")


def _cut_off(name: str, missing_share: float) -> BBCutError:
    return BBCutError(f"{name} is cut off: {max(missing_share, 0.01):.0%} of it is missing; copy or export it again.")


def _depth(subtype: str) -> int:
    if subtype in ("FLOAT", "DOUBLE", "PCM_32"):
        return 32
    return 16 if subtype in ("PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW") else 24


def _with_markers(samples: Samples, rate: int, name: str, chunks: Chunks, depth: int) -> Audio:
    frames = len(samples)
    loop = None
    if chunks.loop_frames and chunks.loop_frames[1] <= frames + 1:  # many programs write the end one too far
        loop = (chunks.loop_frames[0] / rate, min(chunks.loop_frames[1], frames) / rate)
    cues = tuple(frame / rate for frame in chunks.cue_frames if frame < frames)
    return Audio(samples, rate, name, cues, loop, chunks.bpm, chunks.speaker_mask, depth)
