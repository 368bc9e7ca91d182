"""Choices that several procedures make in the same way."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

from bbcut.core.parameters import Parameter
from bbcut.generators.context import Context
from bbcut.generators.lists import number_list

T = TypeVar("T")
Menu = tuple[Parameter, Parameter]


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


def menu(name: str, items: tuple[float, ...], weights: tuple[float, ...], help: str, *, counts: bool) -> Menu:
    """A list of lengths in beats or of counts, and a list of weights to pick from it by."""
    low, high, unit = (1, 256, "") if counts else (1 / 32, 64, "beats")
    return (
        number_list(f"{name}s", items, low, high, help, whole=counts, unit=unit),
        number_list(f"{name}_weights", weights, 0, 1000, f"How often each of the {name}s is picked"),
    )


def pick_from(ctx: Context, name: str, *details: Any) -> Any:
    """One item of a `menu`. A pattern or a function in the list's place gives the item itself."""
    items = ctx.draw(f"{name}s", *details)
    return ctx.pick(items, fitted(ctx[f"{name}_weights"], len(items)))


def shuffled(ctx: Context, items: Sequence[T], probability: float) -> list[T]:
    """The items, in a random order with some probability."""
    return ctx.random.sample(items, len(items)) if ctx.chance(probability) else list(items)
