"""A break and a kit, as generators and the engine see them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, kw_only=True)
class Slice:
    """One hit of a break, up to the next."""

    start_seconds: float  # just before the attack
    end_seconds: float
    beat: Fraction  # its place on the break's grid, from 0
    deviation_beats: float  # how late (or, below zero, early) the drummer played it
    strength: float  # 0 to 1, against the break's strongest hit
    drums: tuple[str, ...] = ()  # of "kick", "snare" and "hat"


@dataclass(frozen=True, eq=False, kw_only=True)
class Break:
    """Whole bars of audio that start on a downbeat and loop, with their hits."""

    name: str
    samples: NDArray[np.float32]  # (frames, 2), the loop alone
    rate: int
    beats: Fraction  # the loop's length
    slices: tuple[Slice, ...]  # in order; times count from the loop's start
    metre: tuple[int, int] = (4, 4)  # of its own bars, such as (7, 8)
    beat_seconds: tuple[float, ...] = ()  # where each whole beat falls, if the tempo wanders; empty if steady
    offset_seconds: float = 0.0  # where the loop starts in its file
    path: str | None = None
    options: Mapping[str, float | bool | str] = field(default_factory=dict)  # the keywords that load it again
    summary: str = ""  # one line: what was found and how to correct it

    @property
    def seconds(self) -> float:
        """The loop's length."""
        return len(self.samples) / self.rate

    @property
    def bpm(self) -> float:
        """The loop's own tempo, in quarter notes a minute."""
        return float(self.beats) * 60 / self.seconds

    def slices_with(self, drum: str) -> tuple[Slice, ...]:
        """The slices in which a drum sounds, in order."""
        return tuple(piece for piece in self.slices if drum in piece.drums)

    def at_tempo_times(self, factor: Fraction) -> Break:
        """The same audio, counted as if its tempo were `factor` times as fast."""
        if factor == 1:
            return self
        slices = tuple(
            replace(piece, beat=piece.beat * factor, deviation_beats=piece.deviation_beats * factor)
            for piece in self.slices
        )
        return replace(self, beats=self.beats * factor, slices=slices, beat_seconds=())


@dataclass(frozen=True, eq=False, kw_only=True)
class OneShot:
    """A single drum sound that starts just before its attack and ends in silence."""

    samples: NDArray[np.float32]  # (frames, 2)
    rate: int
    source_seconds: float = 0.0  # where it was taken from in the break's file


@dataclass(frozen=True, eq=False, kw_only=True)
class Kit:
    """One or more one-shots of every drum."""

    shots: Mapping[str, tuple[OneShot, ...]]
    notices: tuple[str, ...] = ()  # for the user, such as a drum borrowed from the demo kit
