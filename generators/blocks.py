"""What a procedure yields: cuts, and blocks of cuts that read from one place."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, islice
from operator import mul
from typing import Any

from bbcut.core.breaks import Slice
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import CUT_RANGES, DRUMS
from bbcut.core.limits import MAX_PHRASE_BEATS
from bbcut.core.time import BeatsLike, to_beats

ZERO = Fraction(0)
SIXTEENTH = Fraction(1, 4)
EIGHTH = Fraction(1, 2)
BEAT = Fraction(1)
SHORTEST_CUT = Fraction(1, 256)  # that a roll is divided into: about 1.4 ms at 170 bpm
MAX_BLOCK_CUTS = 16_384

Place = BeatsLike | Slice | None


def _length(value: BeatsLike) -> Fraction:
    length = to_beats(value)
    if not 0 <= length.numerator <= MAX_PHRASE_BEATS * length.denominator:
        raise BBCutError(f"a length cannot be {brief(value)}; use 0 to {MAX_PHRASE_BEATS} beats.")
    return length


def _place(value: Place) -> Fraction | Slice | None:
    return value if value is None or isinstance(value, Slice) else to_beats(value)


def _count(value: object) -> int:
    if not isinstance(value, int | float | Fraction) and hasattr(value, "__index__"):
        value = int(value)
    if not isinstance(value, int | float | Fraction) or not 1 <= value <= MAX_BLOCK_CUTS or value % 1:
        raise BBCutError(f"a block cannot have {brief(value)} cuts; use a whole number from 1 to {MAX_BLOCK_CUTS}.")
    return int(value)


@dataclass(frozen=True, init=False)
class Cut:
    """`length` beats of the break, read from `source`: a beat of the break, a Slice, or None for its block's place.

    With `drum` it is a one-shot from the kit instead. The other fields are those of an event; a number outside
    its range moves to the edge.
    """

    length: Fraction
    source: Fraction | Slice | None = None
    drum: str | None = None
    exact: bool = False
    reverse: bool = False
    gain: float = 1.0
    pan: float = 0.0
    pitch: float = 0.0
    duty: float = 1.0
    tape_stop: float = 0.0
    stretch: float = 1.0
    drive: float = 0.0
    damping: float = 0.0

    def __init__(self, length: BeatsLike, source: Place = None, **sound: Any) -> None:
        fields = self.__dict__
        fields["length"], fields["source"] = _length(length), _place(source)
        for name, value in sound.items():
            if name in CUT_RANGES:
                if isinstance(value, str) or not hasattr(value, "__float__") or not math.isfinite(value):
                    raise BBCutError(f"a cut's {name} cannot be {brief(value)}; use a finite number.")
                _, (low, high), _ = CUT_RANGES[name]
                value = max(low, min(float(value), high))
            elif name in ("exact", "reverse"):
                value = bool(value)
            elif name != "drum":
                raise BBCutError(f"a cut has no '{name}'; {suggest(name, self.__dataclass_fields__)}")
            elif value is not None and value not in DRUMS:
                raise BBCutError(f"there is no drum {brief(value)}; {suggest(str(value), DRUMS)}")
            fields[name] = value

    @classmethod
    def rest(cls, length: BeatsLike) -> Cut:
        """Silence."""
        return cls(length, gain=0.0)

    def but(self, **changes: Any) -> Cut:
        """A copy with some fields changed."""
        return Cut(**{**self.__dict__, **changes})


@dataclass(frozen=True, init=False)
class Block:
    """Cuts in a row that all start reading from `source`, which is what makes a repeat or a stutter.

    A bare number among the cuts stands for a plain cut of that length. Effects sweep across a block.
    """

    cuts: tuple[Cut, ...]
    source: Fraction | Slice | None
    is_roll: bool
    starts: tuple[Fraction, ...]  # of the cuts, in beats from the block's start
    length: Fraction

    def __init__(self, cuts: Iterable[Cut | BeatsLike], source: Place = None, *, is_roll: bool = False) -> None:
        if isinstance(cuts, str) or not isinstance(cuts, Iterable):
            raise BBCutError(f"a block cannot be made from {brief(cuts)}; give a list of cuts or of lengths.")
        given = [cut if isinstance(cut, Cut) else Cut(cut) for cut in islice(cuts, MAX_BLOCK_CUTS + 1)]
        if len(given) > MAX_BLOCK_CUTS:
            raise BBCutError(f"a block may hold {MAX_BLOCK_CUTS} cuts; split this one.")
        kept = tuple(cut for cut in given if cut.length)
        edges = (ZERO, *accumulate(cut.length for cut in kept))
        self.__dict__.update(cuts=kept, source=_place(source), is_roll=bool(is_roll))
        self.__dict__.update(starts=edges[:-1], length=edges[-1])

    @classmethod
    def repeat(cls, length: BeatsLike, times: int, source: Place = None, **sound: Any) -> Block:
        """One cut of `length` beats, heard `times` times in all."""
        return cls([Cut(length, **sound)] * _count(times), source)

    @classmethod
    def roll(cls, length: BeatsLike, count: int, source: Place = None, *, ratio: float = 1.0, **sound: Any) -> Block:
        """`length` beats divided into `count` cuts, each `ratio` times as long as the one before."""
        total = _length(length)
        count = max(1, min(_count(count), total // SHORTEST_CUT))
        if source is None and not sound and cls is Block and isinstance(ratio, int | float):
            return _plain_roll(total, count, ratio)
        return cls._roll(total, count, source, ratio, sound)

    @classmethod
    def _roll(cls, total: Fraction, count: int, source: Place, ratio: float, sound: dict[str, Any]) -> Block:
        if ratio == 1:
            return cls([Cut(total / count, **sound)] * count, source, is_roll=count > 1)
        if not 0.01 <= ratio <= 100:
            raise BBCutError(f"a roll's ratio cannot be {brief(ratio)}; use 0.01 to 100.")
        lengths = _geometric(total, count, min(ratio, 1 / ratio))
        cuts = [Cut(one, **sound) for one in (lengths if ratio < 1 else reversed(lengths))]
        return cls(cuts, source, is_roll=len(cuts) > 1)

    @classmethod
    def together(cls, *lines: Iterable[Cut | BeatsLike]) -> Block:
        """Several rows of cuts that sound at once, such as one for each drum. It lasts as long as the longest."""
        rows = [cls(line) for line in lines]
        placed = [pair for row in rows for pair in zip(row.starts, row.cuts, strict=True)]
        return place_cuts(placed, max((row.length for row in rows), default=ZERO))

    def but(self, **changes: Any) -> Block:
        """A copy with another `source` or `is_roll`, or with some fields of every cut changed."""
        own = {"source": _place(changes.pop("source", self.source)), "is_roll": changes.pop("is_roll", self.is_roll)}
        if "length" in changes:
            return Block([cut.but(**changes) for cut in self.cuts], own["source"], is_roll=own["is_roll"])
        cuts = tuple(cut.but(**changes) for cut in self.cuts) if changes else self.cuts
        return _copy(self, cuts=cuts, **own)


@lru_cache(maxsize=256)
def _plain_roll(total: Fraction, count: int, ratio: float) -> Block:
    """Cutters ask for the same few rolls again and again, and summing their lengths is slow."""
    return Block._roll(total, count, None, ratio, {})


def place_cuts(placed: Iterable[tuple[Fraction, Cut]], length: Fraction) -> Block:
    """A block of cuts at given starts, which may overlap."""
    ordered = sorted(placed, key=lambda pair: pair[0])
    starts, cuts = tuple(start for start, _ in ordered), tuple(cut for _, cut in ordered)
    return _copy(Block(()), cuts=cuts, starts=starts, length=length)


def divided(length: Fraction, proportions: Iterable[BeatsLike]) -> list[Fraction]:
    """Lengths in the given proportions that sum exactly to `length`. Those too short to hear are run together."""
    parts = [to_beats(part) for part in proportions]
    scale = length / sum(parts)
    lengths: list[Fraction] = []
    for part in parts:
        if lengths and lengths[-1] < SHORTEST_CUT:
            lengths[-1] += part * scale
        else:
            lengths.append(part * scale)
    return lengths


def trim(block: Block, length: Fraction) -> Block:
    """The first `length` beats of a block: a cut that crosses the end is shortened, and later ones are dropped."""
    cuts = tuple(
        cut if start + cut.length <= length else replace(cut, length=length - start)
        for start, cut in zip(block.starts, block.cuts, strict=True)
        if start < length
    )
    return _copy(block, cuts=cuts, starts=block.starts[: len(cuts)], length=length)


def _copy(block: Block, **changes: Any) -> Block:
    other = object.__new__(Block)
    other.__dict__.update(block.__dict__, **changes)
    return other


def _geometric(total: Fraction, count: int, ratio: float) -> list[Fraction]:
    """Shrinking lengths that sum to `total`, with as many of `count` as stay long enough to hear."""
    powers = list(accumulate([ratio] * (count - 1), mul, initial=1.0))
    sums = list(accumulate(powers))
    least = float(SHORTEST_CUT / total) if total else 1.0
    while count > 1 and powers[count - 1] / sums[count - 1] < least:
        count -= 1
    later = [to_beats(float(total) * power / sums[count - 1]) for power in powers[1:count]]
    return [total - sum(later), *later]
