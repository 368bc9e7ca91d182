"""One WAV of the whole loop, with a marker on each slice."""

from pathlib import Path

from bbcut.core.breaks import Break
from bbcut.core.storage import PathLike, atomic_path
from bbcut.exports.slices import Slicing
from bbcut.files.writing import cue_chunks, loop_chunks, wav_bytes


def write_loop(source: Break, path: PathLike, depth: int) -> None:
    """A break with its slices and its tempo, as `read_audio` and other programs take them back."""
    write(Slicing(source=source, depth=depth), Path(path))


def write(slicing: Slicing, path: Path) -> str:
    source = slicing.source
    frames = [round(piece.start_seconds * source.rate) for piece in slicing.slices]
    chunks = cue_chunks(frames, [" ".join((str(n), *piece.drums)) for n, piece in enumerate(source.slices, 1)])
    chunks += loop_chunks(len(source.samples), source.rate, round(source.beats), slicing.beats_per_bar, source.bpm)
    with atomic_path(path) as temporary:
        temporary.write_bytes(wav_bytes(source.samples, source.rate, slicing.depth, chunks))
    return f"Wrote {path}, with a marker on each slice."
