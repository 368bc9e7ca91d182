"""Whatever nothing else here decodes, by the system's ffmpeg: M4A, the sound of a video, and the rest."""

import contextlib
import json
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.files.audio import MAX_DECODED_BYTES, Audio, Encoded, Samples
from bbcut.files.decoders.padding import without_padding

# How the files start that are known to need ffmpeg. Video can hold MP3 frames, which must not pass for an MP3 file.
OPENING = (
    rb"....(ftyp|moov|mdat|wide|free)|\x1a\x45\xdf\xa3|RIFF....(AVI |XWMA)|\x30\x26\xb2\x75|FLV\1|\0\0\1\xba|nut/"
    rb"|(....)?G.{187}(....)?G.{187}(....)?G|\x06\x0e\x2b\x34|\xff[\xf0\xf1\xf8\xf9]|\x0b\x77|\x7f\xfe\x80\x01"
    rb"|wvpk|MAC |TTA1|tBaK|MPCK|MP\+|#!AMR|DSD |\.RMF"
)
# None of these can name another file or an address, as playlists and concat scripts do.
_CONTAINERS = (
    "mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,nut,dv,rm,ogg,wav,w64,xwma,aiff,caf,au,voc,sox,ircam,nistsphere,iff,dsf,"
    "flac,wv,ape,tta,tak,shn,mlp,truehd,mpc,mpc8,mp3,aac,loas,ac3,eac3,dts,amr,oma,ast,adx,mmf"
)
_LOCAL = ("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS)
_PROBE_SECONDS = 60
_DECODE_SECONDS = 600
_MAX_PADDING_FRAMES = 8192
# For each lossy codec, its usual encoders' delays and the most that they fill in at the end, in frames.
_PADDING = {
    "aac": ((1024, 2048, 2112), 1100),
    "ac3": ((256,), 1600),
    "eac3": ((256,), 1600),
    "dts": ((512,), 600),
    "mp2": ((481,), 1200),
    "mp3": ((1105,), 1200),
    "vorbis": ((), 1100),
    "opus": ((312,), 1000),
    **dict.fromkeys(("wmav1", "wmav2"), ((512, 1024, 2048, 4096), 2100)),
}
_UNUSUAL = "is cut off, damaged or of an unusual kind; save it again as WAV, AIFF or FLAC"
_INSTALL = {"darwin": "brew install ffmpeg", "win32": "winget install ffmpeg"}.get(sys.platform, "apt install ffmpeg")

_log = logging.getLogger(__name__)


class _Track(NamedTuple):
    """A file's first sound, as ffprobe describes it."""

    container: str
    codec: str
    rate: int
    channels: int
    depth: int
    frames: int  # as stated or guessed; 0 if neither
    is_exact: bool  # `frames` is the length without padding


def decode(file: Encoded, *, keep_padding: bool = False, options: tuple[str, ...] = ()) -> Audio:
    """The file's first sound. `options` are for the reader of its container."""
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        fault = "needs ffmpeg to be read" if _is_known(file) else "is not audio that bbcut reads without ffmpeg"
        raise file.error(f"{fault}; install ffmpeg ({_INSTALL}), or save it as WAV, AIFF or FLAC")
    with _address(file) as address:
        track = _probe(file, address)
        # A guess from the bit rate can be far out, and padding is not counted against the limit.
        file.check_size(track.frames if track.is_exact else track.frames / 2, track.rate, track.channels)
        if track.codec in ("wmav1", "wmav2"):  # left to itself, ffmpeg drops more than its own encoder adds
            options += ("-flags2", "+skip_manual")
        limits = ("-t", f"{file.max_seconds + 1:f}", "-fs", str(MAX_DECODED_BYTES + (1 << 20)))
        layout = ("-ar", str(track.rate), "-ac", str(track.channels), "-f", "f32le")
        words = ("-nostdin", *_LOCAL, *options, "-i", address, "-map", "0:a:0", *limits, *layout, "-")
        raw = _run(file, "ffmpeg", words, _DECODE_SECONDS)
    frames = len(raw) // (4 * track.channels)
    if not frames:
        raise file.error(f"holds sound ({track.codec}) that this ffmpeg cannot decode; save it as WAV, AIFF or FLAC")
    samples = np.frombuffer(raw, "<f4", frames * track.channels).reshape(frames, -1)
    samples = samples if keep_padding else _unpadded(file, samples, track)
    return Audio(samples.astype(np.float32), track.rate, file.name, depth=track.depth)


def _unpadded(file: Encoded, samples: Samples, track: _Track) -> Samples:
    if track.is_exact:
        if len(samples) < track.frames - _MAX_PADDING_FRAMES:
            raise file.cut_off(1 - len(samples) / track.frames)
        return samples[: track.frames] if len(samples) < track.frames + _MAX_PADDING_FRAMES else samples
    if track.codec not in _PADDING:
        return samples
    delays, most_fill = _PADDING[track.codec]
    states_delay = track.container == "mov" or (track.container, track.codec) == ("matroska", "opus")
    return without_padding(samples, (0,) if states_delay else (0, *delays), most_fill)


def _probe(file: Encoded, address: str) -> _Track:
    words = (*_LOCAL, "-select_streams", "a:0", "-show_streams", "-show_format", "-of", "json", address)
    try:
        found = json.loads(_run(file, "ffprobe", words, _PROBE_SECONDS).decode(errors="replace"))
        container, streams = found["format"], found["streams"]
    except (ValueError, KeyError):
        if _is_known(file):
            raise file.error(_UNUSUAL) from None
        raise file.error("is not audio that bbcut or ffmpeg reads; check that it is the right file") from None
    if not streams:
        raise file.error("has no sound in it; choose a file that has")
    try:
        stream = streams[0]
        codec, rate, channels = stream.get("codec_name", "unknown"), int(stream["sample_rate"]), int(stream["channels"])
        frames = round(stream.get("duration_ts", 0) * Fraction(stream["time_base"]) * rate)
        bits = int(stream.get("bits_per_raw_sample") or stream.get("bits_per_sample") or 24)
    except (ValueError, KeyError, ZeroDivisionError):
        raise file.error(_UNUSUAL) from None
    if channels < 1:
        raise file.error(_UNUSUAL)
    kind = container["format_name"].split(",")[0]
    is_exact = frames > 0 and codec not in ("ac3", "eac3") and kind in ("mov", "ogg", "flac", "wv", "ape", "tta")
    # iTunes has its own note of the length: after a zero, the delay and the filling.
    if gapless := re.match(r"(?:\s*\w{8}){3}\s+([0-9A-Fa-f]{16})", container.get("tags", {}).get("iTunSMPB", "")):
        frames = int(gapless[1], 16) if 0 <= frames - int(gapless[1], 16) < _MAX_PADDING_FRAMES else frames
    return _Track(kind, codec, rate, channels, 16 if 8 <= bits <= 16 else 32 if bits > 24 else 24, frames, is_exact)


def _is_known(file: Encoded) -> bool:
    return bool(re.match(OPENING + rb"|RIF[FX]|RF64|BW64|riff|FORM|fLaC|OggS|caff", file.data[:512], re.DOTALL))


@contextlib.contextmanager
def _address(file: Encoded) -> Iterator[str]:
    """What to call the file, so that ffmpeg cannot take its name for an option or a protocol."""
    if file.is_on_disk:
        yield f"file:{os.path.abspath(file.name)}"
        return
    with tempfile.TemporaryDirectory(prefix="bbcut-") as folder:
        with open(path := os.path.join(folder, "sound"), "wb") as copy:
            copy.write(file.data)
        yield f"file:{path}"


def _run(file: Encoded, program: str, words: tuple[str, ...], limit_seconds: float) -> bytes:
    command = [shutil.which(program) or program, *words]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=limit_seconds)
    except subprocess.TimeoutExpired:
        raise file.error(f"kept {program} busy for {limit_seconds:g} s; save it as WAV, AIFF or FLAC") from None
    except OSError as error:
        raise file.error(f"needs {program}, which will not start ({error.strerror}); install it again") from None
    if done.stderr:
        _log.info("%s on %s: %s", program, file.name, done.stderr[:2000].decode(errors="replace").strip())
    return done.stdout
