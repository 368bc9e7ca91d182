"""List the presets or songs, show one, or list the procedures and their parameters."""

import argparse
from typing import TYPE_CHECKING

from bbcut.commands.console import printable, say
from bbcut.core.errors import BBCutError

if TYPE_CHECKING:
    from bbcut.settings.named_files import NamedFiles
    from bbcut.settings.reference import Section

EXAMPLES = (
    "bbcut presets",
    "bbcut presets two-step > mine.toml",
    "bbcut presets --songs jungle > track.toml",
    "bbcut presets --parameters partition",
)

_MORE = "'bbcut presets NAME' shows one; --parameters lists what can be set, and --songs the songs."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a preset or song to show, as TOML")
    parser.add_argument("--songs", action="store_true", help="list or show songs instead of presets")
    parser.add_argument("--procedures", action="store_true", help="list the cut procedures and garage generators")
    parser.add_argument(
        "--parameters",
        nargs="?",
        const="",
        metavar="PROCEDURE|FILE.py",
        help="list every parameter with its range, or just those of one procedure or script",
    )


def run(arguments: argparse.Namespace) -> int:
    from bbcut.core.storage import read_text
    from bbcut.generators import PROCEDURES
    from bbcut.generators.catalogue import as_procedure
    from bbcut.generators.watchdog import load_script_watched
    from bbcut.settings.preset_file import PRESETS
    from bbcut.settings.reference import all_sections, procedure_section
    from bbcut.settings.song_file import SONGS

    wanted, files = arguments.parameters, SONGS if arguments.songs else PRESETS
    if sum((arguments.name is not None or arguments.songs, arguments.procedures, wanted is not None)) > 1:
        raise BBCutError("NAME, --procedures and --parameters each show something different; give only one.")
    if wanted:
        _show(procedure_section(load_script_watched(wanted) if wanted.endswith(".py") else as_procedure(wanted)))
    elif wanted is not None:
        for section in all_sections():
            _show(section)
    elif arguments.procedures:
        for name, procedure in PROCEDURES.items():
            print(f"{name:20}{procedure.help}")
    elif arguments.name is not None:
        for line in read_text(files.find(arguments.name)).splitlines():
            print("\t".join(map(printable, line.split("\t"))))
    else:
        _list(files)
        more = "'bbcut presets --songs NAME' shows one." if arguments.songs else _MORE
        say(f"Yours go in {files.user_folder}. {more}")
    return 0


def _list(files: "NamedFiles") -> None:
    from bbcut.core.storage import plain_keys, read_toml

    for name, path in files.files().items():
        try:
            description = str(plain_keys(read_toml(path)).get("description", ""))
        except BBCutError as error:
            description = str(error)
        print(printable(f"{name:19} {description}{'' if path.parent == files.built_in_folder else ' (yours)'}"))


def _show(section: "Section") -> None:
    print(printable(f"{section.title}: {section.summary}"))
    for row in section.rows:
        print(printable(f"  {row.name} = {row.default}  ({row.legal})"))
        if row.help:
            print(printable(f"      {row.help}"))
    print()
