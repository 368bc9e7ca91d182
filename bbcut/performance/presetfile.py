"""Presets as TOML files. They hold names and numbers, and nothing in one is ever run."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import bbcut.presets
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.files import PathLike, check_version, config_folder, plain_keys, read_toml, write_toml
from bbcut.core.parameters import plain_name
from bbcut.generators import PROCEDURES, Procedure, as_procedure
from bbcut.generators.values import is_dynamic
from bbcut.patterns import Pattern, to_data
from bbcut.performance.presets import EFFECTS, GLOBAL_PARAMETERS, Layer, Preset

VERSION = 1
DEFAULT_PRESET = "jungle"
BUILT_IN_FOLDER = Path(bbcut.presets.__file__).parent
_TOP_KEYS = ("version", "description", *GLOBAL_PARAMETERS, "layers")


def user_folder() -> Path:
    return config_folder() / "presets"


def preset_files() -> dict[str, Path]:
    """Every preset by name: the default, the other built-in ones, then the user's, which replace any of their name."""
    found: dict[str, Path] = {DEFAULT_PRESET: Path()}
    for folder in (BUILT_IN_FOLDER, user_folder()):
        with contextlib.suppress(OSError):
            paths = [path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."]
            found |= {_name_of(path.stem): path for path in sorted(paths, key=lambda path: _name_of(path.stem))}
    return found


def find_preset(given: PathLike) -> Path:
    text, files = os.fspath(given), preset_files()
    if _name_of(text) in files:
        return files[_name_of(text)]
    if os.path.isfile(text) or text.lower().endswith(".toml") or os.path.dirname(text):
        return Path(text)
    raise BBCutError(f"There is no preset called {brief(text)}; {suggest(text, files)}")


def read_preset(given: PathLike, script: Procedure | None = None) -> Preset:
    """A preset by name or path. `script` plays in the layers that ask for it, or else in the first."""
    path = find_preset(given)
    data = read_toml(path)
    with _naming(str(path)):
        data = plain_keys(data)
    check_version(data.get("version", VERSION), VERSION, path)
    with _naming(str(path)):
        for key in data:
            if key not in _TOP_KEYS:
                raise BBCutError(f"there is no key {brief(key)} outside a layer; {suggest(key, _TOP_KEYS)}")
        tables = data.get("layers")
        if not (tables and isinstance(tables, dict) and all(isinstance(table, dict) for table in tables.values())):
            raise BBCutError('it needs layers; add a line [layers.main] and under it procedure = "partition".')
        preset = Preset(name=_name_of(path.stem), description=str(data.get("description", "")), path=str(path))
        preset = preset.with_settings({key: data[key] for key in GLOBAL_PARAMETERS if key in data})
    for name, table in tables.items():
        with _naming(f"{path}, layer {brief(name)}"):
            preset = preset.with_layer(_layer(plain_name(name), plain_keys(table), path.parent, script))
    if script and all(layer.procedure is not script for layer in preset.layers):
        preset = preset.with_setting("procedure", script)
    return preset


def write_preset(preset: Preset, path: PathLike) -> None:
    layers = {layer.name: _table(layer) for layer in preset.layers}
    settings = {key: _stored(key, value) for key, value in preset.settings.items()}
    write_toml(path, {"version": VERSION, "description": preset.description, **settings, "layers": layers})


def _name_of(text: str) -> str:
    return plain_name(text).replace("_", "-")


@contextlib.contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except BBCutError as error:
        raise BBCutError(f"{place}: {error}") from None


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
        layer = replace(layer, source=str(folder / os.path.expanduser(layer.source)))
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


def _stored(key: str, value: Any) -> Any:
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
