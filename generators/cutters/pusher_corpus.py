"""A cutter that borrows its rhythms from a corpus of bars, played loosely and not on a grid."""

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise

from bbcut.core.breaks import Break
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.time import to_beats
from bbcut.generators.blocks import ZERO, Block, Cut
from bbcut.generators.choosing import shuffled
from bbcut.generators.context import Context
from bbcut.generators.declaring import JUMP_CHANCE, phrased
from bbcut.generators.lists import COMMAS, Numbers, entries, number_list

Corpus = Sequence[Sequence[float]]  # for each bar, its onsets in beats

_LATE_START = Fraction(1, 40)  # a first onset later than this leaves a rest before it
# Onsets within one beat, in twenty-fourths, the plainest first.
_FIGURES = (
    *((0, 12), (0,), (0, 18), (0, 12, 18), (0, 6, 12), (0, 6, 18), (6, 12), (12, 18)),
    *((0, 6, 12, 18), (0, 8, 16), (0, 3, 6, 12), (0, 12, 16, 20), (0, 12, 15, 18, 21), (0, 4, 8, 12, 16, 20)),
)


@cache
def built_in_corpus() -> Corpus:
    """160 bars, always the same: figures that get busier through the bar, with a player's small errors."""
    dice = random.Random(1996).random
    bars = []
    for _ in range(160):
        onsets = []
        for beat in range(4):
            figure = _FIGURES[int(dice() * len(_FIGURES) * (0.55 + 0.15 * beat))]
            onsets += [round(abs(beat + place / 24 + 0.02 * (dice() - dice())), 3) for place in figure]
        bars.append(onsets)
    return bars


def _bars_of(source: Break, bar_length: Fraction) -> Corpus:
    bars: list[list[float]] = [[] for _ in range(math.ceil(source.beats / bar_length))]
    for piece in source.slices:
        bar, beat = divmod(piece.beat % source.beats, bar_length)
        bars[bar].append(max(beat + piece.deviation_beats, 0))
    return [bar or [0] for bar in bars]


def _parse_corpus(value: object) -> str | Corpus:
    if isinstance(value, str) and (name := plain_name(value).replace("_", "-")) in ("built-in", "break"):
        return name
    bars = entries(value, separator=COMMAS)
    is_one_bar = all(isinstance(onset, int | float) for onset in bars)
    return tuple(Numbers(0, 128)(bar) for bar in ((bars,) if is_one_bar else bars))


def _bar_blocks(ctx: Context, bar: Sequence[float]) -> list[Block]:
    grid = ctx["quantise"]
    rounded = {round(onset / grid) * grid if grid else to_beats(round(onset, 3)) for onset in bar}
    onsets = sorted(onset for onset in rounded if onset < ctx.left) or [ctx.left]
    if onsets[0] <= _LATE_START:
        onsets[0] = ZERO
    blocks = [Block([Cut.rest(onsets[0])])] if onsets[0] else []
    gaps = [end - start for start, end in pairwise([*onsets, ctx.left]) if end > start]
    while gaps:
        sizes = ctx.draw("groups", len(gaps))
        size = ctx.pick(sizes) if sizes else 1
        while not sizes and size < len(gaps) and not ctx.chance(ctx["split_chance"]):
            size += 1
        blocks.append(Block(gaps[:size]))
        del gaps[:size]
    return shuffled(ctx, blocks, ctx["scramble"])


@phrased(
    Context.bars,
    Parameter("split_chance", 0.5, 0, 1, help="Chance that a cut starts a new block instead of repeating the last"),
    Parameter("scramble", 0.0, 0, 1, help="Chance that a bar's blocks are shuffled"),
    Parameter("quantise", Fraction(0), 0, 1, unit="beats", help="The grid that onsets move to; 0 leaves them alone"),
    JUMP_CHANCE,
    Parameter(
        "corpus",
        "built-in",
        help="The bars to draw on; break takes the loaded break's own onsets",
        parse=_parse_corpus,
        form="built-in, break, or a list of bars, each a list of onsets in beats",
    ),
    number_list("choice", (), 0, 1023, "If given, only these bars are picked, counting from 0", whole=True),
    number_list("groups", (), 1, 256, "If given, the numbers of cuts that a block may have", whole=True),
)
def pusher_corpus(ctx: Context) -> Iterator[Block]:
    """Cuts on the unquantised onsets of a bar from a corpus."""
    own = _bars_of(ctx.source, ctx.metre.bar_length(ctx.bar))
    while True:
        given, choice = ctx["corpus"], ctx["choice"]
        corpus = built_in_corpus() if given == "built-in" else given
        if given == "break":
            corpus = own
        bar = corpus[ctx.pick(choice) % len(corpus)] if choice else ctx.pick(corpus)
        yield from ctx.until_phrase_ends(_bar_blocks(ctx, bar))
