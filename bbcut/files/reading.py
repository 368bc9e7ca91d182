"""Decoding an audio file, whatever it is called, or saying in one sentence why not."""

import mmap
import os
import re
import stat
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_SOURCE_SECONDS, MIN_SOURCE_SECONDS
from bbcut.core.storage import PathLike, reason
from bbcut.files.audio import MAX_DECODED_BYTES, Audio, Encoded, Samples
from bbcut.files.decoders import aiff, caf, ffmpeg, libsndfile, mp3, ogg, recycle, stray_tags, wav

_OPENING_BYTES = 512
_MAX_PEAK = 1e10  # floats scaled as 32-bit integers reach 2e9; nothing larger is sound


class Decoder(NamedTuple):
    opening: bytes  # a pattern for a file's first bytes; the first row that fits is used
    decode: Callable[[Encoded], Audio]
    suffixes: str  # for finding files in folders


DECODERS = (
    Decoder(rb"(RIFF|RIFX|RF64|BW64)....WAVE", wav.decode, "wav wave bwf rf64"),
    Decoder(rb"riff", wav.decode_w64, "w64"),
    Decoder(rb"FORM....AIF[FC]", aiff.decode, "aif aiff aifc rex rcy"),
    Decoder(rb"CAT ....REX2", recycle.decode_rex2, "rx2"),
    Decoder(rb"caff", caf.decode, "caf"),
    Decoder(rb"OggS", ogg.decode, "ogg oga opus"),
    Decoder(rb"fLaC|\.snd", libsndfile.decode, "flac au"),
    Decoder(rb"\xff[\xf4\xf5\xfc\xfd]", mp3.decode_layer_2, "mp2"),
    Decoder(ffmpeg.OPENING, ffmpeg.decode, "m4a m4b aac wma wv ape tta mka ac3 dsf mp4 m4v mov mkv webm avi"),
    Decoder(rb"", mp3.decode, "mp3"),  # it has no opening, and hands on what it does not know
)


def read_audio(
    path: PathLike, *, min_seconds: float = MIN_SOURCE_SECONDS, max_seconds: float = MAX_SOURCE_SECONDS
) -> Audio:
    """Decode a file, going by its content and not its name."""
    name = os.fspath(path)
    try:
        _check_is_file(name)
        with open(name, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            audio = _decode(Encoded(name, data, max_seconds))
    except OSError as error:
        raise BBCutError(f"Cannot read {name}: {reason(error)}; check the path.") from None
    check_samples(audio.samples, audio.rate, name, min_seconds=min_seconds, max_seconds=max_seconds)
    return audio


def check_samples(
    samples: Samples,
    rate: int,
    name: str,
    *,
    min_seconds: float = MIN_SOURCE_SECONDS,
    max_seconds: float = MAX_SOURCE_SECONDS,
) -> None:
    """Refuse audio that is empty, too short, too long or not made of numbers."""
    Encoded(name, b"", max_seconds).check_size(len(samples), rate)
    if not samples.size:
        raise BBCutError(f"{name} holds no audio; export it again.")
    if len(samples) < min_seconds * rate:
        raise BBCutError(
            f"{name} is too short ({len(samples) / rate:.3f} s); use at least {min_seconds:g} s, such as a whole bar."
        )
    if not -_MAX_PEAK < samples.min() <= samples.max() < _MAX_PEAK:
        is_sound = (np.abs(samples) < _MAX_PEAK).all(axis=1)
        first = int(np.argmin(is_sound))
        raise BBCutError(f"{name} has NaN or infinite samples, the first at {first / rate:.3f} s; export it again.")


def _decode(file: Encoded) -> Audio:
    start = stray_tags.after_tags(file.data)
    decoder = _decoder_for(file.data[start : start + _OPENING_BYTES])
    if decoder is DECODERS[-1]:
        start = stray_tags.hidden_opening(file.data, start) or 0
        decoder = _decoder_for(file.data[start : start + _OPENING_BYTES])
    if start and len(file.data) > 2 * MAX_DECODED_BYTES:
        raise file.error("is too large to be read past the tags at its start; save it again without them")
    return decoder.decode(replace(file, data=file.data[start:]) if start else file)


def _decoder_for(opening: bytes) -> Decoder:
    return next(row for row in DECODERS if re.match(row.opening, opening, re.DOTALL))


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
