"""Writing Standard MIDI Files."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bbcut.core.storage import PathLike, atomic_path

KEYS = 128
TICKS_PER_BEAT = 960
DRUM_CHANNEL = 9  # General MIDI's channel 10, counted from 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Note:
    beat: Fraction | float
    length: Fraction | float  # beats
    key: int
    velocity: int = 100
    channel: int = DRUM_CHANNEL


def write_midi(path: PathLike, notes: Iterable[Note] | Mapping[str, Iterable[Note]], bpm: float, **timing: Any) -> None:
    """Write the file that `midi_bytes` makes, which has the keywords."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(midi_bytes(notes, bpm, **timing))


def midi_bytes(
    notes: Iterable[Note] | Mapping[str, Iterable[Note]],
    bpm: float,
    *,
    length_beats: Fraction | float = 0,
    tempo_changes: Iterable[tuple[Fraction | float, float]] = (),
    signatures: Iterable[tuple[Fraction | float, int, int]] = ((0, 4, 4),),
    markers: Iterable[tuple[Fraction | float, str]] = (),
    ticks_per_beat: int = TICKS_PER_BEAT,
) -> bytes:
    """A type 1 file: a tempo track, then one track of `notes`, or one for each name in a mapping.

    `tempo_changes` are (beat, bpm) and `signatures` are (beat, n, d); MIDI cannot state a d that is not a power of two,
    so those are left out. Tracks end at `length_beats` or later, so that a clip loops at the right length.
    """
    import mido

    def ticks(beat: Fraction | float) -> int:
        return max(0, round(beat * ticks_per_beat))

    def track(timed: list[tuple[int, mido.Message]]) -> mido.MidiTrack:
        timed.sort(key=lambda pair: pair[0])
        timed.append((max(ticks(length_beats), timed[-1][0]), mido.MetaMessage("end_of_track")))
        now = 0
        for tick, message in timed:
            message.time, now = tick - now, tick
        return mido.MidiTrack(message for _, message in timed)

    timing = [
        (ticks(beat), mido.MetaMessage("time_signature", numerator=n, denominator=d))
        for beat, n, d in signatures
        if d.bit_count() == 1
    ]
    for beat, tempo in ((0, bpm), *tempo_changes):
        timing.append((ticks(beat), mido.MetaMessage("set_tempo", tempo=min(round(60e6 / tempo), 0xFFFFFF))))
    timing += [(ticks(beat), mido.MetaMessage("marker", text=_latin(name))) for beat, name in markers]
    tracks = [track(timing)]
    for name, played in (notes if isinstance(notes, Mapping) else {"bbcut": notes}).items():
        timed = [(0, mido.MetaMessage("track_name", name=_latin(name)))]
        for start, stop, note in _without_overlaps(played, ticks):
            velocity = min(max(note.velocity, 1), 127)  # 0 would mean "off"
            timed.append((start, mido.Message("note_on", channel=note.channel, note=note.key, velocity=velocity)))
            timed.append((stop, mido.Message("note_off", channel=note.channel, note=note.key)))
        tracks.append(track(timed))
    mido.MidiFile(ticks_per_beat=ticks_per_beat, tracks=tracks).save(file=(content := io.BytesIO()))
    return content.getvalue()


def _latin(text: str) -> str:
    return text.encode("latin-1", "replace").decode("latin-1")


def _without_overlaps(notes: Iterable[Note], ticks: Callable[[Fraction | float], int]) -> list[tuple[int, int, Note]]:
    """Notes with their ticks, in order. Each ends before its key is struck again, or its end would stop the next."""
    next_start: dict[tuple[int, int], int] = {}
    spans = []
    for note in sorted(notes, key=lambda note: (ticks(note.beat), note.velocity), reverse=True):
        start = ticks(note.beat)
        stop = max(ticks(note.beat + note.length), start + 1)
        stop = min(stop, next_start.get((note.channel, note.key), stop))
        if stop > start:
            spans.append((start, stop, note))
            next_start[note.channel, note.key] = start
    return spans[::-1]
