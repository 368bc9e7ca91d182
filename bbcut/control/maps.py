"""Reading and writing controller maps."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bbcut.control.lights import STATES
from bbcut.control.mappings import Colour, ControllerMap, KnobMapping, PadMapping
from bbcut.control.midi_messages import FINE_OFFSET
from bbcut.core.actions import ACTIONS, checked_pad
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike, check_version, plain_keys, read_toml, write_toml
from bbcut.engine.parameters import EFFECT_PARAMETERS, effect_of
from bbcut.settings.named_files import NamedFiles

VERSION = 2
MAPS = NamedFiles("controller map", "maps", first="default")
MACROS = tuple(f"macro{number}" for number in range(1, 9))  # the first layer's most playable parameters

Table = dict[str, Any]  # as TOML has it

_KEYS = ("version", "ports", "skip_ports", "on_open", "on_close", "knobs", "pads", "programs", "palettes")
_FIELDS = {
    parameter.name: parameter
    for parameter in (
        Parameter("cc", 0, 0, 127),
        Parameter("note", 0, 0, 127),
        Parameter("nrpn", 0, 0, 16382),
        Parameter("program", 1, 1, 128),
        Parameter("channel", 1, 1, 16),
        Parameter("count", 1, 1, 128),
        Parameter("target", ""),
        Parameter("low", 0.0),
        Parameter("high", 0.0),
        Parameter("curve", 1.0, 0.1, 10),
        Parameter("pick_up", True),
        Parameter("encoder", "absolute", choices=("absolute", "twos-complement", "offset", "sign-bit")),
        Parameter("bits", 7, 7, 14, form="7 or 14"),
        Parameter("top", 127, 1, 16383),
        Parameter("palette", "default"),
    )
}
_PRESET = Parameter("A program's preset", "", form="its name in quotes")
_COLOUR = Parameter("A colour", 0, 0, 127)
_MESSAGE = re.compile(  # system exclusive, or a channel message of three bytes or two
    rb"\xf0[\x00-\x7f]{1,510}\xf7|[\x80-\xbf\xe0-\xef][\x00-\x7f]{2}|[\xc0-\xdf][\x00-\x7f]"
)
_MOST_MESSAGES = 16

_LATER_KNOBS = ("whole_break",)  # newer than version 1, so they come last and no stored map's macros move

# All that version 1 has.
_FIRST_EFFECTS = "gain pan pitch duty reverse tape_stop stretch crush ring comb filter delay reverb".split()  # noqa: SIM905
_FIRST_NUMBERED = ("slice", "mute")
_FIRST_STEPPED = ("preset", "break")
_FIRST_PLAIN = ("roll", "reverse", "tape_stop", "fill", "freeze", "reseed", "tap", "play")


def macro_keys(parameters: Mapping[str, Parameter]) -> dict[str, str]:
    """The key that each macro turns, among a procedure's parameters."""
    knobs = [key for key, parameter in parameters.items() if parameter.fits_a_knob]
    return dict(zip(MACROS, sorted(knobs, key=lambda key: key in _LATER_KNOBS), strict=False))


def read_map(given: PathLike | None = None) -> ControllerMap:
    """The map of that name or path, or the default one."""
    path = MAPS.find(MAPS.first if given is None else given)
    data = read_toml(path)
    with _faults_in(f"{path}"):
        data = plain_keys(data)
    check_version(data.get("version", VERSION), VERSION, path)  # a newer format explains any other fault
    with _faults_in(f"{path}"):
        if not _checked_table(data, _KEYS):
            raise BBCutError("it is empty; list its knobs and pads, or delete it.")
        palettes = _checked_table(data.get("palettes", {}), what="palettes")
        mapping = ControllerMap(
            path.stem,
            knobs=(),
            pads=(),
            programs=_programs(data.get("programs", {})),
            ports=_texts(data, "ports"),
            skip_ports=_texts(data, "skip_ports"),
            on_open=_messages(data, "on_open"),
            on_close=_messages(data, "on_close"),
            palettes={name: _palette(name, table) for name, table in palettes.items()},
        )
    knobs, pads = [], []
    for number, table in enumerate(_listed(data, "knobs"), start=1):
        with _faults_in(f"{path}, knob {number}"):
            knobs.append(_knob(table))
    for number, table in enumerate(_listed(data, "pads"), start=1):
        with _faults_in(f"{path}, pad {number}"):
            pads.append(_pad(table, palettes))
    return replace(mapping, knobs=tuple(knobs), pads=tuple(pads))


