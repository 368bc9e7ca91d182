"""Cutters that play written figures: proportions, timelines and motifs."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import cycle

from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import Block, divided
from bbcut.generators.choosing import fitted, shuffled
from bbcut.generators.context import Context
from bbcut.generators.declaring import JUMP_CHANCE, procedure
from bbcut.generators.lists import COMMAS, Numbers, entries, number_list

Motif = tuple[tuple[float, ...], ...]  # blocks of cut lengths

_LENGTHS = Numbers(1 / 64, 64)


def _parse_motif(value: object) -> Motif:
    if isinstance(value, str):
        value = [[int(size)] * int(times or 1) for size, times in re.findall("([1-9])(?:[rR]([1-9]))?", value)]
    return tuple(_LENGTHS(block) for block in entries(value))


def _parse_motifs(allow_empty: bool, value: object) -> tuple[Motif, ...]:
    given = entries(value, separator=COMMAS, allow_empty=allow_empty)
    # Shorthand with no letters, such as 332, arrives from the command line as a number.
    return tuple(_parse_motif(str(motif) if isinstance(motif, int) else motif) for motif in given)


def motif_list(name: str, default: tuple[Motif, ...], help: str) -> Parameter:
    """A parameter that holds motifs. It may be empty only if its default is."""
    form = "a list of motifs, each a list of blocks of lengths such as [[1.5, 1.5], [1]], or shorthand such as '3r2 2'"
    return Parameter(name, default, help=help, parse=partial(_parse_motifs, not default), form=form)


@procedure(
    Parameter("shuffle", 0.0, 0, 1, help="Chance that a block's cuts are shuffled"),
    JUMP_CHANCE,
    number_list("proportions", (0.5, 0.25, 0.25), 0.01, 100, "Divide the phrase into blocks, and each block into cuts"),
    number_list("order", (), 0, 1023, "Rearranges a block's cuts, which count from 0", whole=True),
    phrase_bars=2,
    anchor="phrase",
)
def cage(ctx: Context) -> Iterator[Block]:
    """John Cage's square-root form: each block is divided as the whole phrase is."""
    proportions = ctx["proportions"]
    for length in ctx.until_phrase_ends(divided(ctx.left, proportions)):
        parts = [proportions[index % len(proportions)] for index in ctx["order"]] or proportions
        yield Block(divided(length, shuffled(ctx, parts, ctx["shuffle"])))


@procedure(
    JUMP_CHANCE,
    Parameter("freeze", False, help="Play the last phrase's blocks again"),
    number_list("timeline", (3, 3, 2), 0.01, 100, "The blocks of a phrase, in proportion"),
    number_list("cuts", (1,), 0.01, 100, "The cuts of a block, in proportion"),
    phrase_bars=1,
)
def timeline(ctx: Context) -> Iterator[Block]:
    """An additive metre such as 3+3+2, scaled to the phrase."""
    blocks: list[Block] = []
    while True:
        if not (ctx["freeze"] and blocks):
            lengths = divided(ctx.left, ctx["timeline"])
            blocks = [Block(divided(length, ctx.draw("cuts", length, index))) for index, length in enumerate(lengths)]
        yield from ctx.until_phrase_ends(cycle(blocks))


@procedure(
    JUMP_CHANCE,
    Parameter("scale", Fraction(1), 0.125, 4, help="Multiplies the lengths: at 0.5, shorthand counts in eighths"),
    motif_list("motifs", (((1.5, 1.5), (1.0,)),), "The motifs to pick from"),
    number_list("weights", (), 0, 1000, "How often each motif is picked"),
    number_list("choice", (), 0, 1023, "If given, only these motifs are picked, counting from 0", whole=True),
    phrase_bars=2,
    anchor="phrase",
)
def motif(ctx: Context) -> Iterator[Block]:
    """Strings together motifs of your own."""
    motifs, choice, scale = ctx["motifs"], ctx["choice"], ctx["scale"]
    picked = motifs[ctx.pick(choice) % len(motifs)] if choice else ctx.pick(motifs, fitted(ctx["weights"], len(motifs)))
    for lengths in ctx.until_phrase_ends(picked):
        yield Block([to_beats(length) * scale for length in lengths])
