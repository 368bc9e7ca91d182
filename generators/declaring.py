"""Procedures, how they are declared, and the parameters they share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_PHRASE_BEATS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.generators.timing import STREAM_PARAMETERS

if TYPE_CHECKING:
    from bbcut.generators.context import Context

# These set a layer or the whole performance.
RESERVED_NAMES = (
    *("procedure", "name", "level", "mute", "source", "kit", "mode", "misstate"),
    *("bpm", "metre", "volume", "script", "preset"),
)

JUMP_CHANCE = Parameter("jump_chance", 0.0, 0, 1, help="Chance that a block reads from a random place in the break")
GRAIN = Parameter("grain", Fraction(1, 2), 0.125, 4, unit="beats", help="The grid on which random places lie")
ANCHOR = Parameter(
    "anchor",
    "loop",
    choices=("loop", "phrase"),
    help="Blocks read where the uncut loop would be, or at their position in the phrase",
)
WHOLE_BREAK = Parameter(
    "whole_break", False, help="Phrases that are anchored to their start move on through a break longer than they are"
)
READING = (JUMP_CHANCE, GRAIN, ANCHOR, WHOLE_BREAK)

PHRASE_BARS = Parameter("phrase_bars", 4, 1, 32, unit="bars", logarithmic=True, help="Length of a phrase")
PHRASE_BEATS = Parameter(
    "phrase_beats", Fraction(0), 0, MAX_PHRASE_BEATS, unit="beats", help="Above 0, replaces phrase_bars"
)

BALANCE = Parameter("balance", False, help="Keep choices near their odds even over a few bars (statistical balance)")
HETEROGENEITY = Parameter("heterogeneity", 0.5, 0, 10, help="Disorder of balanced choices; 0 is a fixed rota")


def declared_phrase(ctx: Context) -> Fraction:
    """The length of the next phrase, from the two parameters for it."""
    beats: Fraction = ctx["phrase_beats"]
    return max(beats, Fraction(1, 8)) if beats else ctx.bars(ctx["phrase_bars"])


@dataclass(frozen=True, eq=False, kw_only=True)
class Procedure:
    """A generator function with its parameters. Make one with `procedure`."""

    name: str
    help: str
    parameters: Mapping[str, Parameter]  # its own, most playable first, then the shared ones
    plays_drums: bool  # whether it needs a kit
    function: Callable[..., Any]
    phrase: Callable[[Context], Fraction] = declared_phrase  # gives the length of each phrase
    ties: bool = True  # whether a cut that follows on from the last may be joined to it


def _declare(
    function: Callable[..., Any],
    own: tuple[Parameter, ...],
    shared: tuple[Parameter, ...],
    defaults: Mapping[str, object],
    **fields: Any,
) -> Procedure:
    parameters: dict[str, Parameter] = {}
    for parameter in own:
        _check(parameter, parameters)
        parameters[parameter.name] = parameter
    for parameter in (*shared, *STREAM_PARAMETERS.values()):
        # A released script may have a whole_break of its own.
        if parameters.setdefault(parameter.name, parameter) is not parameter and parameter is not WHOLE_BREAK:
            raise BBCutError(
                f"every procedure has '{parameter.name}' already; rename yours, "
                f"or set its default with @procedure({parameter.name}=...)."
            )
    for name, default in defaults.items():
        if name not in parameters:
            raise BBCutError(f"there is no parameter '{name}' to give a default; {suggest(name, parameters)}")
        parameters[name] = replace(parameters[name], default=parameters[name].check(default))
    name = getattr(function, "__name__", "procedure").replace("_", "-")
    summary = (function.__doc__ or "").strip().partition("\n")[0]
    return Procedure(name=name, help=summary, parameters=parameters, function=function, **fields)


def _check(parameter: Parameter, earlier: Mapping[str, Parameter]) -> None:
    if not isinstance(parameter, Parameter):
        raise BBCutError(f"{brief(parameter)} is not a parameter; write Parameter(name, default, low, high).")
    name = parameter.name
    if not isinstance(name, str) or not name.isidentifier() or name != plain_name(name):
        raise BBCutError(f"a parameter cannot be called {brief(name)}; use lower-case letters, digits and '_'.")
    if name in RESERVED_NAMES or name in earlier:
        raise BBCutError(f"the parameter name '{name}' is taken; choose another.")
    if parameter.logarithmic and (parameter.low is None or parameter.low <= 0):
        raise BBCutError(f"{name} is logarithmic, so it needs a lower limit above 0; raise it.")
    if isinstance(parameter.default, list | tuple | dict) and parameter.parse is None:
        raise BBCutError(f"{name} holds a list or table, so it needs a function to check it; add parse=tuple.")
    parameter.check(parameter.default)


@overload
def procedure(function: Callable[..., Any], /) -> Procedure: ...
@overload
def procedure(
    *parameters: Parameter, plays_drums: bool = False, **defaults: object
) -> Callable[[Callable[..., Any]], Procedure]: ...
def procedure(*parameters: Any, plays_drums: bool = False, **defaults: object) -> Any:
    """Decorates a generator function, declaring its parameters.

    Keywords change the defaults of the parameters that all procedures have, such as `phrase_bars` and `swing`.
    One that yields drum hits says `plays_drums=True`.
    """
    if len(parameters) == 1 and callable(parameters[0]):
        return procedure(plays_drums=plays_drums, **defaults)(parameters[0])
    shared = (*READING, PHRASE_BARS, PHRASE_BEATS)
    return lambda function: _declare(function, parameters, shared, defaults, plays_drums=plays_drums)


def phrased(
    phrase: Callable[[Context], Fraction],
    *parameters: Parameter,
    plays_drums: bool = False,
    ties: bool = True,
    reads: bool = True,
    **defaults: object,
) -> Callable[[Callable[..., Any]], Procedure]:
    """Like `procedure`, for a built-in one that has its own way of measuring out phrases.

    One that always says where to read turns `reads` off, and so has no parameters that would do nothing.
    """
    shared: tuple[Parameter, ...] = READING if reads and not plays_drums else ()
    if phrase is declared_phrase:
        shared = (*shared, PHRASE_BARS, PHRASE_BEATS)
    return lambda function: _declare(
        function, parameters, shared, defaults, plays_drums=plays_drums, phrase=phrase, ties=ties
    )
