"""What every pattern shares: streams, nesting and arithmetic."""

from __future__ import annotations

import itertools
import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any

from bbcut.core.errors import brief
from bbcut.patterns.checks import PatternError, bounded, listed, number


class Playing:
    """The state of one stream, shared by all the patterns nested in it."""

    def __init__(self, seed: int | str) -> None:
        self.random = random.Random(str(seed))
        self.memory: dict[int, Any] = {}  # by id of pattern: what it must recall from one pass to the next

    def embed(self, item: Any) -> Iterable[Any]:
        """All the values of a pattern, or a plain item once."""
        return item._values(self) if isinstance(item, Pattern) else (item,)

    def cycle(self, item: Any) -> Iterator[Any]:
        """The values of a pattern or a plain item, over and over."""
        while True:
            yield from self.embed(item)

    def numbers(self, item: Any, what: str) -> Iterator[Any]:
        """The same, each checked to be a number."""
        return (number(value, what) for value in self.cycle(item))


def passes(count: float) -> Iterable[int]:
    """Counts to `count`, which may be infinite."""
    return itertools.count() if count == math.inf else range(int(count))


def numeric(value: Any, what: str) -> Any:
    """An argument that is a number or a pattern of numbers."""
    return value if isinstance(value, Pattern) else number(value, what)


class Pattern:
    """A recipe for a stream of values. Its attributes are the arguments it was made with."""

    def _values(self, playing: Playing) -> Iterator[Any]:
        """One pass, which gives at least one value."""
        raise NotImplementedError

    def stream(self, seed: int | str = 0, *, loop: bool = False) -> PatternStream:
        """An iterator over the values. With `loop`, a pattern that ends starts again."""
        return PatternStream(self, seed, loop)

    def take(self, count: int, seed: int | str = 0) -> list[Any]:
        """The first `count` values, or all of them if the pattern ends sooner."""
        return list(itertools.islice(self.stream(seed), count))

    def __iter__(self) -> Iterator[Any]:
        return self.stream()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def clip(self, low: Any, high: Any) -> Pattern:
        """The values held between two limits."""
        return Arithmetic("min", [Arithmetic("max", [self, low]), high])

    def round(self, step: Any = 1) -> Pattern:
        """The values moved to the nearest multiple of `step`."""
        return Arithmetic("round", [self, step])

    def __add__(self, other: Any) -> Pattern:
        return Arithmetic("add", [self, other])

    def __radd__(self, other: Any) -> Pattern:
        return Arithmetic("add", [other, self])

    def __sub__(self, other: Any) -> Pattern:
        return Arithmetic("subtract", [self, other])

    def __rsub__(self, other: Any) -> Pattern:
        return Arithmetic("subtract", [other, self])

    def __mul__(self, other: Any) -> Pattern:
        return Arithmetic("multiply", [self, other])

    def __rmul__(self, other: Any) -> Pattern:
        return Arithmetic("multiply", [other, self])

    def __truediv__(self, other: Any) -> Pattern:
        return Arithmetic("divide", [self, other])

    def __rtruediv__(self, other: Any) -> Pattern:
        return Arithmetic("divide", [other, self])

    def __mod__(self, other: Any) -> Pattern:
        return Arithmetic("modulo", [self, other])

    def __rmod__(self, other: Any) -> Pattern:
        return Arithmetic("modulo", [other, self])

    def __pow__(self, other: Any) -> Pattern:
        return Arithmetic("power", [self, other])

    def __rpow__(self, other: Any) -> Pattern:
        return Arithmetic("power", [other, self])

    def __neg__(self) -> Pattern:
        return Arithmetic("multiply", [self, -1])


class PatternStream:
    """A pattern being played. Make one with `Pattern.stream`."""

    def __init__(self, pattern: Pattern, seed: int | str, loop: bool) -> None:
        self._pattern, self._seed, self._loop = pattern, seed, loop
        self.reset()

    def reset(self) -> None:
        """Go back to the start, to give the same values again."""
        playing = Playing(self._seed)
        self._values = playing.cycle(self._pattern) if self._loop else self._pattern._values(playing)

    def __iter__(self) -> PatternStream:
        return self

    def __next__(self) -> Any:
        return next(self._values)


def _power(base: Any, exponent: Any) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf


OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "modulo": operator.mod,
    "power": _power,
    "min": min,
    "max": max,
    "round": lambda value, step: round(value / step) * step,
}


class Arithmetic(Pattern):
    """Combines its items value by value, from the left, and ends with the shortest pattern among them."""

    def __init__(self, operation: str, items: Iterable[Any]) -> None:
        self.operation = operation
        self.items = tuple(numeric(item, "operand") for item in listed(items))

    def _values(self, playing: Playing) -> Iterator[Any]:
        combine = OPERATIONS[self.operation]
        streams = [playing.embed(item) if isinstance(item, Pattern) else itertools.repeat(item) for item in self.items]
        rows: Iterable[Any] = zip(*streams, strict=False)
        if not any(isinstance(item, Pattern) for item in self.items):
            rows = [self.items]
        for row in rows:
            operands = [number(value, "operand") for value in row]
            try:
                result = reduce(lambda left, right: bounded(combine(left, right)), operands)
            except (ArithmeticError, ValueError):
                raise PatternError(
                    f"The pattern '{self.operation}' has no answer for {brief(row)}; keep its items away from that."
                ) from None
            yield result
