"""What the writers of arrangements share: where they write, and their WAVs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bbcut.core.storage import PathLike
from bbcut.exports.arrangement import Arrangement, Sound
from bbcut.exports.places import safe_name
from bbcut.files.writing import wav_bytes


@dataclass(frozen=True)
class Target:
    """Where to write an arrangement, and how."""

    path: Path
    depth: int
    inputs: Sequence[PathLike | None] = ()  # never to be written over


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
