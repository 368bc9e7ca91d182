"""Sixteen bars from the built-in procedures: the loop, a build, a tape stop and the drop."""

from bbcut.generators import Cut, procedure
from bbcut.patterns import Series


@procedure(phrase_bars=16)
def arrangement(ctx):
    yield from ctx.play("straight", bars=2)
    yield from ctx.play("backbeat", bars=5, intensity=lambda inner: inner.bar % 16 / 7)
    yield from ctx.play("warp", beats=ctx.bars() - 2, plain_chance=Series(0.5, -0.25))
    yield Cut(2, 0, tape_stop=0.9)
    yield from ctx.play("partition", stutter_speed=2)
