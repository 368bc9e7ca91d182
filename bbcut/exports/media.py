"""What the writers of arrangements share: names for their WAVs, and writing many files as one."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bbcut.core.storage import PathLike, atomic_path, check_outputs
from bbcut.exports.arrangement import Arrangement, Sound
from bbcut.exports.places import safe_name
from bbcut.files.writing import wav_bytes

# What XML cannot hold, and what would start a new line in a project file.
_NOT_TEXT = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Target:
    """Where to write an arrangement, and how."""

    path: Path
    depth: int
    inputs: Sequence[PathLike | None] = ()  # never to be written over


def plain_text(name: str) -> str:
    return _NOT_TEXT.sub(" ", name)


def file_names(arrangement: Arrangement) -> dict[Sound, str]:
    """A name for each sound that a clip plays, which is its own even where letter case does not count."""
    names: dict[Sound, str] = {}
    taken: Counter[str] = Counter()
    for layer, _, clips in arrangement.rows():
        for clip in clips:
            if (sound := clip.sound) not in names:
                stem = safe_name(sound.name) if sound.is_break else f"{safe_name(layer.name)[:40]}-{sound.name}"
                taken[stem.lower()] += 1
                names[sound] = f"{stem}-{taken[stem.lower()]:02}.wav"
    return names


def unclipped_wav(sound: Sound, depth: int) -> bytes:
    """A cut can be louder alone than in the mix. Then it is written as floats."""
    return wav_bytes(sound.load(), sound.rate, depth if sound.peak <= 1 else 32)


def write_together(files: Iterable[tuple[Path, bytes]], inputs: Sequence[PathLike | None]) -> None:
    """All of the files or, if one fails, none."""
    with contextlib.ExitStack() as staged:
        for path, content in files:
            check_outputs([path], inputs)
            staged.enter_context(atomic_path(path)).write_bytes(content)


def leftovers(folder: Path, pattern: str, written: Iterable[str]) -> str:
    """A sentence about any files of an earlier export that are still in the folder."""
    stale = sorted({path.name for path in folder.glob(pattern)} - set(written))
    return f" The folder also holds {len(stale)} from an earlier export, such as {stale[0]}." if stale else ""
