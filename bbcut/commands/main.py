"""The `bbcut` command: picks a command's module, runs it, and turns mistakes into one sentence.

A command's module has a docstring (its help), `EXAMPLES`, `add_arguments(parser)` and `run(arguments) -> int`.
It imports anything heavy inside `run`, so that help is instant.
"""

import argparse
import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from bbcut.commands.console import say
from bbcut.core.errors import BBCutError, suggest

COMMANDS = {
    "render": "cut a break and write the music to a file",
    "play": "play live, from a controller or the keyboard",
    "analyze": "find the tempo, bars and drums of audio files",
    "slice": "export a break's slices for a sampler",
    "presets": "list presets, procedures and parameters",
    "devices": "list audio devices and MIDI ports",
    "tempo": "track the tempo of a drummer or a file",
    "identify": "name the break that a track uses",
    "resequence": "recover a track's edit of a break",
    "similar": "rank a folder of samples by groove",
    "classify": "learn and predict styles from rhythm",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None, epilog: str) -> None:
        # Abbreviated flags would stop working whenever a release added a similar one.
        super().__init__(
            name, None, description, epilog, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
        )

    def error(self, message: str) -> NoReturn:
        raise BBCutError(f"{message}; see '{self.prog} --help'.")


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small: a pool of BLAS threads costs more to start than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nearly all our objects are modules' own and never become garbage, so looking through them only costs time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a kill tidies up as Ctrl-C does
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except BBCutError as error:
        say(f"bbcut: {error}")
        return 2
    except MemoryError:
        say("bbcut: There is not enough memory for this; close other programs or use shorter audio.")
        return 2
    except KeyboardInterrupt:
        say("bbcut: Interrupted.")
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try to flush it again
        if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has had enough
            return 1
        say(f"bbcut: {error.filename or 'The output'}: {error.strerror or error}; make room or check its permissions.")
        return 2


def _dispatch(argv: list[str]) -> int:
    if not argv or argv[0].startswith("-"):
        return _overview(argv)
    name, *rest = argv
    if name not in COMMANDS:
        raise BBCutError(f"There is no command '{name}'; {suggest(name, COMMANDS)}")
    command = importlib.import_module(f"bbcut.commands.{name}")
    examples = "examples:\n" + "\n".join(f"  {example}" for example in command.EXAMPLES)
    parser = _Parser(f"bbcut {name}", command.__doc__, examples)
    command.add_arguments(parser)
    return int(command.run(parser.parse_intermixed_args(rest)))


def _overview(argv: list[str]) -> int:
    listing = "\n".join(f"  {name:12}{summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        "bbcut",
        f"A generative breakbeat instrument.\n\ncommands:\n{listing}",
        "example:\n  bbcut render amen.flac -o out.wav --bpm 170 --bars 32\n\n'bbcut COMMAND --help' says more.",
    )
    parser.usage = "bbcut COMMAND [options]"
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    if parser.parse_args(argv).version:
        from importlib.metadata import version

        print(f"bbcut {version('bbcut')}")
    else:
        parser.print_help()
    return 0
