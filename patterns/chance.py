"""Patterns that draw on their stream's seeded random source."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from bbcut.core.errors import brief
from bbcut.patterns.balance import Balancer
from bbcut.patterns.base import Pattern, Playing, numeric, passes
from bbcut.patterns.checks import LARGEST, PatternError, count, listed, number, weighting, whole


class _Picks(Pattern):
    """Picks one of its items, `repeats` times. An item that is a pattern plays to its end."""

    def __init__(self, items: Iterable[Any], repeats: float = 1) -> None:
        self.items = listed(items)
        self.repeats = count(repeats, "repeats")

    def _pick(self, playing: Playing) -> int:
        raise NotImplementedError

    def _values(self, playing: Playing) -> Iterator[Any]:
        for _ in passes(self.repeats):
            yield from playing.embed(self.items[self._pick(playing)])


class Random(_Picks):
    """Any of the items, with equal chances, `repeats` times."""

    def _pick(self, playing: Playing) -> int:
        return playing.random.randrange(len(self.items))


class NoRepeat(_Picks):
    """Any item but the one just picked, `repeats` times."""

    def _pick(self, playing: Playing) -> int:
        size, last = len(self.items), playing.memory.get(id(self))
        if last is None or size == 1:
            index = playing.random.randrange(size)
        else:
            index = (last + playing.random.randrange(1, size)) % size
        playing.memory[id(self)] = index
        return index


class Weighted(_Picks):
    """Any of the items, with chances in proportion to `weights`, `repeats` times."""

    def __init__(self, items: Iterable[Any], weights: Iterable[float], repeats: float = 1) -> None:
        super().__init__(items, repeats)
        self.weights = weighting(weights, len(self.items))

    def _pick(self, playing: Playing) -> int:
        return playing.random.choices(range(len(self.items)), self.weights)[0]


class Balance(_Picks):
    """A weighted choice that keeps to its weights even over a few draws. More `heterogeneity` is less orderly."""

    def __init__(
        self,
        items: Iterable[Any],
        weights: Iterable[float] | None = None,
        heterogeneity: float = 0.0,
        accent: float = 1.0,
        repeats: float = 1,
    ) -> None:
        super().__init__(items, repeats)
        self.weights = weighting(weights, len(self.items))
        self.heterogeneity = float(number(heterogeneity, "heterogeneity"))
        self.accent = float(number(accent, "accent"))
        if self.heterogeneity < 0 or self.accent <= 0:
            raise PatternError("A balance pattern needs a heterogeneity from 0 and an accent above 0; raise them.")

    def _pick(self, playing: Playing) -> int:
        balancer: Balancer = playing.memory.setdefault(id(self), Balancer(playing.random))
        return balancer.draw(self.weights, self.heterogeneity, self.accent)


class Markov(_Picks):
    """A chain that begins on item number `start`. Row i of `transitions` weighs what follows item i."""

    def __init__(
        self, items: Iterable[Any], transitions: Iterable[Iterable[float]], start: int = 0, repeats: float = math.inf
    ) -> None:
        super().__init__(items, repeats)
        size = len(self.items)
        self.transitions = tuple(weighting(row, size) for row in listed(transitions, "transitions"))
        self.start = whole(start, "start", 0, size - 1)
        if len(self.transitions) != size:
            raise PatternError(f"A markov pattern of {size} items needs {size} rows of transitions; give one an item.")

    def _pick(self, playing: Playing) -> int:
        last = playing.memory.get(id(self))
        index = self.start
        if last is not None:
            index = playing.random.choices(range(len(self.items)), self.transitions[last])[0]
        playing.memory[id(self)] = index
        return index


class Shuffle(Pattern):
    """The items in one random order, `repeats` times over. Each new pass shuffles again."""

    def __init__(self, items: Iterable[Any], repeats: float = 1) -> None:
        self.items = listed(items)
        self.repeats = count(repeats, "repeats")

    def _values(self, playing: Playing) -> Iterator[Any]:
        order = list(self.items)
        playing.random.shuffle(order)
        for _ in passes(self.repeats):
            for item in order:
                yield from playing.embed(item)


class White(Pattern):
    """`length` values spread evenly from `low` to `high`: whole numbers if both limits are integers."""

    def __init__(self, low: Any = 0.0, high: Any = 1.0, length: float = math.inf) -> None:
        self.low = numeric(low, "low")
        self.high = numeric(high, "high")
        self.length = count(length, "length")

    def _values(self, playing: Playing) -> Iterator[Any]:
        lows, highs = playing.numbers(self.low, "low"), playing.numbers(self.high, "high")
        for _ in passes(self.length):
            yield _between(playing, next(lows), next(highs))


class Brown(Pattern):
    """A random walk of `length` values, at most `step` apart, that bounces off `low` and `high`."""

    def __init__(self, low: Any = 0.0, high: Any = 1.0, step: Any = 0.125, length: float = math.inf) -> None:
        self.low = numeric(low, "low")
        self.high = numeric(high, "high")
        self.step = numeric(step, "step")
        self.length = count(length, "length")

    def _values(self, playing: Playing) -> Iterator[Any]:
        lows, highs = playing.numbers(self.low, "low"), playing.numbers(self.high, "high")
        steps = playing.numbers(self.step, "step")
        value = None
        for _ in passes(self.length):
            low, high = sorted((next(lows), next(highs)))
            step = next(steps)
            if not all(isinstance(limit, int) for limit in (low, high, step)):
                low, step = float(low), float(step)
            if value is None or low == high:
                value = _between(playing, low, high)
            else:
                moved, span = value + _between(playing, -step, step), high - low
                value = high - abs((moved - low) % (2 * span) - span)  # folded back between the limits
            yield value


def _between(playing: Playing, low: Any, high: Any) -> Any:
    if isinstance(low, int) and isinstance(high, int):
        return playing.random.randint(min(low, high), max(low, high))
    return playing.random.uniform(low, high)


class Seeded(Pattern):
    """A pattern with a seed of its own, so that every pass gives the same values in every performance."""

    def __init__(self, item: Any, seed: int | str = 0) -> None:
        if not isinstance(seed, str) and not (isinstance(seed, int) and abs(seed) <= LARGEST**2):
            raise PatternError(f"A pattern's seed cannot be {brief(seed)}; use a whole number or a word.")
        self.item = item
        self.seed = seed

    def _values(self, playing: Playing) -> Iterator[Any]:
        return iter(Playing(self.seed).embed(self.item))
