"""Patterns that leave nothing to chance."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from bbcut.patterns.base import Pattern, Playing, numeric, passes
from bbcut.patterns.checks import MAX_ITEMS, bounded, count, listed, number, whole


class Sequence(Pattern):
    """The items in order from `offset`, `repeats` times over. An item that is a pattern plays to its end."""

    def __init__(self, items: Iterable[Any], repeats: float = 1, offset: int = 0) -> None:
        self.items = listed(items)
        self.repeats = count(repeats, "repeats")
        self.offset = whole(offset, "offset", -MAX_ITEMS, MAX_ITEMS)

    def _values(self, playing: Playing) -> Iterator[Any]:
        first = self.offset % len(self.items)
        for _ in passes(self.repeats):
            for item in self.items[first:] + self.items[:first]:
                yield from playing.embed(item)


class Repeat(Pattern):
    """A value or a whole pattern, `repeats` times over."""

    def __init__(self, item: Any, repeats: float = math.inf) -> None:
        self.item = item
        self.repeats = count(repeats, "repeats")

    def _values(self, playing: Playing) -> Iterator[Any]:
        for _ in passes(self.repeats):
            yield from playing.embed(self.item)


class Hold(Pattern):
    """Each value of a pattern `times` times, and always at least once."""

    def __init__(self, item: Any, times: Any = 2) -> None:
        self.item = item
        self.times = numeric(times, "times")

    def _values(self, playing: Playing) -> Iterator[Any]:
        counts = playing.numbers(self.times, "times")
        for value in playing.embed(self.item):
            for _ in range(max(1, round(next(counts)))):
                yield value


class Series(Pattern):
    """`length` values from `start`, each `step` more than the last."""

    def __init__(self, start: Any = 0, step: Any = 1, length: float = math.inf) -> None:
        self.start = numeric(start, "start")
        self.step = numeric(step, "step")
        self.length = count(length, "length")

    def _values(self, playing: Playing) -> Iterator[Any]:
        value = next(playing.numbers(self.start, "start"))
        steps = playing.numbers(self.step, "step")
        for _ in passes(self.length):
            yield value
            value = bounded(value + next(steps))


class Geometric(Pattern):
    """`length` values from `start`, each `ratio` times the last."""

    def __init__(self, start: Any = 1, ratio: Any = 2, length: float = math.inf) -> None:
        self.start = numeric(start, "start")
        self.ratio = numeric(ratio, "ratio")
        self.length = count(length, "length")

    def _values(self, playing: Playing) -> Iterator[Any]:
        value = next(playing.numbers(self.start, "start"))
        ratios = playing.numbers(self.ratio, "ratio")
        for _ in passes(self.length):
            yield value
            value = bounded(value * next(ratios))


class Euclidean(Pattern):
    """`hits` ones spread as evenly as can be over `steps`, the rest zeros, starting from step `offset`."""

    def __init__(self, hits: Any, steps: int, repeats: float = math.inf, offset: int = 0) -> None:
        self.steps = whole(steps, "steps", 1, MAX_ITEMS)
        self.hits = hits if isinstance(hits, Pattern) else whole(hits, "hits", 0, self.steps)
        self.repeats = count(repeats, "repeats")
        self.offset = whole(offset, "offset", -MAX_ITEMS, MAX_ITEMS)

    def _values(self, playing: Playing) -> Iterator[int]:
        counts = playing.cycle(self.hits)
        first = self.offset % self.steps
        for _ in passes(self.repeats):
            hits = max(0, min(round(number(next(counts), "hits")), self.steps))
            rhythm = _bjorklund(hits, self.steps)
            yield from rhythm[first:] + rhythm[:first]


def _bjorklund(hits: int, steps: int) -> list[int]:
    """Deal the remainder out among the groups until at most one is left over."""
    groups, remainder = [[1]] * hits, [[0]] * (steps - hits)
    while groups and len(remainder) > 1:
        dealt = min(len(groups), len(remainder))
        joined = [group + extra for group, extra in zip(groups, remainder, strict=False)]
        groups, remainder = joined, groups[dealt:] + remainder[dealt:]
    return [step for group in groups + remainder for step in group]
