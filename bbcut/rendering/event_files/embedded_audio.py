"""Breaks and kits as JSON, for an event file whose audio has no file of its own."""

import base64
from typing import Any

import numpy as np

from bbcut.core.breaks import Break, Kit, OneShot, Slice
from bbcut.core.events import DRUMS
from bbcut.core.limits import MAX_SOURCE_SECONDS
from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.engine.tables import Samples
from bbcut.rendering.noted_breaks import NotedBreak

_RATE = Parameter("rate", 44100, 1000, 1_000_000)
_SECONDS = Parameter("seconds", 0.0, 0, MAX_SOURCE_SECONDS)
_SMALL = Parameter("a slice's deviation or strength", 0.0, -1000, 1000)


def break_table(source: Break) -> dict[str, Any]:
    """All of a break that its entry in the file does not say already."""
    slices = [
        [one.start_seconds, one.end_seconds, str(one.beat), float(one.deviation_beats), one.strength, one.drums]
        for one in source.slices
    ]
    return {"slices": slices, "beat_seconds": source.beat_seconds, **_audio_table(source)}


def kit_table(kit: Kit) -> dict[str, Any]:
    """Each drum's one-shots."""
    return {drum: [_audio_table(shot) for shot in shots] for drum, shots in kit.shots.items()}


def break_from(table: dict[str, Any], noted: NotedBreak) -> Break:
    """The break of a `break_table`. Damage raises ValueError, TypeError or LookupError."""
    slices = tuple(
        Slice(
            start_seconds=_SECONDS.check(start),
            end_seconds=_SECONDS.check(end),
            beat=to_beats(beat),
            deviation_beats=_SMALL.check(deviation),
            strength=_SMALL.check(strength),
            drums=tuple(drum for drum in DRUMS if drum in drums),
        )
        for start, end, beat, deviation, strength, drums in table["slices"]
    )
    source = Break(
        name=noted.name,
        samples=_samples(table),
        rate=_RATE.check(table["rate"]),
        beats=noted.beats,
        slices=slices,
        beat_seconds=tuple(map(_SECONDS.check, table["beat_seconds"])),
        offset_seconds=noted.offset_seconds,
        summary=f"{noted.name}: from the event file.",
    )
    starts = [piece.start_seconds for piece in slices]
    if not 1 <= source.bpm <= 4000 or starts != sorted(starts) or max(starts, default=0) > source.seconds:
        raise ValueError
    return source


def kit_from(table: dict[str, Any]) -> Kit:
    """The kit of a `kit_table`."""
    shots = {
        drum: tuple(OneShot(samples=_samples(shot), rate=_RATE.check(shot["rate"])) for shot in table[drum])
        for drum in DRUMS
        if table.get(drum)
    }
    return Kit(shots=shots)


def _audio_table(sound: Break | OneShot) -> dict[str, Any]:
    data = np.ascontiguousarray(sound.samples, "<f4").tobytes()
    return {"rate": sound.rate, "samples": base64.b64encode(data).decode()}


def _samples(table: dict[str, Any]) -> Samples:
    samples = np.frombuffer(base64.b64decode(table["samples"], validate=True), "<f4").reshape(-1, 2)
    if not np.abs(samples).max() < 1e6:
        raise ValueError
    return samples.astype(np.float32)
