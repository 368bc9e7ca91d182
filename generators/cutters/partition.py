"""The partition cutter of Nick Collins' "Algorithmic Composition Methods for Breakbeat Science", section 3."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from bbcut.core.limits import MAX_SUBDIVISION
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre
from bbcut.generators.blocks import Block, Cut
from bbcut.generators.choosing import choose, happens
from bbcut.generators.context import Context
from bbcut.generators.declaring import BALANCE, HETEROGENEITY, JUMP_CHANCE, phrased

_MAX_STUTTER_CUTS = 1024  # in a whole note


def _phrase(ctx: Context) -> Fraction:
    longest = ctx["max_phrase_bars"]
    return ctx.bars(choose(ctx, "bars", range(min(ctx["min_phrase_bars"], longest), longest + 1)))


@phrased(
    _phrase,
    Parameter("repeat_chance", 0.2, 0, 1, help="Chance that a stutter ends the phrase, for each block in its last bar"),
    Parameter("max_repeats", 2, 1, 8, help="Most times that one cut is heard in a row"),
    Parameter("stutter_speed", 1, 1, 8, help="Cuts to a unit in a stutter: 2 gives sixteenths, 4 thirty-seconds"),
    JUMP_CHANCE,
    Parameter("max_phrase_bars", 4, 1, 32, unit="bars", logarithmic=True, help="Longest phrase"),
    Parameter("large_first", 0.0, 0, 1, help="How strongly phrases begin with long cuts and end with short ones"),
    Parameter("wide", False, help="Allow cuts of one unit over half a bar: 5 as well as 1 and 3"),
    Parameter("ending_speed", 1, 1, 4, help="Divides the unit for blocks that start in a phrase's last bar"),
    Parameter("subdivision", 8, 2, MAX_SUBDIVISION, logarithmic=True, help="Units in a 4/4 bar"),
    Parameter("min_phrase_bars", 1, 1, 32, unit="bars", logarithmic=True, help="Shortest phrase"),
    BALANCE,
    HETEROGENEITY,
    ties=False,
    anchor="phrase",
)
def partition(ctx: Context) -> Iterator[Block]:
    """Collins' jungle cutter: odd-length cuts and repeats that resolve on the bar line, as in 3+3+2."""
    division = _common_division(ctx["subdivision"], ctx.metre)  # units in a whole note
    last_bar = ctx.metre.bar_at(ctx.beat + ctx.left - Fraction(1, 1024)) if len(ctx.metre.signatures) > 1 else 0
    bar_units = _units(ctx.metre.bar_length(last_bar), division)
    half_bar = bar_units // 2
    left = total = _units(ctx.left, division)
    is_ending = False
    while left:
        if left <= bar_units and not is_ending:
            speed, is_ending = ctx["ending_speed"], True
            division, total, bar_units = division * speed, total * speed, bar_units * speed
            left = _units(ctx.left, division)
        if left < bar_units and happens(ctx, "stutter", ctx["repeat_chance"]):
            speed = max(1, min(ctx["stutter_speed"], _MAX_STUTTER_CUTS // division))
            yield _block(1, division * speed, left * speed, True)
            return
        size = _odd_size(ctx, half_bar + ctx["wide"], 1 - left / total)
        while size > left:
            size -= 2
        repeats = choose(ctx, "repeats", range(1, ctx["max_repeats"] + 1))
        if size * repeats > left:
            size, repeats = left, 1  # the terminating segment
        left -= size * repeats
        yield _block(size, division, repeats, False)


def _units(beats: Fraction, division: int) -> int:
    """Units enough to cover some beats, worked out in integers for speed."""
    return -(-beats.numerator * division // (4 * beats.denominator))


def _odd_size(ctx: Context, largest: int, progress: float) -> int:
    sizes = range(1, max(largest, 1) + 1, 2)
    lean = 3 * ctx["large_first"] * (1 - 2 * progress)
    return choose(ctx, "size", sizes, [size**lean for size in sizes] if lean else None)


@lru_cache(maxsize=64)
def _common_division(subdivision: int, metre: Metre) -> int:
    """The subdivision, made finer if some bar would not hold a whole number of its units."""
    finer = subdivision * math.lcm(*(Fraction(subdivision * n, d).denominator for n, d in metre.signatures))
    return finer if finer <= MAX_SUBDIVISION else subdivision


@lru_cache(maxsize=256)
def _block(units: int, division: int, count: int, is_roll: bool) -> Block:
    return Block([Cut(Fraction(4 * units, division))] * count, is_roll=is_roll)
