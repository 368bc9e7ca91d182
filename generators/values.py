"""The current settings of a set of parameters: constants, patterns or functions."""

from collections.abc import Callable, Mapping
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import Parameter, plain_name
from bbcut.generators.lists import Numbers
from bbcut.generators.pattern_tables import from_data, is_pattern_table
from bbcut.generators.script_errors import blame, place_of
from bbcut.patterns import Pattern, PatternError, PatternStream

Setting = object  # a constant, a pattern, a pattern's table, or a function

_TRIAL_DRAWS = 64


def is_dynamic(value: object) -> bool:
    """Whether a setting can give a new value at each use."""
    return isinstance(value, Pattern) or callable(value) or is_pattern_table(value)


def check_setting(parameter: Parameter, value: Any) -> Any:
    """A setting fit for use: a constant in the parameter's type, a pattern (made from its table), or a function."""
    if not is_dynamic(value):
        return parameter.check(value)
    if callable(value):
        return value
    try:
        pattern = value if isinstance(value, Pattern) else from_data(value)
        trial = pattern.take(_TRIAL_DRAWS)
    except BBCutError as error:
        raise BBCutError(f"{parameter.name}: {error}") from None
    for drawn in trial:
        _fit(parameter, drawn)
    return pattern


def required_arguments(function: Callable[..., object]) -> int:
    """How many positional arguments a function must be given."""
    from inspect import signature

    try:
        found = signature(function).parameters.values()
    except (ValueError, TypeError):  # some built-in functions do not say
        return 0
    return sum(one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD for one in found)


def _fit(parameter: Parameter, value: Any) -> Any:
    """A drawn value, moved into range."""
    if isinstance(parameter.parse, Numbers):
        try:
            return parameter.parse(value, clamp=True)
        except (BBCutError, ValueError, TypeError, ArithmeticError):
            pass  # the parameter words the refusal
    elif isinstance(parameter.default, bool) and isinstance(value, int | float) and value == value:
        return value >= 0.5
    return parameter.check(value, clamp=True)


def _next(parameter: Parameter, stream: PatternStream) -> Any:
    try:
        return _fit(parameter, next(stream))
    except PatternError as error:
        raise BBCutError(f"{parameter.name}: {error}") from None


class Values:
    """Draws the values of parameters. Each has its own random stream, so changing one leaves the rest alone."""

    def __init__(self, parameters: Mapping[str, Parameter], given: Mapping[str, Setting], seed: str) -> None:
        self._parameters = parameters
        self._names = {plain_name(name): name for name in self._parameters}
        self._seed = seed
        self.defaults = {name: parameter.default for name, parameter in self._parameters.items()}
        self.constants = dict(self.defaults)
        self._drawers: dict[str, Callable[..., Any]] = {}
        self.changed: set[str] = set()  # since whoever watches last emptied it
        for name, value in given.items():
            self.set(name, value)
        self.changed.clear()

    def draw(self, name: str, *context: object) -> Any:
        """The next value. A function is given as many of the `context` arguments as it requires."""
        try:
            return self.constants[name]
        except KeyError:
            if name in self._drawers:
                return self._drawers[name](*context)
        return self.draw(self._declared(name), *context)

    def set(self, name: str, value: Setting) -> None:
        """Change a setting. A refused value leaves the old one in place."""
        name = self._declared(name)
        parameter = self._parameters[name]
        value = check_setting(parameter, value)
        if name not in self.constants or value != self.constants[name]:
            self.changed.add(name)
        if isinstance(value, Pattern):
            stream = value.stream(f"{self._seed}/{name}", loop=True)
            self._drawers[name] = lambda *_: _next(parameter, stream)
            self.constants.pop(name, None)
        elif callable(value):
            self._drawers[name] = _caller(parameter, value)
            self.constants.pop(name, None)
        else:
            self.constants[name] = value

    def _declared(self, name: str) -> str:
        try:
            return self._names[plain_name(str(name))]
        except KeyError:
            raise BBCutError(f"There is no parameter {brief(name)}; {suggest(str(name), self._parameters)}") from None


def _caller(parameter: Parameter, function: Callable[..., Any]) -> Callable[..., Any]:
    wanted = required_arguments(function)

    def call(*context: object) -> Any:
        try:
            if wanted > len(context):
                raise BBCutError(f"a function for {parameter.name} is given {len(context)} arguments; ask for no more.")
            return _fit(parameter, function(*context[:wanted]))
        except (Exception, SystemExit) as error:
            raise blame(error, *place_of(function)) from error

    return call
