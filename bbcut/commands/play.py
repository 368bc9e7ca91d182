"""Play live, from a MIDI controller or the computer's keyboard. On the screen, ? shows the keys."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from bbcut.commands.console import say
from bbcut.commands.music_options import add_music_arguments, request_from
from bbcut.commands.rig_options import add_rig_arguments, rig_from
from bbcut.commands.source_options import add_source_arguments, source_options

if TYPE_CHECKING:
    from bbcut.live.client.live_set import LiveSet
    from bbcut.live.client.pad_requests import PadRequests

EXAMPLES = (
    "bbcut play amen.flac think.flac --bpm 170",
    "bbcut play amen.flac --midi-in MPK --clock-in Digitakt --record set.wav",
    "bbcut play breaks/ --song jungle",
    "bbcut play --no-ui --bars 8 --preset two-step",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_music_arguments(parser, bars_help="end after this many (default: never)")
    add = parser.add_argument_group("playing").add_argument
    add("--no-ui", action="store_true", help="no screen: Ctrl-C stops")
    add("--record", metavar="OUT.wav", help="write the audio, and OUT.take for 'render --take'")
    add("--keep-in", default="kept", metavar="FOLDER", help="where the key y saves the last bars (default: kept)")
    add("--quantise", default="bar", metavar="beat|bar|phrase", help="where changes land (default: bar)")
    add_rig_arguments(parser)
    add_source_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from bbcut.live.client.connection import SoundConnection

    rig = rig_from(arguments)
    with contextlib.ExitStack() as stack:
        connection = stack.enter_context(contextlib.closing(SoundConnection(rig)))
        from bbcut.live.client.live_set import LiveSet  # only now, so that both processes import at once
        from bbcut.live.client.starting import start_set

        has_screen = not arguments.no_ui and sys.stdin.isatty() and sys.stderr.isatty()
        told: list[str] = []
        live_set = LiveSet(
            connection,
            arguments.breaks,
            request_from(arguments),
            say=told.append if has_screen else _say_if_possible,
            seed=arguments.seed,
            quantise=arguments.quantise,
            source_options=source_options(arguments),
            keep_in=arguments.keep_in,
        )
        stack.callback(live_set.close)
        seed = live_set.launcher.seed
        live_set.launcher.lookahead.has_knobs = bool(has_screen or rig.midi_in or rig.osc is not None)
        live_set.selection.song_stays_open |= has_screen
        requests = start_set(live_set, arguments.bars, arguments.record, arguments.depth, arguments.map)
        with contextlib.suppress(KeyboardInterrupt):
            _perform(live_set, requests, told if has_screen else None)
        _on_interrupt(signal.SIG_IGN)  # a second Ctrl-C must not cut the recording short
    if connection.failure:
        raise connection.failure
    status = connection.status
    _say_if_possible(
        f"Played {status.frame / live_set.ready.rate:.1f} s from seed {seed}: {status.dropouts} dropouts, "
        f"{status.late_events} late events, load {connection.loads.percentile(99):.0%} at the 99th percentile."
        + (f" Dropped {live_set.osc.dropped} OSC messages." if live_set.osc.dropped else "")
        + ("" if arguments.record is None else f" Recorded to {arguments.record}.")
    )
    return 0


def _perform(live_set: "LiveSet", requests: "PadRequests", told: list[str] | None) -> None:
    if told is not None:
        with live_set.launcher.busy():
            from bbcut.screen.app import Screen

        screen = Screen(live_set, requests, told)
        # A KeyboardInterrupt inside Textual would leave its threads running and the terminal unusable.
        _on_interrupt(lambda *_: screen.leave())
        screen.run()
        if not screen.return_code:
            return
        _on_interrupt(signal.default_int_handler)
        live_set.on_message = _say_if_possible  # the screen has failed, but the music has not
    ready = live_set.ready
    _say_if_possible(
        f"Playing {live_set.selection.written.name} through {ready.device} at {ready.rate} Hz, "
        f"{ready.latency_seconds * 1000:.0f} ms latency, seed {live_set.launcher.seed}. Ctrl-C stops."
    )
    while not live_set.connection.ended.wait(0.2):
        pass


def _on_interrupt(handler: Callable[..., object] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _say_if_possible(message: str) -> None:
    with contextlib.suppress(OSError):  # a closed terminal or a full log is no reason to stop the music
        say(message)
