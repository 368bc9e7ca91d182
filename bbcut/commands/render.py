"""Cut a break, or play a song or a take, and write the music to a WAV, FLAC or AIFF file."""

import argparse
from typing import TYPE_CHECKING

from bbcut.commands.console import Progress, say
from bbcut.commands.music_options import add_music_arguments, request_from
from bbcut.commands.source_options import add_source_arguments, source_options
from bbcut.core.errors import BBCutError

if TYPE_CHECKING:
    from bbcut.rendering.job import Written

EXAMPLES = (
    "bbcut render amen.flac -o out.wav --bpm 170 --bars 32",
    "bbcut render -o garage.flac --preset two-step --seed 7 --set swing=0.3",
    "bbcut render amen.flac -o loop.wav --preset dub --bars 4 --loop --count 8",
    "bbcut render amen.flac -o track.wav --song jungle --loudness -10 --daw track.dawproject",
    "bbcut render --take set.take -o drop.wav --from-bar 33 --bars 16 --sampler drop",
)

_OUTPUT_FLAGS = ("depth", "dither", "loudness", "stems", "events", "midi", "plot", "sampler", "daw")
_FOR_A_TAKE = ("take", "output", "from_bar", "bars", "loop", *_OUTPUT_FLAGS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a .wav, .flac or .aiff file")
    add_music_arguments(parser, bars_help="the length (default: 16, or all of a replay, song or take)")
    add = parser.add_argument_group("the file").add_argument
    add("--take", metavar="FILE.take", help="render a performance that 'play --record' noted down")
    add("--from-bar", type=int, default=1, metavar="N", help="leave out the bars before this one")
    add("--tail", type=float, default=0, metavar="SECONDS", help="let drums and effects ring on past the last bar")
    add("--loop", action="store_true", help="wrap the tails round to the start, so that the file loops")
    add("--loudness", type=float, metavar="LUFS", help="reach this loudness, with true peaks under -1 dB")
    add("--dither", action="store_true", help="dither a 16-bit file")
    add("--count", type=int, metavar="N", help="write N seeds in a row, as OUT-SEED.wav, on all cores")
    add = parser.add_argument_group("more to write").add_argument
    add("--events", metavar="OUT.json", help="the cut list, which can be edited, varied and replayed")
    add("--stems", metavar="FOLDER", help="a file for each layer")
    add("--midi", metavar="OUT.mid", help="the drum layers as notes")
    add("--sampler", metavar="FOLDER", help="each distinct cut as a WAV, with an SFZ map and a MIDI file")
    add("--daw", metavar="OUT.dawproject|OUT.rpp", help="a project with a clip for each cut")
    add("--plot", metavar="OUT.png", help="a picture of the cuts in the first 64 bars, and of the whole waveform")
    add_source_arguments(parser)
    parser.set_defaults(default_of=parser.get_default)


def run(arguments: argparse.Namespace) -> int:
    from bbcut.rendering.job import Job, Span
    from bbcut.rendering.outputs import Outputs

    outputs = Outputs(audio=arguments.output, **{key: getattr(arguments, key) for key in _OUTPUT_FLAGS})
    span = Span(from_bar=arguments.from_bar, bars=arguments.bars, tail_seconds=arguments.tail, loop=arguments.loop)
    with Progress("Rendering") as progress:
        if arguments.take is not None:
            from bbcut.api import write_take

            _check_take_flags(arguments)
            written = [write_take(arguments.take, outputs, span, progress, progress.say_later)]
        else:
            job = Job(
                sources=arguments.breaks,
                request=request_from(arguments),
                outputs=outputs,
                span=span,
                seed=arguments.seed,
                rate=arguments.rate,
                source_options=source_options(arguments),
            )
            if arguments.count is None:
                written = [job.run(progress, progress.say_later)]
            else:
                written = list(job.run_batch(arguments.count, progress, progress.say_later))
    for one in written:
        say(_summary(one, with_seed=arguments.take is None))
    return 0


def _check_take_flags(arguments: argparse.Namespace) -> None:
    for key, value in vars(arguments).items():
        if key not in _FOR_A_TAKE and value not in ([], arguments.default_of(key)):
            raise BBCutError("A take holds its own breaks and settings; give only what to write, and which bars.")


def _summary(written: "Written", *, with_seed: bool) -> str:
    slowest, fastest = f"{written.slowest_bpm:.5g}", f"{written.fastest_bpm:.5g}"
    facts = [f"{written.seconds:.1f} s at {slowest if slowest == fastest else f'{slowest} to {fastest}'} bpm"]
    facts += [f"{written.sections} sections"] * (written.sections > 1) + [f"seed {written.seed}"] * with_seed
    return f"Wrote {written.audio}: {', '.join(facts)}."
