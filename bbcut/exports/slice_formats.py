"""The formats of `bbcut slice`, by suffix, and what each can hold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.exports import groove, marked_wav, octatrack, polyend, sfz
from bbcut.exports.slices import Slicing


@dataclass(frozen=True)
class SliceFormat:
    name: str  # for messages
    write: Callable[[Slicing, Path], str]  # returns a sentence for the user
    rate: int | None = None  # the only one that it holds
    depths: tuple[int, ...] = (16, 24, 32)
    is_mono: bool = False
    most_slices: int | None = None

    def check(self, rate: int | None, depth: int | None, slices: int | None) -> None:
        """Refuse what the user asked for, if the format cannot hold it."""
        if rate and self.rate and rate != self.rate:
            raise BBCutError(f"{self.name} is always at {self.rate} Hz; leave --rate out.")
        if depth and depth not in self.depths:
            raise BBCutError(f"{self.name} cannot hold {depth} bits; use --depth {max(self.depths)}.")
        if slices and self.most_slices and slices > self.most_slices:
            raise BBCutError(f"{self.name} holds {self.most_slices} slices; lower --equal.")


FOLDER = SliceFormat("A folder", sfz.write_folder)
SLICE_FORMATS = {
    ".wav": SliceFormat("A WAV", marked_wav.write),
    ".sfz": SliceFormat("An SFZ map", sfz.write),
    ".mid": SliceFormat("A MIDI file", groove.write),
    ".midi": SliceFormat("A MIDI file", groove.write),
    ".ot": SliceFormat("An Octatrack's sample", octatrack.write, 44_100, (16, 24), most_slices=octatrack.MOST_SLICES),
    ".pti": SliceFormat("A Polyend instrument", polyend.write, 44_100, (16,), True, polyend.MOST_SLICES),
}
_NOT_FOLDERS = (".flac", ".aif", ".aiff", ".ogg", ".mp3", ".m4a", ".sf2", ".rex", ".rx2", ".xpm", ".rpp", ".dawproject")


def slice_format(output: Path, *, cues_only: bool = False) -> SliceFormat:
    """The format that a name asks for. A name with no known suffix is a folder."""
    suffix = output.suffix.lower()
    if suffix in _NOT_FOLDERS:
        raise BBCutError(f"Slices cannot be written as {suffix}; give -o a folder, or {', '.join(SLICE_FORMATS)}.")
    if cues_only and suffix != ".wav":
        raise BBCutError("--cues-only is for one WAV; give -o a name that ends in .wav.")
    if cues_only:  # a WAV of floats must have a chunk more
        return replace(SLICE_FORMATS[suffix], name="A WAV of cues alone", write=marked_wav.write_cues, depths=(16, 24))
    return SLICE_FORMATS.get(suffix, FOLDER)
