"""What an OSC message asks for. Nothing here lets one name a new file or give code."""

import math
import os
from collections.abc import Sequence
from fractions import Fraction
from pathlib import PurePath
from typing import NamedTuple

from bbcut.control.maps import macro_keys
from bbcut.control.osc_socket import Message
from bbcut.core.actions import ACTIONS, Pad, checked_pad
from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import Parameter, plain_name
from bbcut.engine.parameters import GLOBAL_PARAMETERS
from bbcut.rendering.request import parse_setting
from bbcut.settings.break_store import Source
from bbcut.settings.presets import LAYER_CHOICES, Preset

PREFIX = "/bbcut/"
_OWN_WORDS = ("set", "knob", "refresh")
_MOST_CHARACTERS = 1000
_VELOCITY = Parameter("The velocity", 1.0, 0, 1)
_POSITION = Parameter("A knob's position", 0.0, 0, 1)


class Setting(NamedTuple):
    """A key of `--set` takes a value or, as a knob, a position from 0 to 1."""

    key: str
    value: object
    is_knob: bool = False


class Refresh(NamedTuple):
    """Send every value again."""


Request = Pad | Setting | Refresh


def requests_in(message: Message) -> list[Request]:
    """Raises BBCutError for a message that means nothing."""
    if not message.address.startswith(PREFIX):
        raise BBCutError(f"Its address does not begin with {PREFIX}; put that first.")
    word, _, rest = message.address.removeprefix(PREFIX).partition("/")
    word, arguments = plain_name(word), [_plain(argument) for argument in message.arguments]
    if word == "refresh":
        return [Refresh()]
    if word in ACTIONS:
        return [*_pads(word, [rest, *arguments] if rest else arguments)]
    if word not in _OWN_WORDS:
        raise BBCutError(f"There is no action {brief(word)}; {suggest(word[:40], [*_OWN_WORDS, *ACTIONS])}")
    key = plain_name(rest.replace("/", "."))
    if not (key and arguments) or len(key) > _MOST_CHARACTERS or "=" in key:
        raise BBCutError(f"It needs a key and a value; send such as {PREFIX}{word}/volume 0.")
    value = arguments[0] if len(arguments) == 1 else arguments
    if word == "knob":
        return [Setting(key, _POSITION.check(value, clamp=True), is_knob=True)]
    return [Setting(key, parse_setting(f"{key}={value}")[1] if isinstance(value, str) else value)]


def _plain(argument: object) -> object:
    if isinstance(argument, str) and len(argument) > _MOST_CHARACTERS:
        raise BBCutError(f"It has a text of over {_MOST_CHARACTERS} characters; shorten it.")
    if isinstance(argument, float) and math.isfinite(argument):
        simple = float(Fraction(argument).limit_denominator(1000))  # 32 bits cannot hold 0.3, or a sixth of a beat
        return simple if math.isclose(simple, argument, rel_tol=1e-7) else argument
    return argument


def _pads(action: str, arguments: list[object]) -> list[Pad]:
    row = ACTIONS[action]
    values, velocities = (arguments[:1], arguments[1:]) if row.value else ([], arguments)
    if len(velocities) > 1:
        raise BBCutError(f"{action} takes only {'a value and ' if row.value else ''}a velocity; send no more.")
    pad = checked_pad(action, *values)
    if not velocities:
        return [pad, pad._replace(velocity=0.0)] if action == "slice" else [pad]  # a slice that is let go plays once
    velocity = float(velocities[0]) if isinstance(velocities[0], bool) else _VELOCITY.check(velocities[0], clamp=True)
    return [pad._replace(velocity=velocity)] if velocity or row.is_held else []


def resolved(setting: Setting, preset: Preset, sources: Sequence[Source], first_source: int) -> tuple[str, object]:
    """The key and value to set, for what is playing. A break or a kit must be one that the set already has."""
    key, value, is_knob = setting
    if key in (macros := macro_keys(preset.layers[0].procedure.parameters)):
        key = f"{preset.layers[0].name}.{macros[key]}"
    if is_knob:
        return key, _knob(key, preset).from_knob(_POSITION.check(value))
    choice = key.rpartition(".")[2]
    if choice not in LAYER_CHOICES or choice == "procedure" or not isinstance(value, str):
        return key, value  # a procedure's name can only be a built-in one's
    offered: dict[str, object] = {"break": "break", "demo": "demo"} if choice == "kit" else {}
    for layer in preset.layers:
        if isinstance(used := getattr(layer, choice), str):
            offered |= dict.fromkeys(_names_of(used), used)
    for place, source in enumerate(sources if choice == "source" else ()):
        name = source.name if isinstance(source, Break) else os.fspath(source or "demo")
        offered |= dict.fromkeys(_names_of(name), (place - first_source) % len(sources) + 1)
    if plain_name(value) not in offered:
        raise BBCutError(f"{choice} cannot be {brief(value)}, which this set does not have; name it when you start.")
    return key, offered[plain_name(value)]


def _names_of(path: str) -> list[str]:
    return [plain_name(name) for name in (path, PurePath(path).name, PurePath(path).stem)]


def _knob(key: str, preset: Preset) -> Parameter:
    parameter = GLOBAL_PARAMETERS.get(key)
    if parameter is None:
        names, own = preset.reached_by(key)
        parameter = next(layer for layer in preset.layers if layer.name in names).parameters.get(own)
    if not (parameter and parameter.fits_a_knob):
        raise BBCutError(f"No knob can turn {brief(key)}; use {PREFIX}set with a value.")
    return parameter
