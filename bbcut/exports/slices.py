"""A break and how to write it out, as every format of `bbcut slice` is given them."""

from dataclasses import dataclass, replace

from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError
from bbcut.exports.midi import KEYS
from bbcut.exports.places import safe_name


@dataclass(frozen=True, kw_only=True)
class Slicing:
    source: Break
    depth: int
    fade_seconds: float = 0  # at the end of each slice; 0 leaves every sample as it is
    first_key: int = 36
    general_midi: bool = False  # the MIDI file plays drums, not slices

    @property
    def stem(self) -> str:
        return safe_name(self.source.name)

    @property
    def slices(self) -> tuple[Slice, ...]:
        """The break's slices, the first reaching back to its start so that nothing is left out."""
        return (replace(self.source.slices[0], start_seconds=0.0), *self.source.slices[1:])

    @property
    def frame_spans(self) -> list[tuple[int, int]]:
        """Each slice's first frame, and the one after its last."""
        rate = self.source.rate
        return [(round(piece.start_seconds * rate), round(piece.end_seconds * rate)) for piece in self.slices]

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
