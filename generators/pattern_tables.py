"""Patterns as plain tables, the way presets hold them. Reading one never runs code."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.patterns.base import OPERATIONS, Arithmetic, Pattern
from bbcut.patterns.chance import Balance, Brown, Markov, NoRepeat, Random, Seeded, Shuffle, Weighted, White
from bbcut.patterns.ordered import Euclidean, Geometric, Hold, Repeat, Sequence, Series

MAX_DEPTH = 32  # of tables and lists
MAX_VALUES = 20_000

_KINDS: dict[str, type[Pattern]] = {
    "sequence": Sequence,
    "random": Random,
    "no-repeat": NoRepeat,
    "weighted": Weighted,
    "shuffle": Shuffle,
    "white": White,
    "brown": Brown,
    "series": Series,
    "geometric": Geometric,
    "repeat": Repeat,
    "hold": Hold,
    "markov": Markov,
    "euclidean": Euclidean,
    "balance": Balance,
    "seeded": Seeded,
}


def is_pattern_table(value: object) -> bool:
    """Whether a setting is a table with a `pattern` key."""
    return isinstance(value, Mapping) and any(plain_name(str(key)) == "pattern" for key in value)


def from_data(table: Mapping[str, Any]) -> Pattern:
    """The pattern that a table such as `{"pattern": "white", "low": 0.2, "high": 0.8}` describes."""
    if not is_pattern_table(table):
        raise BBCutError(f'{brief(table)} is not a pattern; write a table such as {{ pattern = "white", high = 0.5 }}.')
    return _read(table, 0, iter(range(MAX_VALUES)))


def to_data(pattern: Pattern) -> dict[str, Any]:
    """The table from which `from_data` makes this pattern again. Arguments at their defaults are left out."""
    if isinstance(pattern, Arithmetic):
        return {"pattern": pattern.operation, "items": _write(pattern.items)}
    name = next((name for name, kind in _KINDS.items() if kind is type(pattern)), None)
    if name is None:
        raise BBCutError(f"{type(pattern).__name__} cannot be stored in a preset; use the built-in patterns.")
    table: dict[str, Any] = {"pattern": name}
    for key, default in _arguments(type(pattern)).items():
        value = getattr(pattern, key)
        if type(value) is not type(default) or value != default:
            table[key] = _write(value)
    return table


def _arguments(kind: type[Pattern]) -> dict[str, Any]:
    """Each argument's default, or Ellipsis if it has none."""
    from inspect import signature

    return {key: ... if one.default is one.empty else one.default for key, one in signature(kind).parameters.items()}


def _read(value: Any, depth: int, allowance: Iterator[int]) -> Any:
    if depth > MAX_DEPTH or next(allowance, None) is None:
        raise BBCutError(f"A pattern may nest {MAX_DEPTH} deep and hold {MAX_VALUES} values; simplify this one.")
    if isinstance(value, list | tuple):
        return [_read(item, depth + 1, allowance) for item in value]
    if isinstance(value, Mapping):
        table = {plain_name(str(key)): _read(item, depth + 1, allowance) for key, item in value.items()}
        return _build(table) if "pattern" in table else table
    if not isinstance(value, int | float | str | Fraction):
        raise BBCutError(f"A pattern cannot hold {brief(value)}; use numbers, text, lists and other patterns.")
    return value


def _build(table: dict[str, Any]) -> Pattern:
    given = table.pop("pattern")
    name = plain_name(given).replace("_", "-") if isinstance(given, str) else brief(given)
    if name not in _KINDS and name not in OPERATIONS:
        raise BBCutError(f"There is no pattern called {brief(given)}; {suggest(name, [*_KINDS, *OPERATIONS])}")
    arguments = _arguments(_KINDS[name]) if name in _KINDS else {"items": ...}
    for key in table:
        if key not in arguments:
            raise BBCutError(f"The pattern '{name}' has no {brief(key)}; {suggest(key, arguments)}")
    for key, default in arguments.items():
        if default is ... and key not in table:
            raise BBCutError(f"The pattern '{name}' needs '{key}'; add it.")
    return _KINDS[name](**table) if name in _KINDS else Arithmetic(name, **table)


def _write(value: Any) -> Any:
    if isinstance(value, Pattern):
        return to_data(value)
    if isinstance(value, list | tuple):
        return [_write(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _write(item) for key, item in value.items()}
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if not isinstance(value, int | float | str):
        raise BBCutError(f"{brief(value)} cannot be stored in a preset; use numbers, text, lists and patterns.")
    return value
