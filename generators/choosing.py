"""Choices that several procedures make in the same way."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

from bbcut.generators.context import Context

T = TypeVar("T")


def choose(ctx: Context, key: Hashable, items: Sequence[T], weights: Sequence[float] | None = None) -> T:
    """One of the items: by statistical balance if the procedure's `balance` is on, or else by plain chance."""
    if ctx["balance"]:
        return ctx.balanced(key, items, weights or [1.0] * len(items), ctx["heterogeneity"])
    return ctx.pick(items, weights)


def happens(ctx: Context, key: Hashable, probability: float) -> bool:
    """Yes or no, chosen in the same way."""
    if ctx["balance"]:
        return ctx.balanced(key, (True, False), (probability, 1 - probability), ctx["heterogeneity"])
    return ctx.chance(probability)


def fitted(weights: Sequence[float], count: int) -> list[float]:
    """One weight for each of `count` items. Missing ones are 1, and if all are 0 they count alike."""
    found = [*weights[:count], *[1.0] * (count - len(weights))]
    return found if any(found) else [1.0] * count
