"""Correct a break's slices, drums, bars and loop by eye. The edits are saved beside the audio file."""

import argparse
import signal
import sys

from bbcut.core.errors import BBCutError

EXAMPLES = ("bbcut edit amen.flac",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="BREAK", help="an audio file")
    parser.add_argument("--device", metavar="NAME", help="the sound card to listen through; see 'bbcut devices'")


def run(arguments: argparse.Namespace) -> int:
    from bbcut.screen.editor.app import Editor
    from bbcut.tools.slice_editing import SliceEditing

    editing = SliceEditing(arguments.source)
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise BBCutError("The editor needs a terminal; without one, use 'bbcut analyze --write-corrections'.")
    editor = Editor(editing, arguments.device)
    signal.signal(signal.SIGTERM, lambda *_: editor.exit())  # an exception inside Textual would spoil the terminal
    editor.run()
    return editor.return_code or 0
