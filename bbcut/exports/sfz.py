"""A WAV for each slice, and an SFZ map that puts one on each key."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from bbcut.breaks.one_shots import faded
from bbcut.core.storage import folder_made, write_together
from bbcut.exports import groove
from bbcut.exports.places import leftovers, safe_name
from bbcut.exports.slices import KEYS, Slicing
from bbcut.files.writing import wav_bytes


def write(slicing: Slicing, path: Path) -> str:
    """The map, with its WAVs in a folder beside it."""
    folder = path.with_name(f"{safe_name(path.stem)}-slices")
    return f"Wrote {path}, and its slices in {folder}." + _write_all(slicing, folder, path, None)


def write_folder(slicing: Slicing, folder: Path) -> str:
    """The WAVs, the map and the groove, side by side."""
    if len(slicing.slices) > KEYS:
        wrote = f"Wrote the slices in {folder}; an SFZ map and MIDI need {KEYS} or fewer, so try --bar-count."
        return wrote + _write_all(slicing, folder, None, None)
    sfz, midi, keys = folder / f"{slicing.stem}.sfz", folder / f"{slicing.stem}.mid", slicing.keys
    wrote = f"Wrote the slices, {sfz.name} (keys {keys[0]} to {keys[-1]}) and {midi.name} in {folder}."
    return wrote + _write_all(slicing, folder, sfz, midi)


def _write_all(slicing: Slicing, folder: Path, sfz: Path | None, midi: Path | None) -> str:
    """All the files or none. Returns a line about any slices of an earlier export that are still there."""
    paths = [folder / name for name in slicing.slice_names]
    files = list(zip(paths, _slice_files(slicing), strict=True))
    if sfz:
        samples = [Path(os.path.relpath(path, sfz.parent)) for path in paths]
        files.append((sfz, _sfz_text(slicing, samples).encode("ascii")))
    if midi:
        files.append((midi, groove.midi_file(slicing)))
    with folder_made(folder):
        write_together(files, [slicing.source.path])
    return leftovers(folder, f"{slicing.stem}-[0-9][0-9]*.wav", slicing.slice_names)


def _slice_files(slicing: Slicing) -> Iterable[bytes]:
    rate = slicing.source.rate
    for start, stop in slicing.frame_spans:
        sound = slicing.source.samples[start:stop]
        if slicing.fade_seconds:  # the loop's first hit may have no time before its attack to fade in over
            sound = faded(sound, rate, round(slicing.fade_seconds * rate), fade_in=start > 0)
        yield wav_bytes(sound, rate, slicing.depth)


def _sfz_text(slicing: Slicing, samples: Sequence[Path]) -> str:
    lines = [
        f"// {slicing.stem}: {len(samples)} slices at {slicing.source.bpm:.2f} bpm, one a key.",
        "// Each plays to its end at its own level, unless the next one cuts it off.",
        # In SFZ 1, off_by lets a key that is struck again ring on under itself; note_polyphony stops that.
        "<group> loop_mode=one_shot amp_veltrack=0 group=1 off_by=1 note_polyphony=1",
        *(f"<region> key={key} sample={path.as_posix()}" for key, path in zip(slicing.keys, samples, strict=True)),
    ]
    return "\n".join(lines) + "\n"
