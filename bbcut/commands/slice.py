"""Export a break's slices for a sampler. What is written depends on the name given to -o:

FOLDER    a WAV for each slice, an SFZ map and a MIDI file that replays the groove on it
OUT.sfz   the map, with its WAVs in a folder beside it
OUT.mid   the MIDI file
OUT.wav   the whole loop, with a cue marker on each slice
"""

import argparse
from pathlib import Path

from bbcut.commands.console import say
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.parameters import Parameter

EXAMPLES = (
    "bbcut slice amen.flac -o amen-slices",
    "bbcut slice amen.flac -o marked.wav --sensitivity 0.3",
    "bbcut slice record.mp3 -o groove.mid --general-midi --first-bar 9 --bar-count 2",
)

_FADE = Parameter("--fade", 0.002, 0, 1, unit="seconds")
_FIRST_KEY = Parameter("--first-key", 36, 0, 127)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", nargs="?", metavar="BREAK", help="an audio file (default: the demo break)")
    parser.add_argument("-o", "--output", metavar="OUT", help="a folder or a file, as above (default: NAME-slices)")
    parser.add_argument("--depth", type=int, choices=(16, 24, 32), help="bits; 32 is float (default: the source's)")
    parser.add_argument(
        "--fade",
        type=_FADE.check,
        default=_FADE.default,
        metavar="SECONDS",
        help="at each slice's end; 0 leaves every sample as it is (default: %(default)s)",
    )
    parser.add_argument(
        "--first-key",
        type=_FIRST_KEY.check,
        default=_FIRST_KEY.default,
        metavar="KEY",
        help="the first slice's MIDI key (default: %(default)s)",
    )
    parser.add_argument(
        "--general-midi", action="store_true", help="have the MIDI file play a drum kit, in place of the slices"
    )
    add_source_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from bbcut.breaks.loading import break_from_audio, load_break
    from bbcut.breaks.options import SourceOptions
    from bbcut.exports.slice_formats import writer_for
    from bbcut.exports.slices import Slicing, safe_name
    from bbcut.files.reading import read_audio

    keywords = source_options(arguments)
    options = SourceOptions(**keywords)
    name = "demo" if arguments.source is None else Path(arguments.source).stem
    output = Path(arguments.output or f"{safe_name(name)}-slices")
    write = writer_for(output, arguments.source)
    if arguments.source is None:
        source, depth = load_break(None, **keywords), 16
    else:
        audio = read_audio(arguments.source)
        source, depth = break_from_audio(audio, options, name), audio.depth
    say(source.summary)

    slicing = Slicing(
        source=source,
        depth=arguments.depth or depth,
        fade_seconds=arguments.fade,
        first_key=arguments.first_key,
        general_midi=arguments.general_midi,
        beats_per_bar=options.beats_per_bar,
    )
    say(write(slicing, output))
    return 0
