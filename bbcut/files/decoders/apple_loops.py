"""The beat count and metre of an Apple Loop, which is a CAF or an AIFF.

Their transient markers are left out: most are a grid of sixteenths, each moved to a hit only if one is near.
"""

import re
import struct
from dataclasses import replace

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.files.audio import Audio, checked_metre

CAF_UUID = bytes.fromhex("29819273b5bf4aefb78d62d1ef90bb2c")


def with_caf_tags(audio: Audio, body: bytes) -> Audio:
    """`body` is the chunk with Apple's UUID: a count, then keys and values that each end in a zero."""
    words = body[len(CAF_UUID) + 4 :].split(b"\0")
    tags = dict(zip(words[::2], words[1::2], strict=False))
    beats = re.fullmatch(rb"\s*([0-9]{1,6})(\.0*)?\s*", tags.get(b"beat count", b""))
    metre = re.fullmatch(rb"\s*([0-9]{1,2})\s*/\s*([0-9]{1,2})\s*", tags.get(b"time signature", b""))
    numerator, denominator = (int(metre[1]), int(metre[2])) if metre else (0, 0)
    return _tagged(audio, int(beats[1]) if beats else 0, numerator, denominator)


def with_aiff_tags(audio: Audio, body: bytes) -> Audio:
    """`body` is the `basc` chunk, if there is one."""
    return _tagged(audio, *struct.unpack_from(">4xI4xHH", body)) if len(body) >= 16 else audio


def _tagged(audio: Audio, beats: float, numerator: int, denominator: int) -> Audio:
    metre = checked_metre(numerator, denominator)
    is_whole_bars = metre and beats % numerator == 0  # of the metre's own notes
    beats *= 4 / denominator if is_whole_bars else 1.0
    if not audio.seconds or not MIN_BPM <= (bpm := 60 * beats / audio.seconds) <= MAX_BPM:  # a one-shot has no beats
        return audio
    return replace(
        audio, loop_seconds=None, tagged_bpm=bpm, tagged_beats=beats, tagged_metre=metre, tag_name="Apple Loops tags"
    )
