"""Export a break's slices for a sampler. What is written depends on the name given to -o:

FOLDER    a WAV for each slice, an SFZ map and a MIDI file that replays the groove on it
OUT.sfz   the map, with its WAVs in a folder beside it
OUT.mid   the MIDI file
OUT.wav   the whole loop, with a cue marker on each slice
OUT.ot    an Octatrack's slices, with OUT.wav beside it
OUT.pti   a Polyend Tracker instrument
"""

import argparse
from pathlib import Path

from bbcut.commands.console import say
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.limits import MAX_OUTPUT_RATE_HZ, MIN_OUTPUT_RATE_HZ
from bbcut.core.parameters import Parameter
from bbcut.core.storage import check_outputs

EXAMPLES = (
    "bbcut slice amen.flac -o amen-slices",
    "bbcut slice amen.flac -o marked.wav --sensitivity 0.3",
    "bbcut slice record.mp3 -o groove.mid --general-midi --first-bar 9 --bar-count 2",
    "bbcut slice amen.flac --equal 16 --rate 48000 --mono -o for-the-sampler",
    "bbcut slice amen.flac -o amen-sliced.ot",
)

_FADE = Parameter("--fade", 0.002, 0, 1, unit="seconds")
_EQUAL = Parameter("--equal", 16, 1, 1024)
_RATE = Parameter("--rate", 44_100, MIN_OUTPUT_RATE_HZ, MAX_OUTPUT_RATE_HZ, unit="Hz")
_FIRST_KEY = Parameter("--first-key", 36, 0, 127)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", nargs="?", metavar="BREAK", help="an audio file (default: the demo break)")
    parser.add_argument("-o", "--output", metavar="OUT", help="a folder or a file, as above (default: NAME-slices)")
    parser.add_argument("--depth", type=int, choices=(16, 24, 32), help="bits; 32 is float (default: the source's)")
    parser.add_argument("--equal", type=_EQUAL.check, metavar="N", help="N slices of one length, not one at each hit")
    parser.add_argument("--rate", type=_RATE.check, metavar="HZ", help="the sample rate (default: the source's)")
    parser.add_argument("--mono", action="store_true", help="mix the two channels into one")
    parser.add_argument("--cues-only", action="store_true", help="give OUT.wav its markers and no other chunk")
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
    from bbcut.exports import fitting
    from bbcut.exports.places import safe_name
    from bbcut.exports.slice_formats import FOLDER, slice_format
    from bbcut.exports.slices import Slicing
    from bbcut.files.reading import read_audio

    keywords = source_options(arguments)
    options = SourceOptions(**keywords)
    name = "demo" if arguments.source is None else Path(arguments.source).stem
    output = Path(arguments.output or f"{safe_name(name)}-slices")
    form = slice_format(output, cues_only=arguments.cues_only)
    form.check(arguments.rate, arguments.depth, arguments.equal)
    if form is not FOLDER:
        check_outputs([output], [arguments.source])
    if arguments.source is None:
        source, depth = load_break(None, **keywords), 16
    else:
        audio = read_audio(arguments.source)
        source, depth = break_from_audio(audio, options, name), audio.depth
    say(source.summary)

    if arguments.equal:
        source = fitting.with_equal_slices(source, arguments.equal)
    if form.most_slices and len(source.slices) > form.most_slices:
        say(f"{form.name} holds {form.most_slices} slices, so it has the strongest of the {len(source.slices)}.")
        source = fitting.with_strongest_slices(source, form.most_slices)
    if arguments.mono or form.is_mono:
        source = fitting.in_mono(source)
    slicing = Slicing(
        source=fitting.at_rate(source, arguments.rate or form.rate or source.rate),
        depth=arguments.depth or min(depth, max(form.depths)),
        fade_seconds=arguments.fade,
        first_key=arguments.first_key,
        general_midi=arguments.general_midi,
    )
    say(form.write(slicing, output))
    return 0
