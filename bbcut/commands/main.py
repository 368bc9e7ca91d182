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
from collections.abc import Callable, Sequence
from typing import NoReturn

from bbcut.commands.console import say
from bbcut.core.errors import BBCutError, sentence, suggest

COMMANDS = {
    "render": "cut a break and write the music to a file",
    "play": "play live, from a controller or the keyboard",
    "vary": "breed variations of an event file",
    "analyze": "find the tempo, bars and drums of audio files",
    "find": "dig the drum breaks out of whole records",
    "edit": "correct slices, drums and bars by eye",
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
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a kill tidies up as Ctrl-C does
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # Windows would write a file or a pipe in its old code page, which cannot spell most names.
            use_utf8 = os.name == "nt" and "PYTHONIOENCODING" not in os.environ
            reconfigure(encoding="utf-8" if use_utf8 else None, errors="backslashreplace")
    if argv is None:
        argv = expand_wildcards(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    try:
        status = _dispatch(list(argv))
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
    parser.add_argument("--log", metavar="FILE", help="add every message, traceback and version to this file")
    return _run_logged(command.run, parser.parse_intermixed_args(rest), argv)


def _run_logged(run: Callable[[argparse.Namespace], int], arguments: argparse.Namespace, argv: list[str]) -> int:
    import logging

    from bbcut.core.log import keep_log
    from bbcut.core.storage import same_file

    path = vars(arguments).pop("log")
    for value in vars(arguments).values() if path else ():
        if isinstance(value, str) and same_file(value, path):
            raise BBCutError(f"{path} is given for something else too; give --log another name.")
    with keep_log(path, ["bbcut", *argv], in_cache=argv[0] == "play") as log:
        try:
            return run(arguments)
        except Exception as error:
            logging.getLogger(__name__).exception("It failed.")
            if log is None or isinstance(error, OSError | MemoryError):
                raise
            raise BBCutError(f"{sentence(error)} The log is {log}") from None


def expand_wildcards(words: Sequence[str]) -> list[str]:
    """What a Unix shell would have done with `*` and `?`. Brackets are left alone: they are common in names."""
    import glob

    expanded = []
    for word in words:
        has_wildcard = "*" in word or "?" in word
        matches = glob.glob(word.replace("[", "[[]")) if has_wildcard else []
        expanded += sorted(matches) or [word]
    return expanded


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
