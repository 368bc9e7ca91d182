"""Works out what kind of knob is being turned. One message cannot tell, so the first guess is revised as more come."""

from dataclasses import replace
from itertools import pairwise

from bbcut.control import midi_messages as midi
from bbcut.control.knobs import ENCODER_STEPS, Turn
from bbcut.control.mappings import KnobMapping

_SELECTORS = (midi.NRPN_COARSE, midi.NRPN_FINE, midi.RPN_COARSE, midi.RPN_FINE)
_PAIR_SECONDS = 0.1  # any further apart, and CC 0 and 32 are a fader and a button
_MOST_VALUES = 200
_OPENING_VALUES = 12  # these say whether it is endless; the rest only say of which kind
_SLOW_STEPS = 4  # an encoder starts no faster
_FAST_STEPS = 32
_SWEEP_VALUES = 8  # so many rising or falling in a row come from a knob with ends


class KnobLearner:
    """Finds the mapping of the next knob to be turned."""

    def __init__(self, target: str) -> None:
        self.guess: KnobMapping | None = None
        self._target = target
        self._last: Turn | None = None
        self._values: list[int] = []

    def hear(self, turn: Turn) -> None:
        """Brings `guess` up to date."""
        last, self._last = self._last, turn
        if self.guess is None:
            # A selector is only a knob if it comes again and again with nothing between.
            is_moving = last is not None and last.cc == turn.cc and last.data != turn.data
            if turn.cc in _SELECTORS and not is_moving:
                return
            cc = turn.cc if turn.nrpn is None else None
            self.guess = KnobMapping(cc=cc, nrpn=turn.nrpn, channel=turn.channel, target=self._target)
        guess = self.guess
        if guess.channel != turn.channel or guess.bits == 14 or len(self._values) >= _MOST_VALUES:
            return
        if guess.nrpn is not None:
            if turn.nrpn == guess.nrpn and turn.cc == midi.DATA_FINE:
                self.guess = replace(guess, bits=14)
        elif last and last.cc == guess.cc and _are_a_pair(last, turn):
            self.guess = replace(guess, cc=turn.cc % midi.FINE_OFFSET, bits=14, encoder="absolute")
        elif turn.cc == guess.cc:
            self._values.append(turn.data)
            self.guess = replace(guess, encoder=encoder_of(self._values))


def _are_a_pair(first: Turn, second: Turn) -> bool:
    """In either order."""
    return (
        first.channel == second.channel
        and first.cc < 2 * midi.FINE_OFFSET
        and first.cc ^ second.cc == midi.FINE_OFFSET
        and second.seconds - first.seconds < _PAIR_SECONDS
    )


def encoder_of(values: list[int]) -> str:
    """The kind of knob that sends these. One with ends seldom repeats itself; an endless one does little else."""
    opening = values[:_OPENING_VALUES]
    repeats = sum(first == second for first, second in pairwise(opening))
    does_repeat = repeats >= max(2, len(opening) // 4)
    kinds = []
    for kind, steps_of in ENCODER_STEPS.items():
        sizes = [abs(steps_of(value)) for value in opening]
        fits = sizes[0] <= _SLOW_STEPS and min(sizes) > 0 and max(sizes) <= _FAST_STEPS
        slow = [value for value in opening if abs(steps_of(value)) <= _SLOW_STEPS]
        does_leap = fits and max(slow) - min(slow) > _FAST_STEPS  # as from 1 to 127, on turning back
        if (fits and does_repeat) or does_leap:
            kinds.append(kind)
    if not kinds or _has_a_sweep(values):
        return "absolute"
    return min(kinds, key=lambda kind: sum(abs(ENCODER_STEPS[kind](value)) for value in values))


def _has_a_sweep(values: list[int]) -> bool:
    run, last_change = 1, 0
    for first, second in pairwise(values):
        change = second - first if abs(second - first) <= 2 else 0
        run = run + 1 if change * last_change > 0 else 2
        last_change = change
        if run >= _SWEEP_VALUES:
            return True
    return False
