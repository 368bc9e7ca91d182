"""Cutters that pick a block and then divide it."""

from collections.abc import Iterator
from fractions import Fraction

from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import Block
from bbcut.generators.choosing import menu, pick_from
from bbcut.generators.context import Context
from bbcut.generators.declaring import JUMP_CHANCE, procedure
from bbcut.generators.lists import number_list

_DIVIDING = (
    Parameter("fineness", 1.0, 0.125, 4, logarithmic=True, help="Multiplies the number of cuts in a block"),
    JUMP_CHANCE,
    *menu("size", (0.5, 1, 2), (0.5, 0.4, 0.1), "Lengths that a block may have", counts=False),
    number_list("counts", (), 1, 256, "Cuts in a block; if empty 4, 8 or 16, doubled from a beat up", whole=True),
)


def _size(ctx: Context) -> Fraction:
    return min(to_beats(pick_from(ctx, "size")), ctx.left)


def _count(ctx: Context, size: Fraction) -> int:
    counts = ctx.draw("counts", size) or ((4, 8, 16) if size < 1 else (8, 16, 32))
    return max(1, round(ctx.pick(counts) * ctx["fineness"]))


@procedure(*_DIVIDING, phrase_bars=3, anchor="phrase")
def choose_block(ctx: Context) -> Iterator[Block]:
    """Picks a block and splits it evenly: one buzz after another."""
    size = _size(ctx)
    yield Block.roll(size, _count(ctx, size)).but(is_roll=False)


@procedure(
    Parameter("plain_chance", 0.5, 0, 1, help="Chance that a block is one plain cut"),
    Parameter("even_chance", 0.7, 0, 1, help="Chance that a roll is even"),
    Parameter("slow_chance", 0.6, 0, 1, help="Chance that an uneven roll slows down instead of speeding up"),
    Parameter("ratio", 0.9, 0.5, 0.999, help="Length of each cut in a quickening roll, over that of the one before"),
    *_DIVIDING,
    phrase_bars=3,
    anchor="phrase",
)
def warp(ctx: Context) -> Iterator[Block]:
    """Plain cuts among rolls that speed up and slow down like a bouncing ball."""
    size = _size(ctx)
    if ctx.chance(ctx["plain_chance"]):
        yield Block([size])
    elif ctx.chance(ctx["even_chance"]):
        yield Block.roll(size, _count(ctx, size))
    else:
        yield Block.roll(size, _count(ctx, size), ratio=ctx["ratio"] ** (-1 if ctx.chance(ctx["slow_chance"]) else 1))
