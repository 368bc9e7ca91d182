"""Busy sixteenths and written fills, in the manner of drill and bass."""

from collections.abc import Iterator
from fractions import Fraction

from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import EIGHTH, SIXTEENTH, Block
from bbcut.generators.choosing import shuffled
from bbcut.generators.context import Context
from bbcut.generators.cutters.figures import motif_list
from bbcut.generators.declaring import JUMP_CHANCE, phrased
from bbcut.generators.lists import number_list

# One bar each. A block is written as the length of its cuts, times their number.
_WRITTEN = (
    "3/4*2 1/4*2 1/2*2 1/8*8",
    "1*1 1/3*3 1/6*6 1/4*4",
    "1/2*2 1/5*5 1/2*1 1/4*2 1/10*10",
    "3/8*4 1/2*1 1/7*7 1/4*4",
    "1/4*3 1/4*3 1/4*3 1/4*3 1/12*12",
    "3/2*1 1/6*3 3/4*2 1/16*8",
    "1/2*1 1/8*4 2/3*3 1/8*4 1/6*3",
    "1/3*3 1/4*4 1/5*5 1/7*7",
    "1/8*6 3/4*1 1/8*6 3/4*1 1/2*2",
    "1*1 2/5*5 1/4*2 1/14*7",
    "3/4*1 1/16*4 1/2*3 1/6*3 1/3*3",
    "2/7*7 1/2*1 1/4*2 3/8*2 1/8*2",
    "1/12*6 1/2*1 1/6*6 1/4*4 1*1",
)


def _read_fill(text: str) -> tuple[tuple[Fraction, ...], ...]:
    blocks = [block.split("*") for block in text.split()]
    return tuple((Fraction(size),) * int(count) for size, count in blocks)


FILLS = tuple(map(_read_fill, _WRITTEN))


@phrased(
    Context.bars,
    Parameter("activity", 0.1, 0, 1, help="How often a block is cut into sixteenths"),
    Parameter("fill_every", 4, 1, 16, unit="bars", help="How often a bar is a fill"),
    Parameter("fill_scramble", 0.0, 0, 1, help="Chance that a fill's blocks are shuffled"),
    JUMP_CHANCE,
    number_list("weights", (0, 0.3, 0, 0.5, 0.7, 0.8, 0.9, 0.6), 0, 1, "Multiplies activity at each eighth of the bar"),
    motif_list("fills", (), "Replaces the built-in fills"),
)
def pusher(ctx: Context) -> Iterator[Block]:
    """Eighths that break into sixteenths, with a tuplet fill every few bars."""
    if ctx.left <= 4 and (ctx.bar + 1) % ctx["fill_every"] == 0:
        fill = shuffled(ctx, ctx.pick(ctx["fills"] or FILLS), ctx["fill_scramble"])
        yield from ctx.until_phrase_ends(Block(cuts, is_roll=len(cuts) > 2) for cuts in fill)
        return
    eighth, weights = ctx.beat_in_bar // EIGHTH, ctx["weights"]
    eighths = 1 if eighth % 2 else ctx.pick((1, 2))
    is_busy = ctx.chance(ctx["activity"] * weights[eighth % len(weights)])
    yield Block.repeat(SIXTEENTH, 2 * eighths) if is_busy else Block.repeat(EIGHTH, eighths)
