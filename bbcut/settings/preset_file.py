"""Presets as TOML files. They hold names and numbers, and nothing in one is ever run."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.core.storage import PathLike, at_place, check_version, plain_keys, read_toml, write_toml
from bbcut.engine.parameters import GLOBAL_PARAMETERS
from bbcut.generators import PROCEDURES, Procedure
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.pattern_tables import to_data
from bbcut.generators.values import Setting, is_dynamic
from bbcut.patterns import Pattern
from bbcut.settings.named_files import NamedFiles, listed_name
from bbcut.settings.presets import EFFECTS, Layer, Preset

VERSION = 1
PRESETS = NamedFiles("preset", "presets", first="jungle")
_TOP_KEYS = ("version", "description", *GLOBAL_PARAMETERS, "layers")


def read_preset(given: PathLike, script: Procedure | None = None) -> Preset:
    """A preset by name or path. `script` plays in the layers that ask for it, or else in the first."""
    path = PRESETS.find(given)
    data = read_toml(path)
    with at_place(str(path)):
        data = plain_keys(data)
    check_version(data.get("version", VERSION), VERSION, path)
    if "sections" in data:
        raise BBCutError(f"{path} has sections, so it is not a preset; give it to --song.")
    with at_place(str(path)):
        for key in data:
            if key not in _TOP_KEYS:
                raise BBCutError(f"there is no key {brief(key)} outside a layer; {suggest(key, _TOP_KEYS)}")
        tables = data.get("layers")
        if not (tables and isinstance(tables, dict) and all(isinstance(table, dict) for table in tables.values())):
            raise BBCutError('it needs layers; add a line [layers.main] and under it procedure = "partition".')
        preset = Preset(name=listed_name(path.stem), description=str(data.get("description", "")), path=str(path))
        preset = preset.with_settings({key: data[key] for key in GLOBAL_PARAMETERS if key in data})
    for name, table in tables.items():
        with at_place(f"{path}, layer {brief(name)}"):
            preset = preset.with_layer(_layer(plain_name(name), plain_keys(table), path.parent, script))
    if script and all(layer.procedure is not script for layer in preset.layers):
        preset = preset.with_setting("procedure", script)
    return preset


def write_preset(preset: Preset, path: PathLike) -> None:
    """Save a preset. A procedure that is not built in is saved as "script"."""
    layers = {layer.name: _table(layer) for layer in preset.layers}
    settings = {key: _stored(key, value) for key, value in preset.settings.items()}
    write_toml(path, {"version": VERSION, "description": preset.description, **settings, "layers": layers})


def _layer(name: str, table: dict[str, Any], folder: Path, script: Procedure | None) -> Layer:
    chosen = table.pop("procedure", "partition")
    if plain_name(str(chosen)) == "script":
        if script is None:
            raise BBCutError("it plays a script, which a preset cannot run by itself; add --script FILE.py.")
        chosen = script
    layer = Layer(name=name, procedure=as_procedure(chosen))
    for key, value in table.items():
        if key in EFFECTS and isinstance(value, dict) and not is_dynamic(value):
            for own, setting in plain_keys(value).items():
                layer = layer.with_setting(f"{key}.{own}", setting)
        else:
            layer = layer.with_setting(key, value)
    if isinstance(layer.source, str):
        file = folder / os.path.expanduser(layer.source)
        is_number = re.fullmatch(r"\s*[1-9][0-9]{0,3}\s*", layer.source) and not os.path.exists(file)
        layer = replace(layer, source=int(layer.source) if is_number else str(file))
    if layer.kit not in ("break", "demo"):
        layer = replace(layer, kit=str(folder / os.path.expanduser(layer.kit)))
    return layer


def _table(layer: Layer) -> dict[str, Any]:
    procedure = layer.procedure
    table: dict[str, Any] = {"procedure": procedure.name if PROCEDURES.get(procedure.name) is procedure else "script"}
    if layer.source != Layer.source:
        table["source"] = os.path.abspath(layer.source) if isinstance(layer.source, str) else layer.source
    if layer.kit != Layer.kit:
        table["kit"] = layer.kit if layer.kit == "demo" else os.path.abspath(layer.kit)
    for key, value in layer.settings.items():
        effect, _, own = key.rpartition(".")
        (table.setdefault(effect, {}) if effect else table)[own] = _stored(key, value)
    return table


def _stored(key: str, value: Setting) -> object:
    if isinstance(value, Pattern):
        return to_data(value)
    if isinstance(value, Mapping):
        return {str(own): _stored(key, item) for own, item in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(key, item) for item in value]
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, float):
        return float(f"{value:.6g}")  # a knob's value has more digits than anyone wants to read
    if not isinstance(value, int | str):
        raise BBCutError(f"{key} is {brief(value)}, which a preset cannot hold; set it to a constant or a pattern.")
    return value
