"""Track the tempo of the audio input or a file with four trackers side by side, and score them against a known tempo.

With no FILE it listens to the audio input until Ctrl-C, and then writes its reports.
"""

import argparse
import contextlib
import json
import math
import sys
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING

from bbcut.commands.console import say
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.storage import check_outputs, write_text

if TYPE_CHECKING:
    import numpy as np

    from bbcut.tools.tracker_comparison import Comparison

EXAMPLES = (
    "bbcut tempo",
    "bbcut tempo --device scarlett --channel 2 --expected 96 --seconds 30 --report practice.html",
    "bbcut tempo take.wav --expected 120 --stats take.json",
    "bbcut tempo take.wav --tracker default --range 120 200 --json",
)
_STALE_SECONDS = 1.5
_WIDTH = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help="audio to track instead of the input")
    add("--device", metavar="NAME", help="the input to listen to (see 'bbcut devices')")
    add("--channel", metavar="N", type=int, help="listen to this channel alone, counted from 1")
    add("--seconds", metavar="S", type=float, help="stop after this long")
    add(
        "--tracker",
        metavar="NAME",
        action="append",
        help="default, beatroot, wavelet or worm; repeatable (default: all)",
    )
    add("--range", metavar=("SLOW", "FAST"), nargs=2, type=float, help="the tempos to consider, in bpm")
    add("--low-pass", metavar="HZ", type=float, help="filter the sound before tracking it")
    add("--expected", metavar="BPM", type=float, help="the tempo being played, to measure errors against")
    add("--stats", metavar="OUT.json", help="write the statistics and every reading")
    add("--report", metavar="OUT.html", help="write the statistics with plots")
    add("--json", action="store_true", help="print each reading as one object a line, and no tables")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    from bbcut.analysis.follow import TRACKERS
    from bbcut.tools.tracker_comparison import Comparison

    live = arguments.file is None
    source, rate, blocks = _open_input(arguments) if live else _open_file(arguments)
    comparison = Comparison(
        source,
        rate,
        arguments.tracker or list(TRACKERS),
        expected_bpm=arguments.expected,
        low_pass_hz=arguments.low_pass,
        bpm_range=arguments.range and tuple(arguments.range),
    )
    failure = None
    try:
        with contextlib.closing(blocks):
            _track(comparison, blocks, arguments.seconds or math.inf, arguments.json)
    except KeyboardInterrupt:
        if not live:
            raise
    except BBCutError as error:  # the input went away: what was heard until then is still worth its reports
        if not comparison.frames:
            raise
        failure = error
    _finish(comparison, arguments)
    if failure:
        raise failure
    return 0


def _check(arguments: argparse.Namespace) -> None:
    if arguments.expected is not None and not MIN_BPM <= arguments.expected <= MAX_BPM:
        raise BBCutError(f"--expected is {arguments.expected:g}; give a tempo from {MIN_BPM:g} to {MAX_BPM:g} bpm.")
    if arguments.seconds is not None and not arguments.seconds > 0:
        raise BBCutError(f"--seconds is {arguments.seconds:g}; give a time above 0.")
    if arguments.file is not None and arguments.device is not None:
        raise BBCutError("Both a file and --device were given; choose one to listen to.")
    check_outputs([arguments.stats, arguments.report], [arguments.file])


def _open_file(arguments: argparse.Namespace) -> "tuple[str, int, Generator[np.ndarray]]":
    from bbcut.analysis.signal import to_mono
    from bbcut.files.reading import read_audio

    audio = read_audio(arguments.file)
    samples, channel = audio.samples, arguments.channel
    if channel is not None and not 1 <= channel <= samples.shape[1]:
        raise BBCutError(f"{arguments.file} has no channel {channel}; choose from 1 to {samples.shape[1]}.")
    mono = to_mono(samples if channel is None else samples[:, channel - 1])
    mono /= max(mono.max(), -mono.min(), 1e-3)  # so that "the first sound" means the same in a quiet file
    return arguments.file, audio.rate, (mono[start : start + audio.rate] for start in range(0, len(mono), audio.rate))


def _open_input(arguments: argparse.Namespace) -> "tuple[str, int, Generator[np.ndarray]]":
    from bbcut.tools.microphone import Microphone

    microphone = Microphone(arguments.device, arguments.channel)

    def blocks() -> "Generator[np.ndarray]":
        say(f"Listening to {microphone.name} at {microphone.rate} Hz; Ctrl-C stops.")
        try:
            yield from microphone.blocks()
        finally:
            if microphone.overflows:
                say(f"The input dropped sound {microphone.overflows} times, which can disturb the readings.")

    return microphone.name, microphone.rate, blocks()


def _track(comparison: "Comparison", blocks: "Iterable[np.ndarray]", seconds: float, as_json: bool) -> None:
    """Prints each reading as JSON, or a row a second; on a terminal, the last row changes with every reading."""
    from bbcut.tools.tracker_comparison import rounded

    last_frame = round(min(seconds, 1e9) * comparison.rate)
    terminal = sys.stdout.isatty()
    for block in blocks:
        if not as_json and not comparison.frames:
            _print_row(["seconds", *comparison.readings])
        second = int(comparison.seconds)
        new = comparison.feed(block[: last_frame - comparison.frames])
        if as_json:
            for name, reading in new:
                print(json.dumps({"tracker": name, **rounded(vars(reading))}), flush=True)
        elif (whole := int(comparison.seconds) > second) or (new and terminal):
            fresh = comparison.seconds - _STALE_SECONDS
            latest = [
                f"{one[-1].bpm:.1f}" if one and one[-1].seconds > fresh else "-" for one in comparison.readings.values()
            ]
            _print_row([f"{comparison.seconds:.1f}", *latest], end="\n" if whole else "\r")
        if comparison.frames >= last_frame:
            return


def _finish(comparison: "Comparison", arguments: argparse.Namespace) -> None:
    try:
        if arguments.stats:
            write_text(arguments.stats, json.dumps(comparison.record()) + "\n")
        if arguments.report:
            from bbcut.tools.tracker_report import report_html

            write_text(arguments.report, report_html(comparison))
    finally:  # a take cannot be played again, so a full disk must not cost its table too
        if not arguments.json:
            table = comparison.table()
            width = max(len(row[0]) for row in table)
            print()
            for heading, *cells in table:
                _print_row([heading.ljust(width), *cells])
    if not any(comparison.readings.values()):
        advice = "use a few bars of drums" if arguments.file else "check the input's level, --device and --channel"
        say(f"No beat was heard in {comparison.source}; {advice}.")


def _print_row(cells: list[str], end: str = "\n") -> None:
    print("".join(cell.rjust(_WIDTH) for cell in cells), end=end, flush=True)