def save_map(mapping: ControllerMap) -> Path:
    """Into the user's folder, where it takes the place of any built-in map of its name.

    It is written as version 1 if that can hold it, so that the first release still reads it.
    """
    path = MAPS.user_folder / f"{mapping.name}.toml"
    knobs, pads = list(map(_table, mapping.knobs)), list(map(_table, mapping.pads))
    later = {
        "ports": mapping.ports,
        "skip_ports": mapping.skip_ports,
        "on_open": [message.hex(" ").upper() for message in mapping.on_open],
        "on_close": [message.hex(" ").upper() for message in mapping.on_close],
        "programs": {str(number + 1): preset for number, preset in mapping.programs.items()},
        "palettes": {name: _palette_table(palette) for name, palette in mapping.palettes.items()},
    }
    later = {key: value for key, value in later.items() if value}
    version = 1 if not later and all(map(_fits_version_1, knobs + pads)) else VERSION
    write_toml(path, {"version": version, **later, "knobs": knobs, "pads": pads})
    return path


@contextlib.contextmanager
def _faults_in(place: str) -> Iterator[None]:
    try:
        yield
    except BBCutError as error:
        raise BBCutError(f"{place}: {error}") from None


def _listed(data: Table, key: str) -> list[object]:
    tables = data.get(key, [])
    return tables if isinstance(tables, list) else [None]


def _checked_table(table: object, known: Collection[str] | None = None, what: str = "it") -> Table:
    if not isinstance(table, dict):
        example = 'a list such as knobs = [{ cc = 70, target = "volume" }]' if what == "it" else "{ KEY = VALUE, ... }"
        raise BBCutError(f"{what} is not a table; write {example}.")
    table = plain_keys(table)
    for key in table:
        if known is not None and key not in known:
            raise BBCutError(f"{what} has no key {brief(key)}; {suggest(key, known)}")
    return table


def _arguments(kind: type, table: object, one_of: tuple[str, ...]) -> Table:
    """The checked keys of a knob or a pad."""
    defaults = {field.name: field.default for field in fields(kind)}
    given = _checked_table(table, defaults)
    for key, default in defaults.items():
        if default is MISSING and key not in given:
            raise BBCutError(f"it needs '{key}'; add it.")
    if sum(key in given for key in one_of) != 1:
        raise BBCutError(f"it needs {' or '.join(map(repr, one_of))}; give just one.")
    return {key: _FIELDS[key].check(value) if key in _FIELDS else value for key, value in given.items()}


def _knob(table: object) -> KnobMapping:
    knob = KnobMapping(**_arguments(KnobMapping, table, ("cc", "nrpn")))
    if knob.bits not in (7, 14):
        raise BBCutError(f"bits cannot be {knob.bits}; use 7 or 14.")
    if knob.bits == 14 and (knob.cc or 0) >= FINE_OFFSET:
        raise BBCutError("a 14-bit pair is known by its lower cc; use one from 0 to 31.")
    if knob.encoder != "absolute" and (knob.bits == 14 or knob.top):
        raise BBCutError("an endless encoder has no bits or top; remove them.")
    if (knob.top or 0) >= 1 << knob.bits:
        raise BBCutError(f"top cannot be {knob.top} in 7 bits; add bits = 14.")
    return replace(knob, target=_checked_target(plain_name(knob.target)))


def _checked_target(target: str) -> str:
    """Any name may be a script's parameter, so only an effect's keys can be known to be wrong.

    An effect that is newer than version 1 may be a layer's name in an old map, so its keys are let pass.
    """
    effect, _, own = target.rpartition(".")
    key = f"{effect.rpartition('.')[2]}.{own}"
    if key not in EFFECT_PARAMETERS and effect_of(key) in _FIRST_EFFECTS:
        raise BBCutError(f"there is no parameter {brief(target)}; {suggest(key, EFFECT_PARAMETERS)}")
    return target


