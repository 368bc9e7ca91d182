"""The flags of `play` that choose devices, ports and the clock. Each sets the field of `Rig` that is its `dest`."""

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bbcut.live.rig import Rig


def add_rig_arguments(parser: argparse.ArgumentParser) -> None:
    """Add them all, in groups."""
    add = parser.add_argument_group("the sound card").add_argument
    add("--device", metavar="NAME", help="the sound card; see 'bbcut devices'")
    add("--buffer", dest="buffer_ms", type=float, metavar="MS", help="more is safer, less is quicker (usually 5)")
    add("--block-size", type=int, default=256, metavar="N", help="frames in a block (default: 256)")
    add("--channels", type=int, metavar="N", help="outputs to open (default: all of a card's, up to 16)")

    add = parser.add_argument_group("control (a PORT is any unique part of a name, or 'virtual')").add_argument
    add("--midi-api", metavar="alsa|jack|core|winmm", help="(default: whichever has the port)")
    add("--midi-in", action="append", default=[], metavar="PORT", help="a controller; may be repeated")
    add("--map", metavar="NAME|FILE", help="its map of knobs and pads; 'auto' finds known controllers")
    add("--no-program-change", dest="program_change", action="store_false", help="ignore program changes")
    add("--osc", metavar="[HOST:]PORT", help="take OSC messages (on loopback, unless HOST is given)")
    add("--osc-out", metavar="[HOST:]PORT", help="send beats, cuts, sections and changed values")

    add = parser.add_argument_group("sync").add_argument
    add("--clock-in", metavar="PORT", help="follow MIDI clock")
    add("--link", action="store_true", help="share tempo, bars, start and stop over Ableton Link")
    add("--follow", action="store_true", help="take tempo and phase from a drummer on the audio input")
    add("--wait-for-start", action="store_true", help="stay silent until the master, a Link peer or you start")
    add("--clock-out", metavar="PORT", help="send MIDI clock")
    add("--notes-out", metavar="PORT", help="send the drum layers as notes, on channel 10")
    add("--offset", dest="offset_ms", type=float, metavar="MS", help="sound this much later than the clock or drummer")

    add = parser.add_argument_group("the audio input").add_argument
    add("--input", action="store_true", help="cut the last bars of the input, as the first break")
    add("--input-device", metavar="NAME", help="where --input and --follow listen (default: the same sound card)")
    add("--input-channel", type=int, metavar="N", help="listen to this channel alone (default: 1 and 2, in stereo)")
    add("--input-bars", type=int, metavar="N", help="how many bars are cut (default: 2)")
    add("--input-dry", type=float, metavar="0..1", help="blend in the input itself (default: 0; beware of feedback)")
    add(
        "--input-latency",
        dest="input_latency_ms",
        type=float,
        metavar="MS",
        help="the round trip, from 'bbcut devices --round-trip' (default: as the driver says)",
    )


def rig_from(arguments: argparse.Namespace) -> "Rig":
    """Raises BBCutError for flags that are out of range or at odds."""
    from bbcut.control.known_devices import controller_ports
    from bbcut.live.rig import Rig

    given: dict[str, Any] = vars(arguments) | {
        "block_frames": arguments.block_size,
        "midi_in": controller_ports(arguments.midi_api, arguments.midi_in, arguments.map),
        "records": arguments.record is not None,
    }
    return Rig(**{field.name: given[field.name] for field in fields(Rig)})
