"""For Elektron's Octatrack: a WAV, and beside it the .ot file of its slices and tempo.

The layout is from the field list in OctaChainer's otwriter.h.
"""

import struct
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.storage import atomic_path, check_outputs
from bbcut.exports.slices import Slicing
from bbcut.files.writing import wav_bytes

MOST_SLICES = 64

_OPENING = b"FORM\0\0\0\0DPS1SMPA"
_VERSION = 2
_UNITY_GAIN = 48
_AT_ONCE = 0xFF  # triggers are not quantised
_NO_LOOP = 0xFFFFFFFF


def write(slicing: Slicing, path: Path) -> str:
    source, sound = slicing.source, path.with_suffix(".wav")
    check_outputs([sound], [source.path])
    if sound.exists() and not path.exists():  # the user did not name it, and it is not from an earlier export
        raise BBCutError(f"{path.name} needs a {sound.name} of its own, and {sound} exists; choose another name.")
    with atomic_path(path) as settings, atomic_path(sound) as temporary:
        settings.write_bytes(_settings(slicing))
        temporary.write_bytes(wav_bytes(source.samples, source.rate, slicing.depth))
    return f"Wrote {path} and {sound.name}; copy both to the same folder of the Octatrack's card."


def _settings(slicing: Slicing) -> bytes:
    source, spans = slicing.source, slicing.frame_spans
    hundredths_of_bars = round(source.beats * 100 / 4)  # its bars are all of four beats
    body = struct.pack(">5xBxIII", _VERSION, round(24 * source.bpm), hundredths_of_bars, hundredths_of_bars)
    body += struct.pack(">8xHB4xI4x", _UNITY_GAIN, _AT_ONCE, len(source.samples))  # no stretch, no loop, no trim
    body += b"".join(struct.pack(">III", start, stop, _NO_LOOP) for start, stop in spans).ljust(12 * MOST_SLICES, b"\0")
    body += struct.pack(">I", len(spans))
    return _OPENING + body + struct.pack(">H", sum(body) & 0xFFFF)
