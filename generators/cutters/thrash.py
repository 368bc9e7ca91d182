"""Metal drumming on the break's kick and snare."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import cycle
from typing import NamedTuple

from bbcut.core.breaks import Slice
from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import Block, Cut, divided
from bbcut.generators.context import Context
from bbcut.generators.declaring import declared_phrase, phrased
from bbcut.generators.lists import MAX_ENTRIES, number_list, text_list

_ACCENT = 1.1
_STEP = re.compile(r"([ks])([0-9./]+)(?:(r)|x([1-9][0-9]?))?(?:d([0-9.]+))?(?:g([0-9.]+))?")
_RIFFS = (
    "k1/2x2 s1/2 k1/2 s1/2 k1/2r s1/2 k1/2x2 s1/2g0.9",  # skank
    "k1/4 s1/4d0.8 k1/4 s1/4d0.8 k1/4 s1/4d0.8 k1/2x4",  # blast
    "k1/2 k1/2x2 s1/2g0.9 k1/2x2 k1/2 k1/2x2 s1r",  # gallop
    "k1x6d0.7 s3/4g0.9 k3/4r s1/2 k1/2x4 s1/2x2",  # breakdown
)


class _Step(NamedTuple):
    is_kick: bool
    length: Fraction
    hits: int  # 0 for a roll
    duty: float
    gain: float


@lru_cache(maxsize=256)
def _read_riff(text: str) -> tuple[_Step, ...]:
    steps = []
    for word in text.lower().split():
        match = _STEP.fullmatch(word)
        if not match or not Fraction(1, 32) <= (length := to_beats(match[2])) <= 64:
            raise ValueError
        hits = 0 if match[3] else int(match[4] or 1)
        duty, gain = float(match[5] or 1), float(match[6] or 0.8)
        if not (0 < duty <= 8 and gain <= 4):
            raise ValueError
        steps.append(_Step(match[1] == "k", length, hits, duty, gain))
    if not 0 < len(steps) <= MAX_ENTRIES:
        raise ValueError
    return tuple(steps)


def _place(ctx: Context, drum: str) -> float | Slice:
    given: tuple[float, ...] = ctx[f"{drum}_at"]
    if given:
        return ctx.pick(given)
    other = "snare" if drum == "kick" else "kick"
    return max(ctx.slices(drum), key=lambda piece: piece.strength * (0.5 if other in piece.drums else 1))


def _block(ctx: Context, step: _Step, source: float | Slice) -> Block:
    lengths = divided(step.length, [1] * step.hits or ctx["roll_shape"])
    cuts = [Cut(one, duty=step.duty, gain=step.gain * (1 if at else _ACCENT)) for at, one in enumerate(lengths)]
    return Block(cuts, source, is_roll=len(cuts) > 1)


@phrased(
    declared_phrase,
    Parameter("riff", 0, 0, 15, help="Which riff plays, from 0; past the last it wraps round"),
    Parameter("shuffles", 1, 0, 16, help="Pairs of steps that trade places in each phrase"),
    Parameter("fill_chance", 0.125, 0, 1, help="Chance that kick and snare are exchanged for a phrase"),
    Parameter("stop_chance", 0.125, 0, 1, help="Chance that a block is muted, at most once in a phrase"),
    text_list(
        "riffs",
        _RIFFS,
        _read_riff,
        "The riffs",
        "a list of riffs such as 'k1/2 s1/2x2 k1r s1d0.5g0.9': k or s, beats, then r or xN, duty and gain if wanted",
    ),
    number_list("roll_shape", (0.34, 0.33, 0.33), 0.01, 100, "The cuts of a roll, in proportion"),
    *(
        number_list(f"{drum}_at", (), 0, 8192, f"Where to read the {drum}; if empty, the hardest one", unit="beats")
        for drum in ("kick", "snare")
    ),
    reads=False,
    phrase_bars=1,
)
def thrash(ctx: Context) -> Iterator[Block]:
    """Thrash-metal riffs played on the break's kick and snare."""
    index = 0
    while True:
        riffs = ctx["riffs"]
        index = ctx.draw("riff", index, len(riffs)) % len(riffs)
        steps = list(_read_riff(riffs[index]))
        for _ in range(ctx["shuffles"] if len(steps) > 1 else 0):
            one, other = ctx.random.sample(range(len(steps)), 2)
            steps[one], steps[other] = steps[other], steps[one]
        kick, snare = _place(ctx, "kick"), _place(ctx, "snare")
        is_fill, has_stopped = ctx.chance(ctx["fill_chance"]), False
        for step in ctx.until_phrase_ends(cycle(steps)):
            stops = not has_stopped and ctx.chance(ctx["stop_chance"])
            has_stopped |= stops
            if stops or step.length > ctx.left:
                yield Block([Cut.rest(step.length)])
            else:
                yield _block(ctx, step, kick if step.is_kick != is_fill else snare)
