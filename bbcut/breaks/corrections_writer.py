"""Saves corrections into their file, changing only the values that differ, so that a user's comments stay."""

import re
from collections.abc import Sequence
from dataclasses import fields

import tomlkit
from tomlkit.items import AoT, Array

from bbcut.breaks.corrections import VERSION, Corrections, corrections_path, read_corrections
from bbcut.core.parameters import plain_name
from bbcut.core.signatures import signature_text
from bbcut.core.storage import PathLike, read_text, write_text

_FIRST_VERSION_KEYS = ("bpm", "bars", "downbeat", "slices", "add_slices", "remove_slices", "labels")
_HEADING = "# Corrections for the audio file of this name. Times are in seconds.\nversion = 1\n"
_COMMENT = re.compile(r"#.*\S")  # no value of ours can hold a #


def save_corrections(audio_path: PathLike, audio_seconds: float, wanted: Corrections) -> None:
    """A file that cannot be read raises BBCutError, and is left as it is."""
    path = corrections_path(audio_path)
    stored = read_corrections(audio_path, audio_seconds)
    text = read_text(path) if stored.path else _HEADING
    document = tomlkit.parse(text)
    spelling = {plain_name(key): key for key in document}
    for name in (field.name for field in fields(Corrections) if field.name != "path"):
        value, key = getattr(wanted, name), spelling.get(name, name)
        if value == getattr(stored, name):
            continue
        if value is None:
            del document[key]
        elif name == "metre":
            document[key] = signature_text(value)
        elif isinstance(value, tuple):
            entries = [{"time": time, "drums": list(drums)} for time, drums in value] if name == "labels" else value
            _update_list(document.setdefault(key, tomlkit.array().multiline(True)), entries)
        else:
            document[key] = value
        if name not in _FIRST_VERSION_KEYS:
            document[spelling.get("version", "version")] = VERSION
    new_text = tomlkit.dumps(document).rstrip("\n") + "\n"
    for comment in _COMMENT.findall(text):
        if comment not in new_text:  # it stood beside a value that has gone
            new_text += f"{comment}\n"
    write_text(path, new_text)


def _update_list(written: Array | AoT, entries: Sequence[object]) -> None:
    missing = list(entries)
    for place in reversed(range(len(written))):
        if written[place] in missing:
            missing.remove(written[place])
        else:
            del written[place]
    for entry in missing:
        written.append(entry)
