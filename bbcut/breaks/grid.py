"""Placing a drummer's hits on the bar's grid."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction

_TRIPLET_BEATS = 0.035  # how near to a triplet a hit must be to be read as one
_MAX_DEVIATION_BEATS = 0.1  # past this a hit is not a late or early sixteenth; heavy swing is 0.083


def grid_positions(played: Sequence[float], strengths: Sequence[float], loop_beats: Fraction) -> list[Fraction]:
    """A place for each hit, given in beats and in order: a sixteenth, or a triplet or a finer one where needed.

    The places rise strictly and lie inside the loop. Where two hits want one place, the stronger has it.
    """
    triplet_beats = _triplet_beats(played)
    placed: list[int] = []
    places: dict[int, Fraction] = {}
    for index in sorted(range(len(played)), key=lambda index: -strengths[index]):
        at = bisect_left(placed, index)
        low = places[placed[at - 1]] if at else None
        high = places[placed[at]] if at < len(placed) else loop_beats
        room_before = index - (placed[at - 1] if at else -1) > 1
        steps = 3 if math.floor(played[index] + 0.125) in triplet_beats else 4
        places[index] = _place(played[index], steps, Fraction(0) if low is None and room_before else low, high)
        placed.insert(at, index)
    return [places[index] for index in range(len(played))]


def _place(played: float, steps: int, low: Fraction | None, high: Fraction) -> Fraction:
    """The coarsest grid point near `played` that lies strictly between its neighbours' places."""
    for finer in (1, 2, 4, 8):
        place = Fraction(max(0, round(played * steps * finer)), steps * finer)
        if (low is None or low < place) and place < high and abs(place - played) <= _MAX_DEVIATION_BEATS:
            return place
    return Fraction(0) if low is None else (low + high) / 2


def _triplet_beats(played: Sequence[float]) -> set[int]:
    """The beats with a hit two thirds of the way through and none half way.

    A hit at one third alone proves nothing, as that is also where a swung sixteenth falls.
    """

    def beats_with(share: float, tolerance: float) -> set[int]:
        return {math.floor(beat) for beat in played if abs(beat % 1 - share) <= tolerance}

    return beats_with(2 / 3, _TRIPLET_BEATS) - beats_with(1 / 2, 2 * _TRIPLET_BEATS)
