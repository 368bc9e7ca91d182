"""Cut a break and write the music to a WAV, FLAC or AIFF file."""

import argparse

from bbcut.commands.console import Progress, say
from bbcut.commands.music_options import add_music_arguments, request_from
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.errors import BBCutError

EXAMPLES = (
    "bbcut render amen.flac -o out.wav --bpm 170 --bars 32",
    "bbcut render -o garage.flac --preset two-step --seed 7 --set swing=0.3",
    "bbcut render --take set.take -o set.wav",
)

_FOR_A_TAKE = ("take", "output", "depth")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a .wav, .flac or .aiff file")
    add_music_arguments(parser, bars_help="the length (default: 16, or all of a replay)")
    add = parser.add_argument_group("more to write").add_argument
    add("--tail", type=float, default=0, metavar="SECONDS", help="let drums and effects ring on past the last bar")
    add("--events", metavar="OUT.json", help="the cut list, which can be edited and replayed")
    add("--stems", metavar="FOLDER", help="a file for each layer")
    add("--midi", metavar="OUT.mid", help="the drum layers as notes")
    add("--plot", metavar="OUT.png", help="a picture of the first 64 bars")
    add("--take", metavar="FILE.take", help="render a performance that 'play --record' noted down")
    add_source_arguments(parser)
    parser.set_defaults(default_of=parser.get_default)


def run(arguments: argparse.Namespace) -> int:
    if arguments.take is not None:
        return _render_take(arguments)
    from bbcut.rendering.job import run_render
    from bbcut.rendering.outputs import Outputs

    extras = {key: getattr(arguments, key) for key in ("depth", "stems", "events", "midi", "plot")}
    with Progress("Rendering") as progress:
        rendering, _ = run_render(
            arguments.breaks,
            request_from(arguments),
            Outputs(audio=arguments.output, **extras),
            bars=arguments.bars,
            seed=arguments.seed,
            rate=arguments.rate,
            tail_seconds=arguments.tail,
            source_options=source_options(arguments),
            say=progress.say_later,
            progress=progress,
        )
    slowest, fastest = (f"{end(bpm for _, bpm in rendering.tempos):.5g}" for end in (min, max))
    tempo = slowest if slowest == fastest else f"{slowest} to {fastest}"
    say(f"Wrote {arguments.output}: {rendering.frames / rendering.rate:.1f} s at {tempo} bpm, seed {rendering.seed}.")
    return 0


def _render_take(arguments: argparse.Namespace) -> int:
    from bbcut.live.recording.takes import render_take

    for key, value in vars(arguments).items():
        if key not in _FOR_A_TAKE and value not in ([], arguments.default_of(key)):
            raise BBCutError("A take holds its own breaks and settings; give only -o and --depth with --take.")
    with Progress("Rendering") as progress:
        seconds = render_take(arguments.take, arguments.output, arguments.depth, progress)
    say(f"Wrote {arguments.output}: {seconds:.1f} s.")
    return 0
