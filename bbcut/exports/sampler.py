"""An arrangement for any sampler: a WAV for each distinct cut, an SFZ map, and a MIDI file that plays it.

While the cuts fit the 128 keys, each has its own and velocity is its level. Past that, neighbours share a key and
velocity chooses between them, so that one map and one MIDI channel still do.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bbcut.core.errors import BBCutError
from bbcut.core.events import note_velocity
from bbcut.exports.arrangement import Arrangement, Clip, Sound
from bbcut.exports.media import Target, file_names, leftovers, plain_text, write_together
from bbcut.exports.midi import KEYS, Note, midi_bytes
from bbcut.exports.places import folder_made, safe_name
from bbcut.files.channels import peak
from bbcut.files.writing import wav_bytes

_FIRST_KEY = 36
_VELOCITIES = 127
_TICKS_PER_BEAT = 9600  # a few frames each; at the usual 960, a roll or a swung cut would be audibly combed
_LEVEL_STEP_DB = 0.5  # between zones of one sound

Voice = tuple[Sound, float]  # a sound, and its level in dB under the loudest that it is played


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

    def voice(clip: Clip) -> Voice:
        level_db = 20 * math.log10(clip.gain / loudest[clip.sound]) if shares_keys else 0.0
        return clip.sound, round(level_db / _LEVEL_STEP_DB) * _LEVEL_STEP_DB

    rows = [{voice(clip) for clip in clips} for _, _, clips in arrangement.rows()]
    zones = _zones([sorted(row, key=lambda one: (names[one[0]], one[1])) for row in rows])
    notes: dict[str, list[Note]] = {plain_text(layer.name): [] for layer in arrangement.layers}
    for layer, _, clips in arrangement.rows():
        for clip in clips:
            zone = zones[voice(clip)]
            velocity = zone.highest if shares_keys else note_velocity(clip.gain / loudest[clip.sound])
            note = Note(beat=clip.beat, length=clip.beats, key=zone.key, velocity=velocity, channel=0)
            notes[plain_text(layer.name)].append(note)

    def files() -> Iterator[tuple[Path, bytes]]:
        turned_down_db = {}
        for sound, name in names.items():
            samples = sound.load() * loudest[sound]
            over = max(peak(samples), 1.0)  # a cut can be louder alone than in the mix
            turned_down_db[sound] = 20 * math.log10(over)
            yield folder / name, wav_bytes(samples / over, sound.rate, target.depth)
        yield folder / f"{stem}.sfz", _sfz(stem, zones, names, turned_down_db, shares_keys).encode("ascii")
        yield folder / f"{stem}.mid", _midi(arrangement, notes)

    with folder_made(folder):
        write_together(files(), target.inputs)
    keys = [zone.key for zone in zones.values()]
    layout = f"keys {min(keys)} to {max(keys)}" + (", shared by velocity" if shares_keys else "")
    wrote = f"Wrote {len(names)} cuts, {stem}.sfz ({layout}) and {stem}.mid in {folder}."
    return wrote + leftovers(folder, "*-[0-9][0-9]*.wav", names.values())


def _zones(rows: Sequence[Sequence[Voice]]) -> dict[Voice, _Zone]:
    """No key serves two rows, so no key is ever struck twice at once."""
    for sharing in range(1, _VELOCITIES + 1):
        if (needed := sum(math.ceil(len(row) / sharing) for row in rows)) <= KEYS:
            break
    else:
        raise BBCutError(
            f"That has {sum(map(len, rows))} distinct cuts, and MIDI's keys and velocities tell {KEYS * _VELOCITIES} "
            "apart at most; export fewer bars at a time."
        )
    zones, key = {}, min(_FIRST_KEY, KEYS - needed)
    for row in rows:
        for first in range(0, len(row), sharing):
            voices = row[first : first + sharing]
            for place, voice in enumerate(voices):
                below, highest = (_VELOCITIES * edge // len(voices) for edge in (place, place + 1))
                zones[voice] = _Zone(key, below + 1, highest)
            key += 1
    return zones


def _sfz(
    stem: str, zones: dict[Voice, _Zone], names: dict[Sound, str], turned_down_db: dict[Sound, float], shares_keys: bool
) -> str:
    lines = [
        f"// Play {stem}.mid on this map. Each cut plays to its end, and velocity "
        + ("chooses between those on a key." if shares_keys else "is its level."),
        f"<group> loop_mode=one_shot amp_veltrack={0 if shares_keys else 100}",
    ]
    for (sound, level_db), zone in zones.items():
        line = f"<region> key={zone.key}"
        if shares_keys:
            line += f" lovel={zone.lowest} hivel={zone.highest}"
        if volume := round(level_db + turned_down_db[sound], 2):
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
