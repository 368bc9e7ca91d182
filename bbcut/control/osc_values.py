"""Tells a tablet's faders where the parameters stand."""

from fractions import Fraction

from bbcut.control.maps import macro_keys
from bbcut.control.osc_requests import PREFIX
from bbcut.control.osc_socket import OscOutput
from bbcut.core.actions import Value
from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import GLOBAL_PARAMETERS, with_usual_mixes
from bbcut.generators.values import is_dynamic
from bbcut.settings.presets import Layer, Preset

Values = dict[str, tuple[Parameter, Value]]


class ValueSender:
    """Sends each value that a knob could turn, at first and whenever it changes."""

    def __init__(self, output: OscOutput) -> None:
        self._output = output
        self._sent: dict[str, Value] = {}
        self._preset: Preset | None = None
        self._layers: dict[str, tuple[Layer, Values]] = {}

    def forget(self) -> None:
        """So that everything is sent again."""
        self._sent, self._preset = {}, None

    def send_changes(self, preset: Preset, bpm: float) -> None:
        """A pattern has no one value, so none is sent for it."""
        values: Values = {"bpm": (GLOBAL_PARAMETERS["bpm"], round(bpm, 1))}
        if preset is not self._preset:
            self._preset = preset
            values |= self._values_of(preset)
        for key, (parameter, value) in values.items():
            if self._sent.get(key) != value:
                self._sent[key] = value
                self._output.send(f"{PREFIX}set/{key}", float(value) if isinstance(value, Fraction) else value)
                self._output.send(f"{PREFIX}knob/{key}", parameter.to_knob(value))

    def _values_of(self, preset: Preset) -> Values:
        """Under each layer's name, and without one for the first layer that has the key."""
        values: Values = {"volume": (GLOBAL_PARAMETERS["volume"], preset.constant("volume"))}
        known, self._layers = self._layers, {}
        for layer in preset.layers:
            last, own = known.get(layer.name, (None, {}))
            own = own if last is layer else _layer_values(layer)
            self._layers[layer.name] = layer, own
            for key, value in own.items():
                values.setdefault(key, value)
                values[f"{layer.name}.{key}"] = value
        first = self._layers[preset.layers[0].name][1]
        macros = macro_keys(preset.layers[0].procedure.parameters)
        return values | {macro: first[key] for macro, key in macros.items() if key in first}


def _layer_values(layer: Layer) -> Values:
    settings, values = with_usual_mixes(layer.settings), {}
    for key, parameter in layer.parameters.items():
        if parameter.fits_a_knob and not is_dynamic(settings.get(key)):
            values[key] = parameter, parameter.check(settings[key]) if key in settings else parameter.default
    return values
