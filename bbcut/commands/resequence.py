"""Recover a track's edit of a break, and play it with the clean break, in time with the track.

The event file can be edited, and plays with any break: 'bbcut render OTHER --replay edit.json' or 'bbcut play'.
"""

import argparse
from typing import TYPE_CHECKING

from bbcut.commands import identify
from bbcut.commands.console import Progress, say
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.core.storage import check_outputs

if TYPE_CHECKING:
    from bbcut.analysis.identity.recording import Recording
    from bbcut.core.breaks import Break

EXAMPLES = (
    "bbcut resequence tune.mp3 --break amen.flac -o drums.wav --events edit.json",
    "bbcut resequence tune.mp3 --library ~/breaks -o drums.wav --events edit.json --whole-bars",
    "bbcut render think.flac --replay edit.json -o think-edit.wav",
)

METHOD = Parameter("--method", "trace", choices=("trace", "cosine", "hockman"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("track", metavar="TRACK")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--break", dest="source", metavar="BREAK", help="the break that the track uses")
    which.add_argument("--library", metavar="FOLDER", help="find the break among these first, as 'identify' does")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a .wav, .flac or .aiff file")
    parser.add_argument("--events", metavar="OUT.json", help="the cut list, which can be edited and replayed")
    parser.add_argument(
        "--whole-bars",
        action="store_true",
        help="start at the track's first bar line and end on one, to loop or to play against a clock",
    )
    parser.add_argument(
        "--method",
        type=METHOD.check,
        default=METHOD.default,
        metavar="NAME",
        help="trace (the default) finds each slice's waveform; hockman is Hockman and Davies's match by tone colour; "
        "cosine is that with the track's pitch undone and a fairer length weighting",
    )


def run(arguments: argparse.Namespace) -> int:
    from bbcut.files.writing import check_format
    from bbcut.rendering.outputs import Outputs
    from bbcut.tools.library import hear, library_files
    from bbcut.tools.resequencing import as_rendering, recover

    check_format(arguments.output, 44_100, 16)
    breaks = [arguments.source] if arguments.library is None else library_files(arguments.library)
    check_outputs([arguments.output, arguments.events], [arguments.track, *breaks])
    source = None if arguments.source is None else _load(arguments.source)
    with Progress("Resequencing") as progress:
        track, found, rate = hear(arguments.track)
        progress(0.2)
        source, semitones = (source, None) if source else _find(track, arguments)
        edit = recover(track, found, source, arguments.method, semitones)
        edit = edit.from_bar_line() if arguments.whole_bars else edit
        outputs = Outputs(audio=arguments.output, events=arguments.events)
        outputs.write(as_rendering(edit, rate), lambda share: progress(0.7 + 0.3 * share))
    if not edit.is_present:
        say(f"{arguments.track} does not seem to use {source.name}, so its hits were matched by tone colour.")
    written = " and ".join(path for path in (arguments.output, arguments.events) if path)
    pitch = identify.pitch_words(edit.semitones)
    say(f"Wrote {written}: {len(edit.events)} hits of {source.name}, {pitch}, at {edit.bpm:.5g} bpm.")
    return 0


def _load(path: str) -> "Break":
    from bbcut.breaks.loading import load_break
    from bbcut.tools.resequencing import check_break

    source = load_break(path)
    check_break(source)
    return source


def _find(track: "Recording", arguments: argparse.Namespace) -> "tuple[Break, float | None]":
    from pathlib import Path

    library = identify.open_library(arguments.library, identify.METHOD.default)
    best = library.rank(track)[0]
    if not best.present:
        raise BBCutError(
            f"{arguments.track} seems to use none of the breaks in {arguments.library} (the nearest is {best.name}); "
            "name one with --break to use it anyway."
        )
    alone = [path for path in library.classes[best.name] if path.parent == Path(arguments.library)]
    if not alone:
        raise BBCutError(
            f"{arguments.track} uses {best.name}, but the library has that only as a folder of tracks; "
            "name the break's own file with --break."
        )
    return (_load(str(best.path)), best.semitones) if best.path in alone else (_load(str(alone[0])), None)
