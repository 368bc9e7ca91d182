"""ReCycle's files: REX2 (.rx2), and the older REX (.rex) and ReCycle document (.rcy), which are AIFF.

A REX file holds slices, where each falls in the bar, and a tempo. It is read as a REX player plays it at that tempo.
"""

import contextlib
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.files.audio import Audio, Encoded, checked_metre, with_markers
from bbcut.files.decoders.chunks import MAX_CHUNKS
from bbcut.files.decoders.dwop import decode_dwop

Span = tuple[int, int]

_TAG_NAME = "ReCycle header"
_DEPTHS = {1: 8, 3: 16, 5: 24}  # by REX2's code
_MUTED, _LOCKED, _SELECTED = 1, 2, 4  # a marker's flags
_STRONGEST = 0x7FFF
_REX_TICKS_A_BEAT = 960
_SAME_TEMPO_SECONDS = 0.001  # a loop this near to its length at the stated tempo is left as it is
_FADE_SECONDS = 0.002
_MAX_REX2_SECONDS = 5 * 60  # decoding is in Python
_MAX_SAMPLE_BYTES = 8  # of DWOP, on average; noise at 24 bits takes under half of this


class _Slice(NamedTuple):
    start: int  # in the stored audio
    frames: int
    share: float  # how far through the loop it is played


class _General(NamedTuple):
    """REX2's settings for the whole loop."""

    bars: int
    beats: int  # beyond the bars
    numerator: int
    denominator: int
    sensitivity: int  # per cent
    tempo: int  # in thousandths of a beat a minute
    silences_selected: bool


def decode_rex2(file: Encoded) -> Audio:
    chunks = list(_rex2_chunks(file))
    bodies = dict(reversed(chunks))
    try:
        general = _General(*struct.unpack_from(">4xH4B6xIx?", bodies[b"GLOB"]))
        channels, code, rate, frames, first, last = struct.unpack_from(">BBIIII", bodies[b"SINF"])
        markers = sorted(struct.unpack_from(">IIHB", body) for name, body in chunks if name == b"SLCE")
        stream = bodies.get(b"SDAT") or bodies[b"DWOP"]
    except (KeyError, struct.error):
        raise file.damaged() from None
    if code not in _DEPTHS or channels not in (1, 2):
        raise file.error("is a kind of REX2 that bbcut does not read; save it from ReCycle at 16 or 24 bits")
    replace(file, max_seconds=min(file.max_seconds, _MAX_REX2_SECONDS)).check_size(frames, rate)
    try:
        numbers = decode_dwop(stream[: _MAX_SAMPLE_BYTES * frames * channels + 64], frames, channels)
    except ValueError:
        raise file.damaged() from None
    samples = (numbers.astype(np.float32) / np.float32(1 << _DEPTHS[code] - 1)).clip(-1, 1)
    metre = checked_metre(general.numerator, general.denominator)
    audio = Audio(samples, rate, file.name, depth=max(_DEPTHS[code], 16), tagged_metre=metre)

    first, last = (first, last) if first < last <= frames else (0, frames)
    slices = _rex2_slices(markers, general, first, last)
    starts = [piece.start for piece in slices]
    quarters = (general.bars * general.numerator + general.beats) * 4 / general.denominator if metre else 0
    if len(slices) > 1 and quarters and general.tempo:
        is_whole = starts[0] == first and sum(piece.frames for piece in slices) >= last - first - len(slices)
        if not is_whole or abs((last - first) / rate - 60_000 * quarters / general.tempo) > _SAME_TEMPO_SECONDS:
            return _played(file, audio, slices, quarters, general.tempo / 1000)
    return _timed(_cropped(audio, starts, (first, last)), quarters)


def _rex2_slices(markers: Sequence[tuple[int, ...]], general: _General, first: int, last: int) -> list[_Slice]:
    """The slices that sound between the locators. One that is stored with no length reaches to the next."""
    lengths, silenced = {}, set()
    for start, length, strength, flags in markers:
        if start < last and (length > 1 or _is_shown(flags, strength, general.sensitivity / 100)):
            lengths[start] = length
            if flags & _SELECTED and general.silences_selected:
                silenced.add(start)
    starts = sorted({first, *lengths})
    slices = []
    for start, stop in zip(starts, [*starts[1:], last], strict=True):
        frames = lengths[start] if lengths.get(start, 0) > 1 else stop - start
        slices.append(_Slice(start, min(frames, last - start), max(start - first, 0) / max(last - first, 1)))
    slices = [piece for piece in slices if piece.start not in silenced] or slices
    # The format puts every slice from before the left locator at the start; only the latest can sound there.
    at_start = sum(not piece.share for piece in slices)
    return slices[max(at_start - 1, 0) :]


