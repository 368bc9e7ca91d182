"""Patterns in a script: lengths from a Markov chain, and a reading place that walks about the break."""

from bbcut.generators import Cut, procedure
from bbcut.patterns import Brown, Markov


@procedure
def wanderer(ctx):
    lengths = ctx.stream(Markov([1.5, 0.5, 0.25], [[2, 2, 1], [3, 1, 1], [1, 0, 3]]))
    places = ctx.stream(Brown(0, 15, step=3) / 2)
    while True:
        on_the_one = ctx.position == 0
        yield Cut(next(lengths), 0 if on_the_one else next(places))
