"""The flags that every command with a source shares."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from bbcut.breaks.options import SOURCE_PARAMETERS
from bbcut.core.errors import BBCutError

_FLAGS = {
    "bpm": ("--source-bpm", "BPM"),
    "bars": ("--source-bars", "N"),
    "beats_per_bar": ("--beats-per-bar", "N"),
    "metre": ("--source-metre", "N/D"),
    "first_bar": ("--first-bar", "N"),
    "bar_count": ("--bar-count", "N"),
    "sensitivity": ("--sensitivity", "0..1"),
    "min_slice_seconds": ("--min-slice", "SECONDS"),
}


def add_source_arguments(parser: argparse.ArgumentParser, *, pick_bars: bool = True) -> None:
    """Add the flags. Without `pick_bars`, those that choose a part of the source are left out."""
    group = parser.add_argument_group("the source")
    for name, (flag, metavar) in _FLAGS.items():
        if pick_bars or name not in ("first_bar", "bar_count"):
            parameter = SOURCE_PARAMETERS[name]
            text = parameter.help + f" (default: {parameter.default})" * (name in ("sensitivity", "min_slice_seconds"))
            group.add_argument(flag, dest=f"source_{name}", metavar=metavar, type=partial(_checked, name), help=text)
    group.add_argument("--ignore-markers", action="store_true", help="pass over a file's markers and sampler loop")


def source_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for `load_break`."""
    given = {name: value for name in _FLAGS if (value := getattr(arguments, f"source_{name}", None)) is not None}
    if "bpm" in given and "bars" in given:
        raise BBCutError("--source-bpm and --source-bars each decide the other; give only one.")
    if "metre" in given and "beats_per_bar" in given:
        raise BBCutError("--source-metre and --beats-per-bar say the same thing; give only one.")
    return given | ({"markers": False} if arguments.ignore_markers else {})


def _checked(name: str, text: str) -> object:
    return replace(SOURCE_PARAMETERS[name], name=_FLAGS[name][0]).check(text)
