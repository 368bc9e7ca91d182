"""Decoding by libsndfile, for FLAC and whatever else has a codec. What it cannot open goes on to ffmpeg."""

import io
import os

import numpy as np
import soundfile

from bbcut.files.audio import Audio, Encoded, Samples
from bbcut.files.decoders import ffmpeg

_UNKNOWN_FRAMES = 1 << 62
_SLACK_SHARE = 0.001  # of the frames that a header promises
_BLOCK_FRAMES = 1 << 16
_DEPTHS = dict.fromkeys(("FLOAT", "DOUBLE", "PCM_32"), 32)
_DEPTHS |= dict.fromkeys(("PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW"), 16)


class _Forwards(soundfile.SoundFile):
    """Read from start to end. Otherwise soundfile seeks after each read, which fails on a stream of unknown length."""

    def seekable(self) -> bool:
        return False


class _Memory(io.BytesIO):
    """A damaged size can send libsndfile to before the start, and an exception cannot pass back through it."""

    def seek(self, offset: int, whence: int = 0) -> int:
        return super().seek(offset if whence else max(offset, 0), whence)


def decode(file: Encoded) -> Audio:
    try:
        sound = _Forwards(_handle(file))
    except (soundfile.SoundFileError, TypeError):
        return ffmpeg.decode(file)
    try:
        with sound:
            return Audio(_samples(file, sound), sound.samplerate, file.name, depth=_DEPTHS.get(sound.subtype, 24))
    except soundfile.SoundFileError:
        raise file.damaged() from None


def _handle(file: Encoded) -> int | str | _Memory:
    if not file.is_on_disk:
        return _Memory(file.data)
    # By descriptor, so that the name has no say in the format. Windows' libraries cannot share descriptors.
    return file.name if os.name == "nt" else os.open(file.name, os.O_RDONLY)


def _samples(file: Encoded, sound: _Forwards) -> Samples:
    if sound.frames >= _UNKNOWN_FRAMES:  # written to a pipe
        blocks = [np.zeros((0, sound.channels), np.float32)]
        while len(block := sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
            file.check_size((len(blocks) - 1) * _BLOCK_FRAMES + len(block), sound.samplerate, sound.channels)
            blocks.append(block)
        return np.concatenate(blocks)
    file.check_size(sound.frames, sound.samplerate, sound.channels)
    samples: Samples = sound.read(sound.frames, dtype="float32", always_2d=True)
    if len(samples) < (1 - _SLACK_SHARE) * sound.frames and sound.format != "MP3":  # whose frames were counted before
        raise file.cut_off(1 - len(samples) / sound.frames)
    return samples
