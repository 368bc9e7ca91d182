"""List the audio devices and MIDI ports. Any unique part of a name picks one."""

import argparse

from bbcut.commands.console import printable, say
from bbcut.core.errors import BBCutError

EXAMPLES = ("bbcut devices", "bbcut devices --midi-api jack", "bbcut devices --round-trip --device Scarlett")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--midi-api", metavar="alsa|jack|core|winmm", help="list only this MIDI system's ports")
    add = parser.add_argument_group("measuring the input's latency").add_argument
    add("--round-trip", action="store_true", help="play three sweeps, and time their way back to the input")
    add("--device", metavar="NAME", help="the sound card")
    add("--input-device", metavar="NAME", help="where to listen (default: the same sound card)")
    add("--input-channel", type=int, metavar="N", help="listen to this channel alone (default: 1 and 2)")
    add("--rate", type=int, metavar="HZ", help="the sample rate that you will play at (default: the card's)")


def run(arguments: argparse.Namespace) -> int:
    """What is missing is part of the answer, so it is no failure unless it was asked for by name."""
    if arguments.round_trip:
        return _round_trip(arguments)
    from bbcut.control.known_devices import map_name_for
    from bbcut.control.ports import port_names, working_apis
    from bbcut.live.server.devices import audio_devices, choose_device

    apis = working_apis(arguments.midi_api) if arguments.midi_api else None
    try:
        devices = audio_devices()
        default = choose_device(devices, None, "output")
        print("Audio devices (--device):")
        for device in devices:
            mark = ", the default" if device == default else ""
            print(printable(f"  {device.label}: {device.outputs} out, {device.inputs} in, {device.rate} Hz{mark}"))
    except BBCutError as error:
        say(str(error))
    try:
        for api in apis or working_apis(None):
            for direction, flags in (("input", "--midi-in, --clock-in"), ("output", "--clock-out, --notes-out")):
                print(f"MIDI {direction}s on {api} ({flags}):")
                for name in port_names(api, direction) or ["none"]:  # type: ignore[arg-type]
                    known = map_name_for(name) if direction == "input" else None
                    print(printable(f"  {name}  (--map {known})" if known else f"  {name}"))
    except BBCutError as error:
        say(str(error))
    return 0


def _round_trip(arguments: argparse.Namespace) -> int:
    from bbcut.live.rig import Rig
    from bbcut.tools.round_trip import measure_round_trip

    fields = ("device", "input_device", "input_channel", "rate")
    measured, stated = measure_round_trip(Rig(**{field: getattr(arguments, field) for field in fields}))
    say(f"The round trip is {measured * 1000:.1f} ms, and the driver says {stated * 1000:.1f}. Play with:")
    print(f"--input-latency {measured * 1000:.1f}")
    return 0
