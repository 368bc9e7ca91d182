"""Swing and groove: a bending of time between bar lines that keeps every cut in order."""

import math
from fractions import Fraction

from bbcut.core.breaks import Break, Slice
from bbcut.core.events import Swing
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.time import Metre, to_beats
from bbcut.generators.blocks import SIXTEENTH, ZERO
from bbcut.generators.lists import Numbers

STRAIGHT = 0.25

# Less than a sixteenth apart, so that no step can overtake the next.
_EARLIEST, _LATEST = -0.1, 0.14

_TEMPLATES: dict[str, tuple[float, ...]] = {
    "none": (),
    "laid-back": (0, 0.01, 0.02, 0.02, 0.04, 0.03, 0.02, 0.01),
    "pushed": (0, -0.01, -0.02, -0.02, -0.03, -0.02, -0.02, -0.01),
    "eighth-shuffle": (0, 0.07, 0.14, 0.07),
    "samba": (0, 0.01, -0.03, -0.06),
}


def _parse_groove(value: object) -> str | tuple[float, ...]:
    name = plain_name(value).replace("_", "-") if isinstance(value, str) else ""
    return name if name in (*_TEMPLATES, "break") else Numbers(_EARLIEST, _LATEST, allow_empty=True)(value)


SWING = Parameter(
    "swing",
    STRAIGHT,
    0.2,
    0.375,
    unit="beats",
    help="Where the second sixteenth of each eighth falls: 0.25 is straight, 0.333 a triplet",
)
GROOVE = Parameter(
    "groove",
    "none",
    help="How late each sixteenth of the bar is, in beats; 'break' takes the drummer's own timing",
    parse=_parse_groove,
    form=f"one of {', '.join(_TEMPLATES)}, break, or a list of numbers from {_EARLIEST} to {_LATEST}",
)
GROOVE_AMOUNT = Parameter("groove_amount", 1.0, 0, 2, help="How much of the groove is applied")

STREAM_PARAMETERS = {parameter.name: parameter for parameter in (SWING, GROOVE, GROOVE_AMOUNT)}


def sixteenth_of(piece: Slice) -> int:
    """The nearest sixteenth. A hit halfway between two is the earlier one played late, as swing would have it."""
    return math.ceil(piece.beat * 4 - Fraction(1, 2))


def break_groove(source: Break) -> tuple[float, ...]:
    """How late the drummer played each sixteenth of a break; 0 where nothing was struck."""
    delays = [0.0] * max(1, round(source.beats * 4))
    for piece in sorted(source.slices, key=lambda piece: piece.strength):
        step = sixteenth_of(piece)
        delays[step % len(delays)] = float(piece.beat - step * SIXTEENTH) + piece.deviation_beats
    return tuple(delays)


class Timing:
    """Moves each sixteenth by the swing and the groove, and whatever lies between in proportion."""

    def __init__(self, source: Break, metre: Metre) -> None:
        self._source, self._metre = source, metre
        self._feel: tuple[float, str | tuple[float, ...], float] = (STRAIGHT, "none", 1.0)
        self._template: tuple[float, ...] = ()
        self._delays: dict[tuple[int, int], Fraction] = {}  # by bar and sixteenth
        self._last_used: tuple[tuple[int, int], ...] = ()
        self.is_straight = True

    def retune(self, swing: float, groove: str | tuple[float, ...], amount: float) -> None:
        """Take up a new feel from the last beat placed, which stays where it was so that cuts still meet."""
        if self.is_straight and self._feel == (swing, groove, amount):
            return
        if groove != self._feel[1]:
            named = break_groove(self._source) if groove == "break" else _TEMPLATES.get(str(groove), ())
            self._template = named if isinstance(groove, str) else groove
        self._feel = (swing, groove, amount)
        self._delays = {step: self._delays[step] for step in self._last_used}
        bends = swing != STRAIGHT or (amount > 0 and any(self._template))
        self.is_straight = not bends and not any(self._delays.values())

    def hold(self, beat: Fraction) -> None:
        """Pin a beat where it is, before the first block that is not straight."""
        self._last_used = self._steps_around(beat)[0]
        self._delays.update(dict.fromkeys(self._last_used, ZERO))

    def place(self, beat: Fraction) -> Fraction:
        """When a beat sounds."""
        self._last_used, share = self._steps_around(beat)
        before = self._delay(self._last_used[0])
        if share:
            return beat + before + (self._delay(self._last_used[1]) - before) * share
        return beat + before if before else beat

    def inside(self, beat: Fraction, length: Fraction) -> Swing:
        """Each sixteenth within a cut, and its end: how long after its start they would be, and how long they are."""
        bar = self._metre.bar_at(beat)
        step = math.floor((beat - self._metre.bar_start(bar)) * 4) + 1
        first, end, heard_first = float(beat), float(beat + length), float(self.place(beat))
        bar_start, pairs = float(self._metre.bar_start(bar)), []
        while (straight := bar_start + step / 4) < end - 1e-9:
            if step >= 4 * (bar_length := float(self._metre.bar_length(bar))):
                bar, bar_start, step = bar + 1, bar_start + bar_length, 0
                continue
            pairs.append((straight - first, straight + float(self._delay((bar, step))) - heard_first))
            step += 1
        pairs.append((end - first, float(self.place(beat + length)) - heard_first))
        return tuple((round(straight, 6), round(heard, 6)) for straight, heard in pairs if round(straight, 6))

    def _steps_around(self, beat: Fraction) -> tuple[tuple[tuple[int, int], ...], Fraction]:
        """The sixteenth that a beat is on, or the two it is between and how far along it is."""
        bar = self._metre.bar_at(beat)
        within = beat - self._metre.bar_start(bar)
        step, is_between = divmod(4 * within.numerator, within.denominator)
        if not is_between:
            return ((bar, step),), ZERO
        past = within - step * SIXTEENTH
        room = min(SIXTEENTH, self._metre.bar_length(bar) - step * SIXTEENTH)
        return ((bar, step), (bar, step + 1)), past / room

    def _delay(self, key: tuple[int, int]) -> Fraction:
        if key not in self._delays:
            bar, step = key
            swing, groove, amount = self._feel
            delay = (swing - STRAIGHT) * (step % 2)
            if self._template:
                is_long = groove == "break" or len(self._template) > 4 * self._metre.bar_length(bar)
                first = round(self._metre.bar_start(bar) * 4) if is_long else 0
                delay += amount * self._template[(first + step) % len(self._template)]
            # Bar lines never move, and nor does a step too near one to have room.
            is_fixed = step == 0 or step + 1 > 4 * float(self._metre.bar_length(bar))
            self._delays[key] = ZERO if is_fixed else to_beats(round(max(_EARLIEST, min(delay, _LATEST)), 4))
        return self._delays[key]
