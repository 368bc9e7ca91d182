"""Cutters that pick a size and then how often it repeats, and may end a phrase on a roll."""

import math
from collections.abc import Iterator
from fractions import Fraction

from bbcut.core.limits import MAX_SUBDIVISION
from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import MAX_BLOCK_CUTS, Block
from bbcut.generators.choosing import fitted, menu, pick_from
from bbcut.generators.context import Context
from bbcut.generators.declaring import JUMP_CHANCE, procedure
from bbcut.generators.lists import number_list

_ROLLS = (
    Parameter("roll_chance", 0.1, 0, 1, help="Chance that a roll ends the phrase, for each block near its end"),
    Parameter("roll_beats", Fraction(2), 0, 16, unit="beats", help="A roll may start with less than this left"),
    Parameter("roll_rate", 4.0, 1, 32, logarithmic=True, help="Cuts to a beat in a roll"),
    JUMP_CHANCE,
)
_HETEROGENEITIES = tuple(
    Parameter(f"{name}_heterogeneity", 0.5, 0, 10, help=f"Disorder of the {name}s; 0 is a fixed rota")
    for name in ("size", "repeat")
)


def _sizes(items: tuple[float, ...], weights: tuple[float, ...]) -> tuple[Parameter, ...]:
    return menu("size", items, weights, "Lengths that a cut may have", counts=False)


def _repeats(items: tuple[int, ...], weights: tuple[float, ...]) -> tuple[Parameter, ...]:
    return menu("repeat", items, weights, "Times that a cut may be heard in a row", counts=True)


def _fitting(size: Fraction, repeats: int, left: Fraction) -> Block:
    """Repeats that overrun are dropped. If that leaves one, it takes all the rest: the 2 of 3+3+2."""
    if size * repeats > left:
        repeats = left // size
        if repeats <= 1:
            return Block([left])
    return Block.repeat(size, repeats)


def _closing_roll(ctx: Context) -> Block | None:
    if ctx.left < ctx["roll_beats"] and ctx.chance(ctx["roll_chance"]):
        return Block.roll(ctx.left, max(1, round(ctx["roll_rate"] * ctx.left))).but(is_roll=True)
    return None


@procedure(
    Parameter("stutter_chance", 0.2, 0, 1, help="Chance that a stutter ends the phrase, for each block near its end"),
    Parameter("stutter_speed", 2, 1, 8, help="Cuts to a unit in a stutter"),
    Parameter("stutter_area", 0.5, 0, 4, unit="bars", help="A stutter may start with less than this left"),
    JUMP_CHANCE,
    Parameter("subdivision", 8, 2, MAX_SUBDIVISION, logarithmic=True, help="Units in a bar"),
    *_repeats((1, 2), (1, 1)),
    phrase_bars=3,
    anchor="phrase",
)
def classic(ctx: Context) -> Iterator[Block]:
    """The later form of the jungle cutter, with phrases of one length and faster stutters."""
    subdivision, phrase = ctx["subdivision"], ctx.phrase_index
    unit = ctx.metre.bar_length(ctx.bar) / subdivision
    while ctx.phrase_index == phrase:
        left = math.ceil(ctx.left / unit)
        if left < ctx["stutter_area"] * subdivision and ctx.chance(ctx["stutter_chance"]):
            speed = ctx["stutter_speed"]
            yield Block.repeat(unit / speed, min(left * speed, MAX_BLOCK_CUTS)).but(is_roll=True)
        else:
            size = min(ctx.pick(range(1, subdivision // 2 + 1, 2)), left - 1 + left % 2) * unit
            yield _fitting(size, pick_from(ctx, "repeat", size), ctx.left)


@procedure(*_ROLLS, *_sizes((1, 1.5), (1, 1)), *_repeats((1, 2), (1, 1)), anchor="phrase")
def choose_cut(ctx: Context) -> Iterator[Block]:
    """Picks a size from a list, then a number of repeats."""
    if roll := _closing_roll(ctx):
        yield roll
    else:
        size = min(to_beats(pick_from(ctx, "size")), ctx.left)
        yield _fitting(size, pick_from(ctx, "repeat", size), ctx.left)


def _balanced_block(ctx: Context, progress: float | None) -> Block:
    """With `progress`, the weights are that far towards their values at the phrase's end."""
    picked = []
    for name in ("size", "repeat"):
        items = ctx[f"{name}s"]
        weights = fitted(ctx[f"{name}_weights"], len(items))
        if progress is not None:
            ends = fitted(ctx[f"end_{name}_weights"], len(items))
            weights = [first + (last - first) * progress for first, last in zip(weights, ends, strict=True)]
        picked.append(ctx.balanced(name, items, weights, ctx[f"{name}_heterogeneity"]))
    return _fitting(min(to_beats(picked[0]), ctx.left), picked[1], ctx.left)


@procedure(
    *_ROLLS,
    *_HETEROGENEITIES,
    *_sizes((0.5, 1.5, 2.5), (0.35, 0.6, 0.05)),
    *_repeats((1, 2, 3), (0.6, 0.3, 0.1)),
    anchor="phrase",
)
def balanced(ctx: Context) -> Iterator[Block]:
    """Sizes and repeats by statistical balance, so that every few bars have the same mix."""
    yield _closing_roll(ctx) or _balanced_block(ctx, None)


@procedure(
    *_ROLLS,
    *_HETEROGENEITIES,
    *_sizes((0.5, 1.5, 2.5), (0, 0.6, 0.4)),
    *_repeats((1, 2, 3), (0.4, 0.4, 0.2)),
    number_list("end_size_weights", (0.5, 0.5, 0), 0, 1000, "The size weights, roll_beats before the phrase ends"),
    number_list("end_repeat_weights", (0.7, 0.3, 0), 0, 1000, "The repeat weights, roll_beats before the phrase ends"),
    roll_chance=0,
    anchor="phrase",
)
def balanced_drift(ctx: Context) -> Iterator[Block]:
    """Balanced choices whose weights drift from long cuts to short ones through each phrase."""
    span = ctx.phrase_length - ctx["roll_beats"]
    yield _closing_roll(ctx) or _balanced_block(ctx, float(ctx.position / span) if ctx.position < span else 1.0)
