"""The list of parameters that the arrow keys turn."""

from typing import Any, NamedTuple

from rich.text import Text

from bbcut.control.maps import macro_keys
from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS, with_usual_mixes
from bbcut.engine.voice_parameters import CUT_PARAMETERS, KIT_PARAMETERS, PREPARED_KEYS
from bbcut.generators.values import is_dynamic
from bbcut.screen.drawing import ACCENT, FAINT, slider
from bbcut.settings.presets import Layer, Preset
from bbcut.settings.reference import value_text
from bbcut.settings.songs import RampFunction

_FIRST_OF_THE_PROCEDURE = 6
_MOST_PLAYED = ("filter.cutoff", "filter.resonance", "crush.mix", "delay.mix", "reverb.mix", "pitch.shift", "level")


class Knob(NamedTuple):
    key: str  # with its layer's name
    parameter: Parameter
    value: Any
    targets: tuple[str, ...]  # what a controller map may call it; the first is what it learns

    def nudged(self, steps: int) -> Any:
        """The value some small steps along. Each step changes it, however coarse it is."""
        parameter = self.parameter
        value = parameter.default if is_dynamic(self.value) else parameter.check(self.value)
        if self.key == "bpm":
            return parameter.check(round(value) + steps, clamp=True)
        position = parameter.to_knob(value)
        while True:
            position = min(max(position + steps / 50, 0), 1)
            if (turned := parameter.from_knob(position)) != value or position in (0, 1):
                return turned

    def line(self, control: str, *, is_chosen: bool) -> Text:
        """`control` names the controller's knob that turns it, if one does."""
        parameter, is_constant = self.parameter, not is_dynamic(self.value)
        value = parameter.check(self.value) if is_constant else None
        shown = value_text(round(value, 2 * (value < 1000)) if isinstance(value, float) else value)
        moving = "ramp" if isinstance(self.value, RampFunction) else "pattern"
        return Text.assemble(
            (f"{parameter.name:17.17}", f"bold black on {ACCENT}" if is_chosen else ""),
            slider(parameter.to_knob(value) if is_constant else 0, 8, ACCENT),
            f" {shown if is_constant else moving:8.8}",
            (f"{control:5.5}", FAINT),
        )


def knobs_of(preset: Preset, layer: Layer, bpm: float) -> list[Knob]:
    """The most playable first."""
    own = [key for key, parameter in layer.procedure.parameters.items() if parameter.fits_a_knob]
    has_macros = layer is preset.layers[0]
    macros = {key: macro for macro, key in macro_keys(layer.procedure.parameters).items() if has_macros}
    settings = with_usual_mixes(layer.settings)
    parameters = layer.parameters
    idle = {*PREPARED_KEYS, "match_gain", *(CUT_PARAMETERS if layer.procedure.plays_drums else KIT_PARAMETERS)}
    sound = [key for key in SOUND_PARAMETERS if key not in idle]
    knobs = []
    for key in dict.fromkeys([*own[:_FIRST_OF_THE_PROCEDURE], *_MOST_PLAYED, "volume", "bpm", *own, *sound]):
        if key in ("volume", "bpm"):
            knobs.append(Knob(key, GLOBAL_PARAMETERS[key], bpm if key == "bpm" else preset.constant(key), (key,)))
            continue
        full = f"{layer.name}.{key}"
        names = (key, full) if len(preset.layers) == 1 else (full, key)
        knobs.append(
            Knob(full, parameters[key], settings.get(key, parameters[key].default), (*names, macros.get(key, "")))
        )
    return knobs
