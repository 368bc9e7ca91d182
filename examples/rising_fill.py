"""The jungle cutter, until a snare roll climbs an octave to end each phrase."""

from bbcut.generators import Block, Cut, Parameter, procedure


@procedure(Parameter("rise", 12.0, -24, 24, unit="semitones", help="How far the roll climbs"))
def rising_fill(ctx):
    yield from ctx.play("partition", beats=ctx.left - 2, max_repeats=3)
    snare = max(ctx.slices("snare"), key=lambda hit: hit.strength)
    rise = ctx["rise"]
    cuts = [Cut("1/6", pitch=rise * step / 11, gain=0.5 + step / 24) for step in range(12)]
    yield Block(cuts, snare, is_roll=True)
