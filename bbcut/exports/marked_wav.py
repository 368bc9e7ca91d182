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
    labels = [" ".join((str(number), *piece.drums)) for number, piece in enumerate(source.slices, 1)]
    chunks = cue_chunks([start for start, _ in slicing.frame_spans], labels)
    chunks += loop_chunks(len(source.samples), source.rate, round(source.beats), source.metre, source.bpm)
    _save(slicing, path, chunks)
    return f"Wrote {path}, with a marker on each slice."


def write_cues(slicing: Slicing, path: Path) -> str:
    """No labels, loop or tempo, since some samplers reject a file with a chunk that they do not know."""
    _save(slicing, path, cue_chunks([start for start, _ in slicing.frame_spans]))
    return f"Wrote {path}, with a cue marker on each slice and nothing else."


def _save(slicing: Slicing, path: Path, chunks: bytes) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(wav_bytes(slicing.source.samples, slicing.source.rate, slicing.depth, chunks))
