"""A preset: layers and their settings, and the rules by which a key finds its parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_LAYERS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.time import Metre
from bbcut.engine.parameters import EFFECT_PARAMETERS, GLOBAL_PARAMETERS, SOUND_PARAMETERS, effect_of
from bbcut.generators import Procedure
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.timing import STREAM_PARAMETERS
from bbcut.generators.values import Setting, check_setting, is_dynamic

EFFECTS = tuple(dict.fromkeys(map(effect_of, EFFECT_PARAMETERS)))
LAYER_CHOICES = ("procedure", "source", "kit")  # what a layer is made of, as against its parameters
_MAX_NAME_LENGTH = 24


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One procedure on one break, with its effects."""

    name: str
    procedure: Procedure
    settings: Mapping[str, Setting] = field(default_factory=dict)  # checked, but as the user wrote them
    source: int | str = 1  # which of the breaks given, or a file
    kit: str = "break"  # or "demo", or a folder of one-shots

    @property
    def parameters(self) -> dict[str, Parameter]:
        own = self.procedure.parameters  # these come first, and a script keeps a name that has since become ours
        return {**own, **SOUND_PARAMETERS, **own}

    @property
    def is_muted(self) -> bool:
        setting = self.settings.get("mute", False)
        return not is_dynamic(setting) and SOUND_PARAMETERS["mute"].check(setting)

    def with_setting(self, key: str, value: Setting) -> "Layer":
        if key == "procedure":
            return self._with_procedure(_procedure(value))
        if key == "source":
            if isinstance(value, str) or (type(value) is int and value >= 1):
                return replace(self, source=value)
            raise BBCutError(f"source cannot be {brief(value)}; use 1 for the first break, 2, ... or a file's name.")
        if key == "kit":
            if not isinstance(value, str):
                raise BBCutError(f"kit cannot be {brief(value)}; use 'break', 'demo' or a folder of one-shots.")
            return replace(self, kit=plain_name(value) if plain_name(value) in ("break", "demo") else value)
        if key not in self.parameters:
            known = [*self.parameters, *LAYER_CHOICES]
            raise BBCutError(f"{self.procedure.name} has no parameter {brief(key)}; {_nearest(key, known)}")
        check_setting(self.parameters[key], value)
        return replace(self, settings={**self.settings, key: value})

    def _with_procedure(self, procedure: Procedure) -> "Layer":
        """The layer keeps its sound and its feel."""
        if procedure is self.procedure:
            return self
        kept = SOUND_PARAMETERS.keys() | (STREAM_PARAMETERS.keys() & procedure.parameters.keys())
        return replace(self, procedure=procedure, settings={k: v for k, v in self.settings.items() if k in kept})


@dataclass(frozen=True, kw_only=True)
class Preset:
    """Layers that play together. Each `with_` method checks its change and returns a new preset."""

    name: str
    layers: tuple[Layer, ...] = ()
    settings: Mapping[str, Setting] = field(default_factory=dict)  # of GLOBAL_PARAMETERS
    description: str = ""
    path: str | None = None

    def constant(self, key: str) -> Any:
        parameter = GLOBAL_PARAMETERS[key]
        return parameter.check(self.settings.get(key, parameter.default))

    @property
    def metre(self) -> Metre:
        return Metre.parse(self.constant("metre"))

    def with_settings(self, settings: Mapping[str, Setting]) -> "Preset":
        preset = self
        # A procedure brings its parameters with it, so it goes first wherever it was written.
        for key in sorted(settings, key=lambda key: plain_name(key).rpartition(".")[2] != "procedure"):
            preset = preset.with_setting(key, settings[key])
        return preset

    def with_setting(self, key: str, value: Setting) -> "Preset":
        key = plain_name(key)
        if key in GLOBAL_PARAMETERS:
            if key != "bpm" and is_dynamic(value):
                raise BBCutError(f"{key} cannot be a pattern; use {GLOBAL_PARAMETERS[key].legal}.")
            check_setting(GLOBAL_PARAMETERS[key], value)
            return replace(self, settings={**self.settings, key: value})
        name, _, rest = key.partition(".")
        if rest == "procedure" and all(layer.name != name for layer in self.layers):
            return self.with_layer(Layer(name=name, procedure=_procedure(value)))
        names, key = self.reached_by(key)
        layers = tuple(layer.with_setting(key, value) if layer.name in names else layer for layer in self.layers)
        return replace(self, layers=layers)

    def with_layer(self, layer: Layer) -> "Preset":
        name = layer.name
        if not (name.replace("_", "0").isalnum() and len(name) <= _MAX_NAME_LENGTH) or name in EFFECTS:
            raise BBCutError(
                f"a layer cannot be called {brief(name)}; "
                f"use up to {_MAX_NAME_LENGTH} letters and digits that are not an effect's name."
            )
        if any(other.name == name for other in self.layers):
            raise BBCutError(f"there are two layers called '{name}'; rename one.")
        if len(self.layers) >= MAX_LAYERS:
            raise BBCutError(f"there can be no more than {MAX_LAYERS} layers; remove one.")
        return replace(self, layers=(*self.layers, layer))

    def reached_by(self, key: str) -> tuple[list[str], str]:
        """The layers that a key is meant for, and the key without a layer's name."""
        names = [layer.name for layer in self.layers]
        name, _, rest = key.partition(".")
        if rest and name in names:
            return [name], rest
        if key in LAYER_CHOICES:
            return names if key == "kit" else names[:1], key
        if found := [layer.name for layer in self.layers if key in layer.parameters]:
            return found, key
        known = [*GLOBAL_PARAMETERS, *LAYER_CHOICES, *(own for layer in self.layers for own in layer.parameters)]
        if rest and name not in EFFECTS:
            known += [f"{layer.name}.{own}" for layer in self.layers for own in layer.parameters]
        raise BBCutError(f"there is no parameter {brief(key)}; {_nearest(key, known)}")


def _procedure(setting: Setting) -> Procedure:
    return as_procedure(cast("str", setting))  # which refuses whatever is not one


def _nearest(key: str, known: list[str]) -> str:
    if key in EFFECTS:
        known = [name for name in EFFECT_PARAMETERS if effect_of(name) == key]
        return f"use one of: {', '.join(known)}."
    remedy = suggest(key, known)
    return remedy if remedy.endswith("?") else "'bbcut presets --parameters' lists them all."
