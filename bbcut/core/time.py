"""Musical time. A beat is a quarter note, held as an exact fraction."""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

from bbcut.core.errors import BBCutError, brief

BeatsLike = Fraction | int | float | str

# 2**7 * 3**2 * 5**4 * 7: holds every usual tuplet and every four-place decimal exactly.
_TICKS_PER_BEAT = 5_040_000


def to_beats(value: BeatsLike) -> Fraction:
    """An exact number of beats from a number or text such as "1/3"."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, int):
        return Fraction(value)
    try:
        if isinstance(value, str) and "/" in value:
            top, bottom = value.split("/")
            return Fraction(int(top), int(bottom))
        return _from_float(float(value))
    except (ValueError, TypeError, ZeroDivisionError, OverflowError):
        raise BBCutError(f"{brief(value)} is not a number of beats; write one such as 2, 0.75 or '1/3'.") from None


@lru_cache(maxsize=1024)
def _from_float(value: float) -> Fraction:
    simple = Fraction(value).limit_denominator(128)
    if math.isclose(simple, value, rel_tol=0, abs_tol=1e-9):
        return simple
    # One shared denominator, so that sums of random lengths do not grow without bound.
    return Fraction(round(value * _TICKS_PER_BEAT), _TICKS_PER_BEAT)


@dataclass(frozen=True)
class Metre:
    """One time signature, or a sequence of them that repeats."""

    signatures: tuple[tuple[int, int], ...] = ((4, 4),)

    @classmethod
    def parse(cls, text: str) -> "Metre":
        """Read "7/8" or "3/4 4/4 5/4"; commas and plus signs also separate."""
        parts = re.split(r"[\s,+]+", re.sub(r"\s*/\s*", "/", text.strip()))
        found = [re.fullmatch(r"([0-9]{1,2})/([0-9]{1,2})", part) for part in parts]
        signatures = tuple((int(match[1]), int(match[2])) for match in found if match)
        if len(signatures) < len(parts) or not all(1 <= n <= 32 and 1 <= d <= 32 for n, d in signatures):
            raise BBCutError(
                f"{brief(text)} is not a metre; write n/d with numbers from 1 to 32, such as '7/8' or '3/4 4/4 5/4'."
            )
        return cls(signatures)

    def __str__(self) -> str:
        return " ".join(f"{n}/{d}" for n, d in self.signatures)

    @cached_property
    def _lengths(self) -> list[Fraction]:
        return [Fraction(4 * n, d) for n, d in self.signatures]

    @cached_property
    def _starts(self) -> list[Fraction]:
        return list(accumulate(self._lengths, initial=Fraction(0)))

    @cached_property
    def _whole_beats(self) -> int:
        """The length of every bar if it is one whole number, which spares slow sums of fractions; otherwise 0."""
        return int(self._lengths[0]) if len(self._lengths) == 1 and self._lengths[0].denominator == 1 else 0

    def bar_start(self, bar: int) -> Fraction:
        """The beat on which a bar starts. Both count from zero."""
        if self._whole_beats:
            return Fraction(bar * self._whole_beats)
        cycles, index = divmod(bar, len(self.signatures))
        return cycles * self._starts[-1] + self._starts[index]

    def bar_length(self, bar: int) -> Fraction:
        return self._lengths[bar % len(self._lengths)]

    def bar_at(self, beat: Fraction | float) -> int:
        """The bar that holds a beat."""
        if self._whole_beats:
            return math.floor(beat) // self._whole_beats
        cycles, rest = divmod(beat, self._starts[-1])
        return int(cycles) * len(self.signatures) + bisect_right(self._starts, rest) - 1
