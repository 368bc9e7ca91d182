"""Seeded, composable streams of values, in the manner of SuperCollider's patterns.

A pattern is a recipe and holds no state. `take` and `stream` play it from the start:

    >>> (Sequence([1, Repeat(2, 2)], repeats=2) * 10).take(8)
    [10, 20, 20, 10, 20, 20]

Any parameter of a procedure or an effect accepts one.
"""

from bbcut.patterns.base import Pattern, PatternStream
from bbcut.patterns.chance import Balance, Brown, Markov, NoRepeat, Random, Seeded, Shuffle, Weighted, White
from bbcut.patterns.checks import PatternError
from bbcut.patterns.ordered import Euclidean, Geometric, Hold, Repeat, Sequence, Series

__all__ = [
    "Balance",
    "Brown",
    "Euclidean",
    "Geometric",
    "Hold",
    "Markov",
    "NoRepeat",
    "Pattern",
    "PatternError",
    "PatternStream",
    "Random",
    "Repeat",
    "Seeded",
    "Sequence",
    "Series",
    "Shuffle",
    "Weighted",
    "White",
]
