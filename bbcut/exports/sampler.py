"""An arrangement for any sampler: a WAV for each distinct cut, an SFZ map, and a MIDI file that plays it.

While the cuts fit the 128 keys, each has its own and velocity is its level. Past that, the cuts of one slice or
drum share a key, and velocity chooses between them from the softest to the loudest.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.events import note_velocity
from bbcut.core.storage import folder_made, write_together
from bbcut.exports.arrangement import Arrangement, Clip, Sound
from bbcut.exports.media import Target, file_names
from bbcut.exports.midi import KEYS, Note, midi_bytes
from bbcut.exports.places import leftovers, plain_text, safe_name
from bbcut.files.writing import wav_bytes

_FIRST_KEY = 36
_VELOCITIES = 127
_MOST_ZONES = 63  # on a key. Each is two velocities wide, since sfizz can round a zone's lowest into the zone below
_TICKS_PER_BEAT = 9600  # a few frames each; at the usual 960, a roll or a swung cut would be audibly combed
_MIN_FRAMES = 2048  # sfizz drops a sample that ends in the block in which it starts, so a short one gets silence
_LEVEL_STEP_DB = 0.5  # between zones of one sound

Variant = tuple[Sound, float]  # a sound, and its level in dB under the loudest that it is played


class _Zone(NamedTuple):
    key: int
    lowest: int  # velocity
    highest: int


def write(arrangement: Arrangement, target: Target) -> str:
    folder, stem, names = target.path, safe_name(arrangement.name), file_names(arrangement)
    if not names:
        raise BBCutError("Nothing sounds in those bars, so there are no cuts for a sampler; choose other bars.")
    loudest: dict[Sound, float] = {}
    for _, _, clips in arrangement.rows():
        for clip in clips:
            loudest[clip.sound] = max(loudest.get(clip.sound, 0.0), clip.gain)
    shares_keys = len(names) > KEYS

    def variant(clip: Clip) -> Variant:
        level_db = 20 * math.log10(clip.gain / loudest[clip.sound]) if shares_keys else 0.0
        return clip.sound, round(level_db / _LEVEL_STEP_DB) * _LEVEL_STEP_DB

    kinds: dict[tuple[str, str, str], dict[Variant, None]] = defaultdict(dict)
    for layer, row, clips in arrangement.rows():
        for clip in clips:
            kinds[layer.name, row, clip.name][variant(clip)] = None
    rows: dict[tuple[str, str], list[list[Variant]]] = {(layer.name, row): [] for layer, row, _ in arrangement.rows()}
    for kind in sorted(kinds):
        rows[kind[:2]].append(sorted(kinds[kind], key=lambda one: one[0].peak * loudest[one[0]] * 10 ** (one[1] / 20)))
    zones = _zones(list(rows.values()), _MOST_ZONES if shares_keys else 1)
    notes: dict[str, list[Note]] = {plain_text(layer.name): [] for layer in arrangement.layers}
    for layer, _, clips in arrangement.rows():
        for clip in clips:
            zone = zones[variant(clip)]
            velocity = zone.highest if shares_keys else note_velocity(clip.gain / loudest[clip.sound])
            note = Note(beat=clip.beat, length=clip.beats, key=zone.key, velocity=velocity, channel=0)
            notes[plain_text(layer.name)].append(note)

    # A cut can be louder alone than in the mix. Then its WAV is turned down, and the map turns it up.
    gains = {sound: min(gain, 1 / (sound.peak or 1)) for sound, gain in loudest.items()}

    def files() -> Iterator[tuple[Path, bytes]]:
        for sound, name in names.items():
            samples = np.pad(sound.load() * gains[sound], ((0, max(_MIN_FRAMES - sound.frames, 0)), (0, 0)))
            yield folder / name, wav_bytes(samples, sound.rate, target.depth)
        lost_db = {sound: 20 * math.log10(loudest[sound] / gains[sound]) for sound in names}
        yield folder / f"{stem}.sfz", _sfz(stem, zones, names, lost_db, shares_keys).encode("ascii")
        yield folder / f"{stem}.mid", _midi(arrangement, notes)

    with folder_made(folder):
        write_together(files(), target.inputs)
    keys = [zone.key for zone in zones.values()]
    layout = f"keys {min(keys)} to {max(keys)}" + (", shared by velocity" if shares_keys else "")
    wrote = f"Wrote {len(names)} cuts, {stem}.sfz ({layout}) and {stem}.mid in {folder}."
    return wrote + leftovers(folder, "*-[0-9][0-9]*.wav", names.values())


def _zones(rows: Sequence[Sequence[list[Variant]]], sharing: int) -> dict[Variant, _Zone]:
    """Up to `sharing` variants of one kind on each key. No key serves two rows, so none is struck twice at once."""
    keys = [part for row in rows for kind in row for part in _parts(kind, sharing)]
    if len(keys) > KEYS:  # too many kinds for a key each
        keys = [part for row in rows for part in _parts([variant for kind in row for variant in kind], sharing)]
    if len(keys) > KEYS:
        raise BBCutError(
            f"That has {sum(map(len, keys))} distinct cuts, and MIDI's keys and velocities tell {KEYS * _MOST_ZONES} "
            "apart at most; export fewer bars at a time."
        )
    zones = {}
    for key, variants in enumerate(keys, min(_FIRST_KEY, KEYS - len(keys))):
        for place, variant in enumerate(variants):
            below, highest = (_VELOCITIES * edge // len(variants) for edge in (place, place + 1))
            zones[variant] = _Zone(key, below + 1, highest)
    return zones


def _parts(variants: list[Variant], most: int) -> list[list[Variant]]:
    """Dealt out in turn, so that each part runs from soft to loud."""
    count = math.ceil(len(variants) / most)
    return [variants[first::count] for first in range(count)]


def _sfz(
    stem: str, zones: dict[Variant, _Zone], names: dict[Sound, str], lost_db: dict[Sound, float], shares_keys: bool
) -> str:
    lines = [
        f"// Play {stem}.mid on this map. Each cut plays to its end, and velocity "
        + ("chooses between those on a key." if shares_keys else "is its level."),
        "<control> hint_ram_based=1",  # cuts come too fast to be streamed from disk
        f"<group> loop_mode=one_shot amp_veltrack={0 if shares_keys else 100}",
    ]
    for (sound, level_db), zone in zones.items():
        line = f"<region> key={zone.key}"
        if shares_keys:
            line += f" lovel={zone.lowest} hivel={zone.highest}"
        if volume := round(level_db + lost_db[sound], 2):
            line += f" volume={volume:g}"
        lines.append(f"{line} sample={names[sound]}")
    return "\n".join(lines) + "\n"


def _midi(arrangement: Arrangement, notes: dict[str, list[Note]]) -> bytes:
    (_, bpm), *changes = arrangement.tempo.changes
    return midi_bytes(
        notes,
        bpm,
        length_beats=arrangement.beats,
        tempo_changes=changes,
        signatures=arrangement.signatures,
        markers=[(beat, plain_text(name)) for beat, name in arrangement.markers],
        ticks_per_beat=_TICKS_PER_BEAT,
    )
