"""Parameters that hold lists. Their values stay plain data, so that a preset can store them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats

MAX_ENTRIES = 1024
COMMAS = r"[,;\n]"


def entries(value: object, *, separator: str = r"[\s,]+", allow_empty: bool = False) -> tuple[Any, ...]:
    """The entries of a list, or of text that lists them. A lone value is a list of one."""
    if isinstance(value, str):
        value = [word for part in re.split(separator, value) if (word := part.strip())]
    elif isinstance(value, Mapping) or not isinstance(value, Iterable):
        value = [value]
    found = tuple(islice(value, MAX_ENTRIES + 1))
    if len(found) > MAX_ENTRIES or not (found or allow_empty):
        raise ValueError
    return found


class Numbers:
    """Checks a list of numbers in a range."""

    def __init__(self, low: float, high: float, *, whole: bool = False, allow_empty: bool = False) -> None:
        self.low, self.high, self.whole, self.allow_empty = low, high, whole, allow_empty

    def __call__(self, value: object, *, clamp: bool = False) -> tuple[float, ...]:
        return tuple(self._one(entry, clamp) for entry in entries(value, allow_empty=self.allow_empty))

    def _one(self, entry: Any, clamp: bool) -> float:
        number = float(to_beats(entry) if isinstance(entry, str) else entry)
        inside = max(self.low, min(number, self.high))
        inside = round(inside) if self.whole else inside
        if isinstance(entry, bool) or not math.isfinite(number) or (inside != number and not clamp):
            raise ValueError
        return inside

    def __str__(self) -> str:
        return f"a list of {'whole ' if self.whole else ''}numbers from {self.low:g} to {self.high:g}"


def number_list(
    name: str, default: tuple[float, ...], low: float, high: float, help: str, *, whole: bool = False, unit: str = ""
) -> Parameter:
    """A parameter that holds one or more numbers. It may be empty only if its default is."""
    parse = Numbers(low, high, whole=whole, allow_empty=not default)
    return Parameter(name, default, help=help, unit=unit, parse=parse, form=f"{parse} {unit}".strip())


def text_list(name: str, default: tuple[str, ...], read: Callable[[str], object], help: str, form: str) -> Parameter:
    """A parameter that holds phrases of a small notation, which `read` checks. In text, commas separate them."""
    return Parameter(name, default, help=help, parse=partial(_texts, read, not default), form=form)


def _texts(read: Callable[[str], object], allow_empty: bool, value: object) -> tuple[str, ...]:
    found = entries(value, separator=COMMAS, allow_empty=allow_empty)
    for text in found:
        if not isinstance(text, str):
            raise TypeError
        read(text)
    return found
