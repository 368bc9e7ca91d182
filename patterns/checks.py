"""Checks on the arguments of patterns. They rule out empty patterns, so none can loop without giving a value."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice
from numbers import Real
from typing import Any

from bbcut.core.errors import BBCutError, brief

MAX_ITEMS = 4096
LARGEST = 10**15  # growing patterns level off here instead of overflowing


class PatternError(BBCutError, ValueError):
    """A pattern cannot be made or played. The message is one sentence with the cause and the remedy."""


def number(value: Any, what: str) -> Any:
    """A finite number, given as one or as text such as "1/3"."""
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,9}/[1-9][0-9]{0,8}", value):
        return Fraction(value)
    if isinstance(value, Real) and abs(value) <= LARGEST:  # type: ignore[operator]
        return value
    raise PatternError(f"A pattern's {what} cannot be {brief(value)}; use a number no larger than {LARGEST:.0e}.")


def bounded(value: Any) -> Any:
    """A result held to a size that further arithmetic can cope with."""
    if isinstance(value, Fraction) and value.denominator > LARGEST:
        value = float(value)
    return max(-LARGEST, min(value, LARGEST))


def whole(value: Any, what: str, low: int, high: int) -> int:
    """A whole number within limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high or value % 1:  # type: ignore[operator]
        raise PatternError(f"A pattern's {what} cannot be {brief(value)}; use a whole number from {low} to {high}.")
    return round(float(value))


def count(value: Any, what: str) -> float:
    """How many times something happens: at least once, or for ever."""
    if value in (math.inf, "inf"):
        return math.inf
    try:
        return whole(value, what, 1, LARGEST)
    except PatternError:
        raise PatternError(f"A pattern's {what} cannot be {brief(value)}; use a whole number from 1, or inf.") from None


def listed(values: Any, what: str = "items") -> tuple[Any, ...]:
    """The items of a list that is neither empty nor endless."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping | set | frozenset)
    found = tuple(islice(values, MAX_ITEMS + 1)) if is_list else ()
    if not 1 <= len(found) <= MAX_ITEMS:
        raise PatternError(f"A pattern's {what} cannot be {brief(values)}; use a list of 1 to {MAX_ITEMS} values.")
    return found


def weighting(values: Any, size: int) -> tuple[float, ...]:
    """One weight an item. None weighs all alike."""
    if values is None:
        return (1.0,) * size
    found = tuple(float(number(value, "weight")) for value in listed(values, "weights"))
    if len(found) != size or min(found) < 0 or max(found) == 0:
        raise PatternError(
            f"A pattern's weights cannot be {brief(values)}; give {size}, none negative and not all zero."
        )
    return found
