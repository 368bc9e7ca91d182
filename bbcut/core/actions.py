"""What a performer does, whether by controller, keyboard or Python."""

from fractions import Fraction
from typing import Any, NamedTuple

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.limits import MAX_LAYERS
from bbcut.core.parameters import Parameter, plain_name

HELD_ACTIONS = ("slice", "roll", "reverse", "tape_stop", "fill", "freeze")
ACTIONS = (*HELD_ACTIONS, "mute", "reseed", "preset", "break", "tap", "play")

_VALUES = {
    "slice": Parameter("A slice", 1, 1, 100_000, form="its number from 1, or kick, snare or hat"),
    "roll": Parameter("A roll's length", Fraction(1, 4), 1 / 32, 4, unit="beats"),
    "mute": Parameter("The layer to mute", 1, 1, MAX_LAYERS),
    "preset": Parameter("The step through the presets", 1, -1, 1),
    "break": Parameter("The step through the breaks", 1, -1, 1),
}


class Set(NamedTuple):
    """A parameter takes a value. `layer` is None for the tempo and the volume."""

    layer: str | None
    key: str
    value: Any
    driven: bool = False  # a pattern or function has taken it over, and `value` only stands in


class Pad(NamedTuple):
    action: str  # of ACTIONS, or "program" for a program change
    value: Any = None
    velocity: float = 1.0  # 0 lets go


def checked_pad(action: Any, value: Any = None) -> Pad:
    name = plain_name(str(action))
    if name not in ACTIONS:
        raise BBCutError(f"There is no action {brief(action)}; {suggest(name, ACTIONS)}")
    if name not in _VALUES:
        if value is not None:
            raise BBCutError(f"The action {name} takes no value; remove {brief(value)}.")
        return Pad(name)
    if name == "slice" and plain_name(str(value)) in DRUMS:
        return Pad(name, plain_name(value))
    return Pad(name, _VALUES[name].default if value is None else _VALUES[name].check(value))