def _rex2_chunks(file: Encoded) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    for _ in range(MAX_CHUNKS):
        if position + 8 > len(file.data):
            return
        name, size = struct.unpack_from(">4sI", file.data, position)
        if name == b"CAT ":  # a list, whose chunks follow its type
            position += 12
            continue
        yield name, file.data[position + 8 : position + 8 + size]
        position += 8 + size + size % 2


def _read_rex(file: Encoded, audio: Audio, body: bytes, loop: Span | None) -> Audio:
    """The slices are stored apart, each with a tail that was added to it."""
    try:
        ticks, count, tempo = struct.unpack_from(">6xIHI", body)
        entries = sorted(struct.iter_unpack(">III", body[0x3F8 : 0x3F8 + 12 * count]), key=lambda entry: entry[2])
    except struct.error:
        raise file.damaged() from None
    slices = [_Slice(start, frames, tick / ticks) for start, frames, tick in entries if tick < ticks]
    if not slices or not tempo:
        raise file.damaged()
    return _played(file, audio, slices, ticks / _REX_TICKS_A_BEAT, tempo / 1000)


def _read_document(file: Encoded, audio: Audio, body: bytes, loop: Span | None) -> Audio:
    """The audio is as it was recorded, so it is still good if the rest makes no sense."""
    with contextlib.suppress(struct.error):
        numerator, denominator, length, tempo, sensitivity = struct.unpack_from(">6xBBHI6xH", body)
        (count,) = struct.unpack_from(">H", body, 0x9E)
        markers = struct.iter_unpack(">BIxH", body[0xA0 : 0xA0 + 8 * count])
        starts = [start for flags, start, strength in markers if _is_shown(flags, strength, sensitivity / 1000)]
        whole = (0, len(audio.samples))
        audio = _cropped(audio, starts, loop if loop and loop[0] < loop[1] <= whole[1] else whole)
        if length:  # until its length in bars is set, the tempo is only a default
            audio = replace(audio, tagged_metre=checked_metre(numerator, denominator))
            return _timed(audio, round(audio.seconds * tempo / 60_000 * 4) / 4)
    return audio


AIFF_READERS: dict[bytes, Callable[[Encoded, Audio, bytes, Span | None], Audio]] = {
    b"REX ": _read_rex,
    b"ReCy": _read_document,
}


def _is_shown(flags: int, strength: int, sensitivity: float) -> bool:
    """Whether a marker starts a slice. ReCycle keeps all that it found, and its slider hides the weak ones."""
    return not flags & _MUTED and bool(flags & _LOCKED or strength > (1 - sensitivity) * _STRONGEST)


def _cropped(audio: Audio, starts: Sequence[int], loop: Span) -> Audio:
    first, last = loop
    cues = [0, *(start - first for start in starts if start > first)]
    return with_markers(replace(audio, samples=audio.samples[first:last]), cues, None)


def _played(file: Encoded, audio: Audio, slices: Sequence[_Slice], beats: float, bpm: float) -> Audio:
    """Each slice at its place in the loop, up to the next."""
    frames = round(beats * 60 / bpm * audio.rate)
    file.check_size(frames, audio.rate, audio.samples.shape[1])
    samples = np.zeros((frames, audio.samples.shape[1]), np.float32)
    places = [round(piece.share * frames) for piece in slices]
    for piece, place, following in zip(slices, places, [*places[1:], frames], strict=True):
        sound = audio.samples[piece.start : piece.start + min(piece.frames, following - place)].copy()
        fade = min(round(_FADE_SECONDS * audio.rate), len(sound))
        sound[len(sound) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
        samples[place : place + len(sound)] = sound
    return _timed(with_markers(replace(audio, samples=samples), places, None), beats)


def _timed(audio: Audio, beats: float) -> Audio:
    if not beats or not audio.seconds:
        return audio
    if 60 * beats / audio.seconds > MAX_BPM:  # ReCycle goes to 450
        beats /= 2
    if not MIN_BPM <= (bpm := 60 * beats / audio.seconds) <= MAX_BPM:
        return audio
    return replace(audio, tagged_bpm=bpm, tagged_beats=beats, tag_name=_TAG_NAME)