def _pad(table: object, palettes: Collection[str]) -> PadMapping:
    pad = PadMapping(**_arguments(PadMapping, table, ("note", "cc", "program")))
    action, value, _ = checked_pad(pad.action, pad.value)
    if pad.count > 1 and not (ACTIONS[action].is_numbered and isinstance(value, int)):
        numbered = ", ".join(name for name, row in ACTIONS.items() if row.is_numbered)
        raise BBCutError(f"only a numbered action ({numbered}) with a number for its value has a count; remove it.")
    if pad.program and ACTIONS[action].is_held:
        raise BBCutError(f"a program change is never let go, so it cannot hold {action}; use a note or a cc.")
    palette = plain_name(pad.palette)
    if palette not in (*palettes, "default"):
        raise BBCutError(f"there is no palette {brief(palette)}; {suggest(palette, palettes)}")
    pad = replace(pad, action=action, value=value, palette=palette)
    if action not in _FIRST_NUMBERED:  # for those, a run that goes too far has always been let pass
        checked_pad(*pad.pad_at(pad.numbers[-1])[:2])
    return pad


def _programs(table: object) -> dict[int, str]:
    programs = _checked_table(table, what="programs")
    return {_FIELDS["program"].check(number) - 1: _PRESET.check(preset) for number, preset in programs.items()}


def _texts(data: Table, key: str) -> tuple[str, ...]:
    texts = data.get(key, [])
    texts = texts if isinstance(texts, list) else [texts]
    if not all(isinstance(text, str) and text.strip() for text in texts):
        raise BBCutError(f"{key} cannot be {brief(data[key])}; use a list of texts, none of them empty.")
    return tuple(texts)


def _messages(data: Table, key: str) -> tuple[bytes, ...]:
    messages = []
    for text in _texts(data, key):
        try:
            messages.append(bytes.fromhex(text))
        except ValueError:
            messages.append(b"")
        if not _MESSAGE.fullmatch(messages[-1]):
            raise BBCutError(f"{brief(text)} in {key} is not one MIDI message; write it in hex, such as 'B0 00 7F'.")
    if len(messages) > _MOST_MESSAGES:
        raise BBCutError(f"{key} has over {_MOST_MESSAGES} messages; remove some.")
    return tuple(messages)


def _palette(name: str, table: object) -> dict[str, Colour]:
    colours = _checked_table(table, ("channel", *STATES, *DRUMS, *ACTIONS), f"the palette {brief(name)}")
    usual_channel = colours.pop("channel", 1)
    palette = {}
    for key, colour in colours.items():
        is_pair = isinstance(colour, list) and len(colour) == 2
        value, channel = colour if is_pair else (colour, usual_channel)
        with _faults_in(f"{key} in the palette {brief(name)}"):
            palette[key] = Colour(_COLOUR.check(value), _FIELDS["channel"].check(channel))
    return {"empty": Colour(0, _FIELDS["channel"].check(usual_channel))} | palette


def _palette_table(palette: Mapping[str, Colour]) -> Table:
    usual = palette["empty"].channel
    colours = {key: colour.value if colour.channel == usual else list(colour) for key, colour in palette.items()}
    return {"channel": usual, **colours}


def _table(mapping: KnobMapping | PadMapping) -> Table:
    table = {}
    for field in fields(mapping):
        value = getattr(mapping, field.name)
        if value != field.default:
            table[field.name] = str(value) if isinstance(value, Fraction) else value
    return table


def _fits_version_1(table: Table) -> bool:
    if table.keys() & {"nrpn", "program", "bits", "top", "palette"}:
        return False
    if table.get("action") in _FIRST_STEPPED:
        return table.get("value") in (-1, 0, 1) and "count" not in table
    return table.get("action") in (None, *_FIRST_NUMBERED, *_FIRST_PLAIN)
