"""Decoding by libsndfile, which the other decoders use for the samples themselves."""

import io
import os

import numpy as np
import soundfile

from bbcut.files.audio import Audio, Encoded, Samples

_UNKNOWN_FRAMES = 1 << 62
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


def decode(file: Encoded, mended: bytes | None = None) -> Audio:
    """The file's audio, from `mended` if libsndfile would misread the file's own bytes."""
    # By descriptor, so that the name has no say in the format. Windows' libraries cannot share descriptors.
    handle = file.name if mended or os.name == "nt" else os.open(file.name, os.O_RDONLY)
    try:
        with _Forwards(_Memory(mended) if mended else handle) as sound:
            depth = _DEPTHS.get(sound.subtype, 24)
            return Audio(_samples(file, sound), sound.samplerate, file.name, depth=depth)
    except (soundfile.SoundFileError, TypeError):
        raise file.error("is cut off, damaged or not audio; use WAV, AIFF, FLAC, Ogg or MP3") from None


def _samples(file: Encoded, sound: _Forwards) -> Samples:
    if sound.frames >= _UNKNOWN_FRAMES:  # written to a pipe
        blocks = [np.zeros((0, sound.channels), np.float32)]
        while len(block := sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
            file.check_size((len(blocks) - 1) * _BLOCK_FRAMES + len(block), sound.samplerate, sound.channels)
            blocks.append(block)
        return np.concatenate(blocks)
    file.check_size(sound.frames, sound.samplerate, sound.channels)
    samples: Samples = sound.read(sound.frames, dtype="float32", always_2d=True)
    if len(samples) < sound.frames and sound.format != "MP3":  # whose frames were counted before
        raise file.cut_off(1 - len(samples) / sound.frames)
    return samples
