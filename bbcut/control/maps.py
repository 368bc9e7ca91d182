"""Controller maps: which knob turns what, and which pad does what."""

from dataclasses import MISSING, dataclass, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bbcut.core.actions import checked_pad
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike, check_version, plain_keys, read_toml, write_toml
from bbcut.engine.parameters import EFFECT_PARAMETERS, effect_of
from bbcut.settings.named_files import NamedFiles

VERSION = 1
MAPS = NamedFiles("controller map", "maps", first="default")
MACROS = tuple(f"macro{number}" for number in range(1, 9))  # the first layer's most playable parameters

_FIELDS = {
    parameter.name: parameter
    for parameter in (
        Parameter("cc", 0, 0, 127),
        Parameter("note", 0, 0, 127),
        Parameter("channel", 1, 1, 16),
        Parameter("count", 1, 1, 128),
        Parameter("target", ""),
        Parameter("low", 0.0),
        Parameter("high", 0.0),
        Parameter("curve", 1.0, 0.1, 10),
        Parameter("pick_up", True),
        Parameter("encoder", "absolute", choices=("absolute", "twos-complement", "offset", "sign-bit")),
    )
}


@dataclass(frozen=True, kw_only=True)
class KnobMapping:
    cc: int
    channel: int | None = None  # None is any
    target: str
    low: float | None = None  # None is the parameter's own limit; above `high`, the knob works backwards
    high: float | None = None
    curve: float = 1.0  # above 1, the low end is finer
    encoder: str = "absolute"
    pick_up: bool = True


@dataclass(frozen=True, kw_only=True)
class PadMapping:
    note: int | None = None
    cc: int | None = None  # for buttons that send 127 and 0
    channel: int | None = None
    action: str
    value: Any = None
    count: int = 1  # this many notes upwards take values upwards


@dataclass(frozen=True)
class ControllerMap:
    name: str
    knobs: tuple[KnobMapping, ...]
    pads: tuple[PadMapping, ...]

    def learning(self, new: KnobMapping | PadMapping) -> "ControllerMap":
        """With a mapping in place of whatever its control did, and of any other knob for its target."""
        note = getattr(new, "note", None)

        def stays(old: KnobMapping | PadMapping) -> bool:
            if isinstance(old, KnobMapping) and isinstance(new, KnobMapping) and old.target == new.target:
                return False
            is_same = (old.cc, getattr(old, "note", None), getattr(old, "count", 1)) == (new.cc, note, 1)
            return not (is_same and old.channel in (None, new.channel))

        knobs, pads = tuple(filter(stays, self.knobs)), tuple(filter(stays, self.pads))
        if isinstance(new, KnobMapping):
            return replace(self, knobs=(*knobs, new), pads=pads)
        return replace(self, knobs=knobs, pads=(new, *pads))


def read_map(given: PathLike | None = None) -> ControllerMap:
    path = MAPS.find(MAPS.first if given is None else given)
    data = read_toml(path)
    place = str(path)
    try:
        data = plain_keys(data)
        for key in data.keys() - {"version", "knobs", "pads"}:
            raise BBCutError(f"there is no key {brief(key)}; {suggest(key, ('version', 'knobs', 'pads'))}")
        if not data:
            raise BBCutError("it is empty; list its knobs and pads, or delete it.")
        found: dict[str, list[Any]] = {"knobs": [], "pads": []}
        for key, kind in (("knobs", KnobMapping), ("pads", PadMapping)):
            tables = data.get(key, [])
            for number, table in enumerate(tables if isinstance(tables, list) else [None], start=1):
                place = f"{path}, {key[:-1]} {number}"
                found[key].append(_mapping(kind, table))
    except BBCutError as error:
        raise BBCutError(f"{place}: {error}") from None
    finally:  # a newer format explains any other fault
        check_version(data.get("version", VERSION), VERSION, path)
    return ControllerMap(path.stem, tuple(found["knobs"]), tuple(found["pads"]))


def save_map(mapping: ControllerMap) -> Path:
    """Into the user's folder, where it takes the place of any built-in map of its name."""
    path = MAPS.user_folder / f"{mapping.name}.toml"
    knobs, pads = list(map(_table, mapping.knobs)), list(map(_table, mapping.pads))
    write_toml(path, {"version": VERSION, "knobs": knobs, "pads": pads})
    return path


def _mapping(kind: type, table: object) -> Any:
    if not isinstance(table, dict):
        raise BBCutError('it is not a table; write a list such as knobs = [{ cc = 70, target = "volume" }].')
    table, known = plain_keys(table), {field.name: field.default for field in fields(kind)}
    for key in table:
        if key not in known:
            raise BBCutError(f"it has no key {brief(key)}; {suggest(key, known)}")
    for key in known:
        if known[key] is MISSING and key not in table:
            raise BBCutError(f"it needs '{key}'; add it.")
    given: dict[str, Any] = {
        key: _FIELDS[key].check(value) if key in _FIELDS else value for key, value in table.items()
    }
    if kind is KnobMapping:
        return replace(KnobMapping(**given), target=_checked_target(plain_name(given["target"])))
    if ("note" in table) == ("cc" in table):
        raise BBCutError("it needs either 'note' or 'cc'; give just one.")
    action, value, _ = checked_pad(table["action"], table.get("value"))
    if given.get("count", 1) > 1 and not (action in ("slice", "mute") and isinstance(value, int)):
        raise BBCutError("only numbered slices and mutes have a count; remove it.")
    return replace(PadMapping(**given), action=action, value=value)


def _checked_target(target: str) -> str:
    """Any name may be a script's parameter, so only an effect's keys can be known to be wrong."""
    effect, _, own = target.rpartition(".")
    key = f"{effect.rpartition('.')[2]}.{own}"
    if key not in EFFECT_PARAMETERS and any(effect_of(key) == effect_of(known) for known in EFFECT_PARAMETERS):
        raise BBCutError(f"there is no parameter {brief(target)}; {suggest(key, EFFECT_PARAMETERS)}")
    return target


def _table(mapping: KnobMapping | PadMapping) -> dict[str, Any]:
    given = {one.name: value for one in fields(mapping) if (value := getattr(mapping, one.name)) != one.default}
    return {key: str(value) if isinstance(value, Fraction) else value for key, value in given.items()}
