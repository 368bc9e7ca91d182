"""The flags of `play` that choose devices, ports and the clock."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bbcut.live.rig import Rig


def add_rig_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the sound card").add_argument
    add("--device", metavar="NAME", help="the sound card; see 'bbcut devices'")
    add("--block-size", type=int, default=256, metavar="N", help="frames in a block (default: 256)")
    add = parser.add_argument_group("MIDI and sync (a PORT is any unique part of a name, or 'virtual')").add_argument
    add("--midi-api", metavar="alsa|jack|core|winmm", help="(default: whichever has the port)")
    add("--midi-in", action="append", default=[], metavar="PORT", help="a controller; may be repeated")
    add("--map", metavar="NAME|FILE", help="its map of knobs and pads")
    add("--clock-in", metavar="PORT", help="follow MIDI clock")
    add("--clock-out", metavar="PORT", help="send MIDI clock")
    add("--notes-out", metavar="PORT", help="send the drum layers as notes, on channel 10")
    add("--follow", action="store_true", help="take tempo and phase from a drummer on the audio input")
    add("--input-device", metavar="NAME", help="where --follow listens (default: the same sound card)")
    add("--offset", type=float, default=0, metavar="MS", help="sound this much later than the clock or drummer")


def rig_from(arguments: argparse.Namespace) -> "Rig":
    from bbcut.live.rig import Rig

    same = ("device", "rate", "midi_api", "clock_in", "clock_out", "notes_out", "follow", "input_device")
    return Rig(
        block_frames=arguments.block_size,
        midi_in=tuple(arguments.midi_in),
        offset_ms=arguments.offset,
        records=arguments.record is not None,
        **{key: getattr(arguments, key) for key in same},
    )
