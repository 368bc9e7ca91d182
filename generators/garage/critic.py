"""What is done to a bar of drums once it is drawn: bit operations, and the critic's masks."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import SIXTEENTH
from bbcut.generators.garage.cells import Line, looped, read_cell
from bbcut.generators.lists import text_list

Bar = dict[str, Line]  # by drum

_LOGIC: dict[str, Callable[[bool, bool], bool]] = {
    "and": lambda own, other: own and other,
    "or": lambda own, other: own or other,
    "xor": lambda own, other: own != other,
    "without": lambda own, other: own and not other,
}
_OPERATION = re.compile(
    r"(kick|snare|hat) (?:(invert|reverse)|(rotate|shift) ([-+]?[0-9]{1,3})|(and|or|xor|without) (.+))"
)
_MASKS = {
    "none": (),
    "kick": ("kick without snare",),
    "hat": ("hat without kick", "hat without snare"),
    "both": ("kick without snare", "hat without kick", "hat without snare"),
}


@lru_cache(maxsize=256)
def _read_operation(text: str) -> tuple[str, str, str]:
    """The drum, the verb and its operand."""
    match = _OPERATION.fullmatch(" ".join(text.lower().split()))
    if not match:
        raise ValueError
    drum, verb, operand = match[1], match[2] or match[3] or match[5], match[4] or match[6] or ""
    if verb in _LOGIC and operand not in ("kick", "snare", "hat"):
        read_cell(operand)
    return drum, verb, operand


MASK = Parameter(
    "mask", "none", choices=tuple(_MASKS), help="The critic drops kicks under a snare, hats under either, or both"
)
NEED_KICK = Parameter("need_kick", False, help="The critic draws a bar's kicks again until there is at least one")
BIT_OPERATIONS = text_list(
    "bit_operations",
    (),
    _read_operation,
    "Changes made to each bar, in order",
    "a list such as 'hat rotate 2, kick xor 0001, hat without snare'; "
    "the verbs are and, or, xor, without, shift, rotate, reverse and invert",
)
BIT_CHANCE = Parameter("bit_chance", 1.0, 0, 1, help="Chance that each bit operation is applied to a bar")


def operate(bar: Bar, operation: str, length: Fraction) -> Bar:
    """The bar after one bit operation."""
    drum, verb, operand = _read_operation(operation)
    line = bar[drum]
    if verb == "invert":
        line = {beat: size for beat, size in looped(read_cell("1"), length).items() if beat not in line}
    elif verb == "reverse":
        line = {max(length - beat - size, Fraction(0)): size for beat, size in line.items()}
    elif verb in _LOGIC:
        other = bar[operand] if operand in bar else looped(read_cell(operand), length)
        line = {beat: size for beat, size in (other | line).items() if _LOGIC[verb](beat in line, beat in other)}
    else:
        moved = {beat + int(operand) * SIXTEENTH: size for beat, size in line.items()}
        line = {beat % length: size for beat, size in moved.items() if verb == "rotate" or 0 <= beat < length}
    return bar | {drum: line}


def masked(bar: Bar, mask: str, length: Fraction) -> Bar:
    """The bar without the hits that a mask forbids."""
    for operation in _MASKS[mask]:
        bar = operate(bar, operation, length)
    return bar
