"""A drum machine on the break's own kit, with the kicks and hats spread by Euclid's algorithm."""

from bbcut.generators import Block, Cut, Parameter, procedure
from bbcut.patterns import Euclidean


def row(drum, steps, gain=1.0):
    return [Cut(0.25, drum=drum, gain=gain) if step else Cut.rest(0.25) for step in steps]


@procedure(
    Parameter("kicks", 5, 0, 16, help="Kicks in a bar"),
    Parameter("hats", 11, 0, 16, help="Hats in a bar"),
    plays_drums=True,
    swing=0.29,
)
def euclid(ctx):
    yield Block.together(
        row("kick", Euclidean(ctx["kicks"], 16).take(16)),
        row("snare", Euclidean(2, 16, offset=4).take(16)),
        row("hat", Euclidean(ctx["hats"], 16).take(16), gain=0.6),
    )
