"""A cutter that knows its drums: whatever else happens, a kick is on the one and a snare on each backbeat."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from bbcut.core.breaks import Slice
from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import BEAT, EIGHTH, SIXTEENTH, ZERO, Block, Cut
from bbcut.generators.context import Context
from bbcut.generators.declaring import declared_phrase, phrased
from bbcut.generators.timing import SWING

_ACCENT = 0.5  # of a drum's hardest hit; softer ones are ghost notes, which cannot carry the beat


class _Hits(NamedTuple):
    """The break's accented kicks and snares, by beat."""

    kick: dict[Fraction, Slice]
    snare: dict[Fraction, Slice]


def _any(ctx: Context, hits: dict[Fraction, Slice]) -> Slice:
    return ctx.pick(list(hits.values()))


def _jump(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    """Restart from a kick, off the beat as often as not: the heart of jungle."""
    return Block([min(room, EIGHTH * ctx.pick((1, 2, 3)))], _any(ctx, hits.kick))


def _early_snare(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    return Block([Cut(min(room, SIXTEENTH * ctx.pick((2, 2, 3))), gain=0.8)], _any(ctx, hits.snare))


def _double(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    size = ctx.pick([size for size in (SIXTEENTH, EIGHTH, 3 * SIXTEENTH) if 2 * size <= room] or [room / 2])
    return Block.repeat(size, 2, _any(ctx, ctx.pick(hits)))


def _roll(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    length = min(room, EIGHTH * ctx.pick((1, 2)))
    return _swelling(Block.roll(length, math.ceil(length * ctx.pick((4, 6, 8))), _any(ctx, hits.snare)), 0)


def _reverse(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    return Block([Cut(min(room, EIGHTH), reverse=True, gain=0.8)], _any(ctx, hits.snare))


def _gap(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    return Block([Cut.rest(min(room, SIXTEENTH * ctx.pick((1, 2))))])


def _stretch(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    return Block([Cut(min(room, BEAT), stretch=ctx.pick((2, 3, 4)), gain=0.8)], _any(ctx, hits.snare))


def _buzz(ctx: Context, hits: _Hits, room: Fraction) -> Block:
    length, ratio = min(room, BEAT), ctx.pick((0.85, 1, 1 / 0.85))
    roll = Block.roll(length, math.ceil(length * ctx.pick((12, 16))), _any(ctx, ctx.pick(hits)), ratio=ratio)
    return _swelling(roll, ctx.pick((-12, -5, 7, 12)))


def _swelling(roll: Block, semitones: float) -> Block:
    shares = [index / len(roll.cuts) for index in range(len(roll.cuts))]
    cuts = [cut.but(gain=0.55 + 0.35 * at, pitch=semitones * at) for cut, at in zip(roll.cuts, shares, strict=True)]
    return Block(cuts, roll.source, is_roll=roll.is_roll)


# Each move, the intensity above which it appears, and how fast its weight grows from there.
_MOVES: tuple[tuple[Callable[[Context, _Hits, Fraction], Block], float, float], ...] = (
    (_jump, -1.0, 1.0),
    (_early_snare, -0.5, 0.8),
    (_double, 0.1, 2.0),
    (_roll, 0.3, 3.0),
    (_reverse, 0.45, 2.0),
    (_gap, 0.55, 1.0),
    (_stretch, 0.6, 2.5),
    (_buzz, 0.7, 10.0),
)


@phrased(
    declared_phrase,
    Parameter("intensity", 0.4, 0, 1, help="From the plain loop, through edits and rolls, to mayhem"),
    Parameter("build", 0.5, 0, 1, help="How much wilder the last bar of a phrase is"),
    SWING,
    reads=False,
)
def backbeat(ctx: Context) -> Iterator[Block]:
    """Drum-aware cutting that keeps a kick on the one and the snare on the backbeat."""
    hits = _Hits(_accents(ctx, "kick"), _accents(ctx, "snare"))
    places = {beat % 4 for beat in hits.snare}
    is_half_time = 2 in places and not places & {1, 3}
    while True:
        now, intensity = ctx.beat_in_bar, ctx["intensity"]
        bar_left, room, plain, is_anchor = _place_in_bar(now, ctx.metre.bar_length(ctx.bar), is_half_time)
        if ctx.left <= bar_left:
            room, plain = min(room, ctx.left), min(plain, ctx.left)
            intensity += ctx["build"] * intensity * (1 - intensity) * 2 * now / (now + bar_left)
        if intensity and is_anchor:
            wanted = hits.snare if now else hits.kick
            is_there = ctx.beat % ctx.source.beats in wanted
            length = min(plain, SIXTEENTH) if ctx.chance(intensity - 0.7) else plain
            yield Block([length], None if is_there else _any(ctx, wanted))
        elif ctx.chance(intensity):
            weights = [max(intensity - least, 0) * growth for _, least, growth in _MOVES]
            move, _, _ = ctx.pick(_MOVES, weights)
            yield move(ctx, hits, room)
        else:
            yield Block([plain])


@lru_cache(maxsize=256)
def _place_in_bar(now: Fraction, bar_length: Fraction, is_half_time: bool) -> tuple[Fraction, Fraction, Fraction, bool]:
    """The beats to the bar line, to the next backbeat and to the next eighth, and whether a drum must fall now."""
    backbeats = range(2, math.ceil(bar_length), 4) if is_half_time else range(1, math.ceil(bar_length), 2)
    room = next((beat - now for beat in backbeats if beat > now), bar_length - now)
    return bar_length - now, room, min(room, EIGHTH - now % EIGHTH), now == 0 or now in backbeats


def _accents(ctx: Context, drum: str) -> dict[Fraction, Slice]:
    """A drum's hard hits. Those that it shares with the other drum count only if it has no others."""
    found = ctx.slices(drum)
    least = _ACCENT * max(piece.strength for piece in found)
    hard = [piece for piece in found if piece.strength >= least]
    other = "snare" if drum == "kick" else "kick"
    usual = (ZERO,) if drum == "kick" else (1, 3)
    clean = [piece for piece in hard if other not in piece.drums or piece.beat % 4 in usual]
    return {piece.beat % ctx.source.beats: piece for piece in clean or hard}
