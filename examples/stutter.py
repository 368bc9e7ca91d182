"""The loop, with the odd beat broken into a roll.

bbcut render --script examples/stutter.py --set chance=0.5 -o stutter.wav
"""

from bbcut.generators import Block, Cut, Parameter, procedure


@procedure(
    Parameter("chance", 0.3, 0, 1, help="How often a beat stutters"),
    Parameter("cuts", 4, 2, 16, help="Cuts in a stutter"),
)
def stutter(ctx):
    if ctx.chance(ctx["chance"]):
        yield Block.roll(1, ctx["cuts"])
    else:
        yield Cut(1)
