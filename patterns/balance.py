"""Charles Ames' statistical balance: a weighted choice that corrects its own short-term bias."""

import math
import random
from collections.abc import Sequence

_LEAST_WEIGHT = 1e-5


class Balancer:
    """Keeps a tally for each state. The weights may change between draws, and may be zero."""

    def __init__(self, source: random.Random) -> None:
        self._random = source
        self._tallies: list[float] = []

    def draw(self, weights: Sequence[float], heterogeneity: float, accent: float = 1.0) -> int:
        """The index of the state most overdue. Heterogeneity 0 is a fixed rota; large values near plain chance."""
        tallies = self._tallies
        if len(tallies) != len(weights):
            tallies[:] = [0.0] * len(weights)
        total = math.fsum(weights)
        shares = {state: weight / total for state, weight in enumerate(weights) if weight / total >= _LEAST_WEIGHT}
        winner = min(
            shares, key=lambda state: tallies[state] + (accent + heterogeneity * self._random.random()) / shares[state]
        )
        increment = accent / shares[winner]
        tallies[winner] += increment
        # The tallies stay centred, so that a state which has sat out comes back with no backlog.
        for state in shares:
            tallies[state] -= increment / len(shares)
        return winner
