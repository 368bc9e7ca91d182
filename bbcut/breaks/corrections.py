"""The corrections file: a few lines of TOML beside the audio that overrule the analysis."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bbcut.breaks.options import SOURCE_PARAMETERS
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.signatures import FOUR_FOUR, Signature, parse_signature, signature_text
from bbcut.core.storage import PathLike, check_version, read_toml, write_text

VERSION = 2
SUFFIX = ".bbcut.toml"

_TIME_LISTS = ("slices", "add_slices", "remove_slices")
_KEYS = ("version", "bpm", "bars", "downbeat", "start", "end", "metre", "sensitivity", *_TIME_LISTS, "labels")

Label = tuple[float, tuple[str, ...]]  # a time, and the drums that sound then


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """Times are seconds from the start of the audio file."""

    path: Path | None = None
    bpm: float | None = None
    bars: float | None = None
    downbeat: float | None = None
    start: float | None = None  # of the loop
    end: float | None = None
    metre: Signature | None = None
    sensitivity: float | None = None
    slices: tuple[float, ...] = ()  # in place of all those found
    add_slices: tuple[float, ...] = ()
    remove_slices: tuple[float, ...] = ()
    labels: tuple[Label, ...] = ()


def corrections_path(audio_path: PathLike) -> Path:
    """Where an audio file's corrections are kept."""
    return Path(os.fspath(audio_path) + SUFFIX)


def read_corrections(audio_path: PathLike, audio_seconds: float) -> Corrections:
    """The corrections beside an audio file; none if there is no such file."""
    path = corrections_path(audio_path)
    if not os.path.lexists(path):
        return Corrections()
    if not os.path.isfile(path):
        raise BBCutError(f"{path} should be a file of corrections, but is not a file; move it away.")
    table = read_toml(path)
    # A file written by hand may leave its version out, so no later version may change what a key means.
    check_version(next((value for key, value in table.items() if plain_name(key) == "version"), 1), VERSION, path)
    try:
        return Corrections(path=path, **_parse(_plain_keys(table, _KEYS), math.ceil(audio_seconds * 1000) / 1000))
    except BBCutError as error:
        raise BBCutError(f"In {path}, {error}") from None


def _plain_keys(table: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        if plain_name(key) not in known:
            raise BBCutError(f"there is no key {brief(key)}; {suggest(key[:60], known)}")
        if plain_name(key) in plain:
            raise BBCutError(f"{plain_name(key)} is given twice; keep one.")
        plain[plain_name(key)] = value
    return plain


def _parse(table: Mapping[str, Any], audio_seconds: float) -> dict[str, Any]:
    def time(name: str, value: object) -> float:
        return float(Parameter(name, 0.0, 0, audio_seconds, unit="seconds").check(value))

    def listed(name: str, example: str) -> list[object]:
        if not isinstance(values := table.get(name, []), list):
            raise BBCutError(f"{name} cannot be {brief(values)}; write a list, such as [{example}].")
        return values

    if "bpm" in table and "bars" in table:
        raise BBCutError("bpm and bars each decide the other; keep one.")
    found = {key: SOURCE_PARAMETERS[key].check(table[key]) for key in ("bpm", "bars", "sensitivity") if key in table}
    found |= {key: time(key, table[key]) for key in ("downbeat", "start", "end") if key in table}
    if "metre" in table:
        found["metre"] = parse_signature(SOURCE_PARAMETERS["metre"].check(table["metre"]))
    for name in _TIME_LISTS:
        found[name] = tuple(sorted({time(f"a time in {name}", value) for value in listed(name, "0.5, 1.25")}))
    example = '{ time = 0.5, drums = ["snare"] }'
    labels = []
    for entry in listed("labels", example):
        label = _plain_keys(entry, ("time", "drums")) if isinstance(entry, dict) else {}
        if len(label) < 2:
            raise BBCutError(f"a label cannot be {brief(entry)}; write it as {example}.")
        labels.append((time("a label's time", label["time"]), _drums(label["drums"])))
    return found | {"labels": tuple(labels)}


def _drums(value: object) -> tuple[str, ...]:
    if isinstance(value, str):
        value = re.findall(r"[^\s,+]+", value)
    names = value if isinstance(value, list) else [value]
    for name in names:
        if not isinstance(name, str) or plain_name(name) not in DRUMS:
            raise BBCutError(f"there is no drum {brief(name)}; {suggest(brief(name).strip(chr(39)), DRUMS)}")
    named = {plain_name(str(name)) for name in names}
    return tuple(drum for drum in DRUMS if drum in named)


def write_starter(audio_path: PathLike, found: Corrections) -> bool:
    """Write what was found as a corrections file with every line switched off, unless there is one already."""
    path = corrections_path(audio_path)
    if os.path.lexists(path):
        return False
    times = [f"{time:.4f}" for time in found.slices]
    labels = [f"{{ time = {time:.4f}, drums = {list(drums)} }}".replace("'", '"') for time, drums in found.labels]
    lines = [
        "# Corrections for the audio file of this name. Times are in seconds.",
        "# To make a line count, take away its # and edit it.",
        "# Only `bbcut edit` changes this file, and keeps your comments.",
        f"version = {VERSION}",
        "",
        "# The tempo (or `bars`: how many bars the whole file is), and the time of any bar's first beat.",
        f"# bpm = {found.bpm or 120:.2f}",
        f"# downbeat = {found.downbeat:.4f}",
        f'# metre = "{signature_text(found.metre or FOUR_FOUR)}"',
        "",
        "# The two ends of the loop.",
        f"# start = {found.start:.6f}",
        f"# end = {found.end:.6f}",
        "",
        "# From 0, for the main hits alone, to 1, for the faintest ghost notes.",
        f"# sensitivity = {found.sensitivity:g}",
        "",
        "# Slices to add to those found, and to take away.",
        "# add_slices = []",
        "# remove_slices = []",
        "",
        "# Or all the slices, in place of those found.",
        "slices = [",
        *(f"    # {', '.join(times[start : start + 8])}," for start in range(0, len(times), 8)),
        "]",
        "",
        "# The drums in a slice: any of kick, snare and hat, or none.",
        "labels = [",
        *(f"    # {label}," for label in labels),
        "]",
    ]
    write_text(path, "\n".join(lines) + "\n")
    return True
