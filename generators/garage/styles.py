"""Beats to morph towards, and the one learnt from the break."""

import math
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from bbcut.core.events import DRUMS
from bbcut.generators.blocks import SIXTEENTH
from bbcut.generators.context import Context
from bbcut.generators.timing import STRAIGHT, SWING, break_groove, sixteenth_of


class Style(NamedTuple):
    """A beat, in the forms that both generators need."""

    bars: Mapping[str, tuple[str, ...]]  # for each drum, equally likely bars: a 1 or 0 for each sixteenth
    tables: Mapping[str, tuple[float, ...]]  # the same as a probability for each sixteenth
    swing: float
    gains: Mapping[str, tuple[float, ...]]  # for each sixteenth; empty unless learnt


def _style(bars: Mapping[str, tuple[str, ...]], swing: float, gains: Mapping[str, tuple[float, ...]]) -> Style:
    tables = {
        drum: tuple(step.count("1") / len(step) for step in zip(*rows, strict=True)) for drum, rows in bars.items()
    }
    return Style(bars, tables, swing, gains)


def _written(*, swing: float = STRAIGHT, **drums: str) -> Style:
    return _style({drum: tuple(rows.split()) for drum, rows in drums.items()}, swing, {})


STYLES = {
    "techno": _written(
        kick="1000100010001000",
        snare="0000100000001000",
        hat="0010001000100010 0010001000100011 0011001000110010",
    ),
    "two-step": _written(
        kick="1000000000100000",
        snare="0000100000001000 0000100101001000 0000100000001001",
        hat="1010101010101010",
    ),
    "half-time": _written(
        kick="1000000000000000 1001000000000010 1000001000000000",
        snare="0000000010000000",
        hat="1010101010101010 1010101110101011",
        swing=0.29,
    ),
    "electro": _written(
        kick="1000001000000000 1000001000100100",
        snare="0000100000001000",
        hat="1011101110111011 1011101110111111",
    ),
}


def learn_style(ctx: Context) -> Style:
    """The break's own beat: where each drum falls bar by bar, how hard, and with what swing."""
    total = max(1, round(ctx.source.beats / SIXTEENTH))
    width = math.ceil(ctx.metre.bar_length(0) / SIXTEENTH)
    if total % width:  # the break is in another metre
        width = 16 if total % 16 == 0 else total
    bars, gains = {}, {}
    for drum in DRUMS:
        strengths = [0.0] * total
        for piece in ctx.slices(drum):
            step = sixteenth_of(piece) % total
            strengths[step] = max(strengths[step], piece.strength, 1e-3)
        struck = "".join("1" if strength else "0" for strength in strengths)
        bars[drum] = tuple(struck[start : start + width] for start in range(0, total, width))
        hardest = max(strengths)
        # A slice's strength belongs to all the drums in it, so it is only a rough guide: halve its range in dB.
        gains[drum] = tuple(math.sqrt(max(strengths[step::width]) / hardest) for step in range(width))
    delays = break_groove(ctx.source)
    late = [delay for delay in delays[1::2] if delay] or [0.0]
    on_time = [delay for delay in delays[::2] if delay] or [0.0]
    swing = STRAIGHT + median(late) - median(on_time) if any(late) else STRAIGHT
    return _style(bars, SWING.check(round(swing, 3), clamp=True), gains)
