"""The formats of `bbcut slice`, by suffix."""

from collections.abc import Callable
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, check_outputs
from bbcut.exports import groove, marked_wav, sfz
from bbcut.exports.slices import Slicing

SliceWriter = Callable[[Slicing, Path], str]  # returns a sentence for the user

SLICE_WRITERS: dict[str, SliceWriter] = {
    ".wav": marked_wav.write,
    ".sfz": sfz.write,
    ".mid": groove.write,
    ".midi": groove.write,
}
_NOT_FOLDERS = (".flac", ".aif", ".aiff", ".ogg", ".mp3", ".sf2", ".rex", ".rx2")


def writer_for(output: Path, source: PathLike | None) -> SliceWriter:
    """The writer that a name asks for. A name with no known suffix is a folder."""
    suffix = output.suffix.lower()
    if suffix in _NOT_FOLDERS:
        raise BBCutError(f"Slices cannot be written as {suffix}; give -o a folder, or {', '.join(SLICE_WRITERS)}.")
    if suffix in SLICE_WRITERS:
        check_outputs([output], [source])
    return SLICE_WRITERS.get(suffix, sfz.write_folder)
