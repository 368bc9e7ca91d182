"""A break's slices for other instruments: WAVs, an SFZ map, a MIDI file of the groove, or one WAV with markers."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bbcut.breaks.one_shots import faded
from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError
from bbcut.core.events import GENERAL_MIDI_NOTES
from bbcut.core.storage import atomic_path, check_outputs, reason
from bbcut.exports.midi import Note, write_midi
from bbcut.files.writing import cue_chunks, loop_chunks, wav_bytes

KEYS = 128


@dataclass(frozen=True, kw_only=True)
class Export:
    """How to write a break out."""

    source: Break
    depth: int
    fade_seconds: float  # at the end of each slice; 0 leaves every sample as it is
    first_key: int
    general_midi: bool  # the MIDI file plays drums, not slices
    beats_per_bar: int = 4

    @property
    def stem(self) -> str:
        return safe_name(self.source.name)

    @property
    def slices(self) -> tuple[Slice, ...]:
        """The break's slices, the first reaching back to its start so that nothing is left out."""
        return (replace(self.source.slices[0], start_seconds=0.0), *self.source.slices[1:])

    @property
    def keys(self) -> range:
        """A MIDI key for each slice, starting lower than asked if that is the only way to fit."""
        count = len(self.source.slices)
        if count > KEYS:
            raise BBCutError(
                f"{self.source.name} has {count} slices and MIDI has {KEYS} keys; "
                "pick some bars with --bar-count, or lower --sensitivity."
            )
        first = min(self.first_key, KEYS - count)
        return range(first, first + count)

    @property
    def slice_names(self) -> list[str]:
        digits = max(2, len(str(len(self.source.slices))))
        return [
            "-".join((self.stem, f"{number:0{digits}}", *piece.drums)) + ".wav"
            for number, piece in enumerate(self.source.slices, 1)
        ]


def safe_name(name: str) -> str:
    """A name that every sampler and file system takes. SFZ has no way to quote, so it matters there most."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain)[:80].strip("-") or "break"


def write_marked_wav(export: Export, path: Path) -> None:
    """The whole loop with a labelled marker on each slice, its loop points and its tempo."""
    source = export.source
    frames = [round(piece.start_seconds * source.rate) for piece in export.slices]
    chunks = cue_chunks(frames, [" ".join((str(n), *piece.drums)) for n, piece in enumerate(source.slices, 1)])
    chunks += loop_chunks(len(source.samples), source.rate, round(source.beats), export.beats_per_bar, source.bpm)
    with atomic_path(path) as temporary:
        temporary.write_bytes(wav_bytes(source.samples, source.rate, export.depth, chunks))


def write_groove(export: Export, path: Path) -> None:
    """A note for each slice at the moment it was played: at the break's tempo, they play the break."""
    source, notes = export.source, []
    beats_a_second = source.bpm / 60
    for index, piece in enumerate(export.slices):
        beat = piece.start_seconds * beats_a_second
        length = piece.end_seconds * beats_a_second - beat
        if export.general_midi:
            velocity = round(127 * piece.strength**0.5)  # General MIDI's level goes as the square of velocity
            keys = [GENERAL_MIDI_NOTES[drum] for drum in piece.drums]
            notes += [Note(beat=beat, length=min(length, 0.25), key=key, velocity=velocity) for key in keys]
        else:  # each slice holds its own dynamics
            notes.append(Note(beat=beat, length=length, key=export.keys[index], velocity=127, channel=0))
    signatures = [(0, export.beats_per_bar, 4)]
    write_midi(path, {export.stem: notes}, source.bpm, length_beats=source.beats, signatures=signatures)


def write_slices(export: Export, folder: Path, *, sfz: Path | None, midi: Path | None) -> list[Path]:
    """A WAV for each slice in `folder`, and the map and groove if asked for: all of them, or none.

    Returns the slices of an earlier export that are still in the folder.
    """
    paths = [folder / name for name in export.slice_names]
    text = _sfz_text(export, [Path(os.path.relpath(path, sfz.parent)) for path in paths]) if sfz else ""
    with _folder_made(folder), contextlib.ExitStack() as staged:
        for path in (*paths, sfz, midi):
            check_outputs([path], [export.source.path])
        for path, content in zip(paths, _slice_files(export), strict=True):
            staged.enter_context(atomic_path(path)).write_bytes(content)
        if sfz:
            staged.enter_context(atomic_path(sfz)).write_text(text, encoding="ascii")
        if midi:
            write_groove(export, midi)
    return sorted(set(folder.glob(f"{export.stem}-[0-9][0-9]*.wav")) - set(paths))


@contextlib.contextmanager
def _folder_made(folder: Path) -> Iterator[None]:
    """Make a folder, and take it away again if nothing came to be written in it."""
    existed = os.path.isdir(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BBCutError(f"Cannot make the folder {folder}: {reason(error)}; choose another with -o.") from None
    try:
        yield
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _slice_files(export: Export) -> Iterable[bytes]:
    rate = export.source.rate
    for piece in export.slices:
        sound = export.source.samples[round(piece.start_seconds * rate) : round(piece.end_seconds * rate)]
        if export.fade_seconds:  # the loop's first hit may have no time before its attack to fade in over
            sound = faded(sound, rate, round(export.fade_seconds * rate), fade_in=piece.start_seconds > 0)
        yield wav_bytes(sound, rate, export.depth)


def _sfz_text(export: Export, samples: Sequence[Path]) -> str:
    lines = [
        f"// {export.stem}: {len(samples)} slices at {export.source.bpm:.2f} bpm, one a key.",
        "// Each plays to its end at its own level, unless the next one cuts it off.",
        # In SFZ 1, off_by lets a key that is struck again ring on under itself; note_polyphony stops that.
        "<group> loop_mode=one_shot amp_veltrack=0 group=1 off_by=1 note_polyphony=1",
        *(f"<region> key={key} sample={path.as_posix()}" for key, path in zip(export.keys, samples, strict=True)),
    ]
    return "\n".join(lines) + "\n"
