"""A parameter is declared once. Validation, presets, knobs, the screen and the reference derive from it."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

from bbcut.core.errors import BBCutError, brief
from bbcut.core.time import to_beats

_TRUTH = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}


def plain_name(name: str) -> str:
    """A name as it is matched: letter case, outer spaces, and hyphen or underscore make no difference."""
    return name.strip().casefold().replace("-", "_")


@dataclass(frozen=True)
class Parameter:
    """A named setting with a default and a legal range.

    The default's type decides the parameter's: bool, int, float, Fraction (beats) or str.
    Lists and tables need `parse`, which checks a value and raises BBCutError or ValueError.
    """

    name: str
    default: Any
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    help: str = ""
    unit: str = ""
    choices: tuple[str, ...] = ()
    logarithmic: bool = False  # a knob moves through the range by ratios
    parse: Callable[[Any], Any] | None = None
    form: str = ""  # what `parse` accepts, in words

    @property
    def is_number(self) -> bool:
        return self.parse is None and isinstance(self.default, Real) and not isinstance(self.default, bool)

    @property
    def fits_a_knob(self) -> bool:
        bounded = self.is_number and self.low is not None and self.high is not None
        return bounded or bool(self.choices) or isinstance(self.default, bool)

    @property
    def legal(self) -> str:
        """The legal values, in words."""
        if self.form:
            return self.form
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        if not self.is_number:
            return "text"
        words = "a whole number" if isinstance(self.default, int) else "a number"
        if self.low is not None:
            words += f" from {self.low:g}"
        if self.high is not None:
            words += f" {'up ' * (self.low is None)}to {self.high:g}"
        return f"{words} {self.unit}".strip()

    def check(self, value: Any, *, clamp: bool = False) -> Any:
        """The value in this parameter's type. With `clamp`, a number outside the range moves to its edge."""
        try:
            return self._convert(value, clamp)
        except (BBCutError, ValueError, TypeError, ArithmeticError) as error:
            detail = f" ({str(error).rstrip('.')})" if self.parse and isinstance(error, BBCutError) else ""
            raise BBCutError(f"{self.name} cannot be {brief(value)}{detail}; use {self.legal}.") from None

    def _convert(self, value: Any, clamp: bool) -> Any:
        if self.parse:
            return self.parse(value)
        if self.choices:
            names = [plain_name(choice) for choice in self.choices]
            return self.choices[names.index(plain_name(str(value)))]
        if isinstance(self.default, bool):
            if plain_name(str(value)) not in _TRUTH:
                raise ValueError
            return _TRUTH[plain_name(str(value))]
        if self.is_number:
            return self._number(value, clamp)
        if not isinstance(value, str):
            raise TypeError
        return value

    def _number(self, value: Any, clamp: bool) -> Fraction | float | int:
        if isinstance(value, str):
            value = to_beats(value) if "/" in value else float(value)
        if isinstance(value, bool) or not math.isfinite(value):
            raise ValueError
        inside = value if self.low is None else max(value, self.low)
        inside = inside if self.high is None else min(inside, self.high)
        if inside != value and not clamp and not math.isclose(inside, value):
            raise ValueError
        if isinstance(self.default, Fraction):
            return to_beats(inside)
        if not isinstance(self.default, int):
            return float(inside)
        if inside != round(inside) and not clamp:
            raise ValueError
        return round(inside)

    def from_knob(self, position: float) -> Any:
        """The value at a knob position from 0 to 1."""
        if self.choices:
            return self.choices[min(int(position * len(self.choices)), len(self.choices) - 1)]
        if isinstance(self.default, bool):
            return position >= 0.5
        assert self.low is not None and self.high is not None
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        if isinstance(self.default, Fraction):
            value = round(value * 8) / 8  # lengths stay on a grid of thirty-second notes
        return self.check(value, clamp=True)

    def to_knob(self, value: Any) -> float:
        """The knob position, from 0 to 1, of a value."""
        if self.choices:
            return (self.choices.index(value) + 0.5) / len(self.choices)
        if isinstance(self.default, bool):
            return float(value)
        assert self.low is not None and self.high is not None
        if self.low == self.high:
            return 0.0
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return float((value - self.low) / (self.high - self.low))
