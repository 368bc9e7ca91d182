"""Moves each cut from its grid point to the drummer's real hit."""

from bisect import bisect_left, bisect_right
from fractions import Fraction

from bbcut.core.breaks import Break

_REACH_BEATS = 0.1  # under half a sixteenth, so a hit is never taken from the next grid point
_FINE_REACH_BEATS = 0.05  # for places between the sixteenths
_MOST_DRIFT_BEATS = 1 / 8  # a wandering drummer is left alone until this far from the beat
_ATTACK_SECONDS = 0.001  # from the start of a slice


class Placer:
    """Finds places in one break."""

    def __init__(self, source: Break) -> None:
        self._seconds = source.seconds
        self._beats, self._whole_beats = source.beats, int(source.beats)
        self.beat_seconds = source.seconds / float(source.beats)
        self._grid_seconds = [*(source.beat_seconds or (0.0,)), source.seconds]
        self._grid_beats = [*range(len(self._grid_seconds) - 1), float(source.beats)]
        self._starts = [piece.start_seconds for piece in source.slices]
        # A flam starts with its first stroke.
        hits = reversed(source.slices)
        self._hit_on = {(piece.beat % source.beats).as_integer_ratio(): piece.start_seconds for piece in hits}

    def on_grid(self, beat: Fraction) -> float:
        """Where a beat of the break falls, in seconds."""
        top, bottom = self._within(beat)
        place = top / bottom
        index = min(bisect_right(self._grid_beats, place), len(self._grid_beats) - 1)
        (first, last), (start, end) = self._grid_beats[index - 1 : index + 1], self._grid_seconds[index - 1 : index + 1]
        return start + (end - start) * (place - first) / (last - first)

    def at_hit(self, beat: Fraction) -> float:
        """Just before the attack that belongs to a beat, or the beat's own place if there is none."""
        if (start := self._hit_on.get(self._within(beat))) is not None:
            return start
        seconds = self.on_grid(beat)
        index = bisect_left(self._starts, seconds)
        near = self._starts[max(index - 1, 0) : index + 1]
        nearest = min(near, key=lambda start: abs(start - seconds), default=seconds)
        reach = _REACH_BEATS if beat.denominator <= 4 else _FINE_REACH_BEATS
        return nearest if abs(nearest - seconds) <= reach * self.beat_seconds else seconds

    def carried_on(self, seconds: float, beat: Fraction) -> float | None:
        """`seconds` within the loop, if reading on from there keeps in time with `beat`."""
        if abs(self._later_by(seconds, self.on_grid(beat))) > _MOST_DRIFT_BEATS * self.beat_seconds:
            return None
        return round(seconds, 9) % round(self._seconds, 9)

    def is_past_attack(self, seconds: float, beat: Fraction) -> bool:
        """Whether reading on from `seconds` would miss the start of the hit that belongs to `beat`."""
        start = self.at_hit(beat)
        index = bisect_left(self._starts, start)
        return self._starts[index : index + 1] == [start] and self._later_by(seconds, start) > _ATTACK_SECONDS

    def _later_by(self, seconds: float, other: float) -> float:
        """The shorter way round the loop."""
        return (seconds - other + self._seconds / 2) % self._seconds - self._seconds / 2

    def _within(self, beat: Fraction) -> tuple[int, int]:
        """A beat within the loop, as a ratio: fractions are slow to divide and to hash."""
        top, bottom = beat.as_integer_ratio()
        if 0 <= top < self._whole_beats * bottom:
            return top, bottom
        return (beat % self._beats).as_integer_ratio()
