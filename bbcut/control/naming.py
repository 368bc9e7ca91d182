"""What a port's name says about its device.

ALSA        MPD218:MPD218 Port A 24:0          24 changes with the order of plugging in
JACK        a2j:MPD218 [24] (capture): Port A  and a second client of one name is NAME-01
PipeWire    Midi-Bridge:MPD218 4:(capture_0) Port A
CoreMIDI    MPD218 Port A
WinMM       2- MPD218 3                        2 is the socket; 3 changes whenever any device comes or goes
"""

import difflib
import re
from collections.abc import Collection, Sequence

from bbcut.core.errors import pick

_INDEX = re.compile(r" \d+$")
_SOCKET = re.compile(r"(^|(?<=\())\d+- ")
_CLIENT_NUMBERS = re.compile(r" \d+(?=:\d+$)| \[\d+\]| \d+(?=:\()|^([^:]*)-\d\d(?=:)")
_DIRECTION = re.compile(r"(?<![a-z])(midi)?(in|out|input|output|capture|playback)(?![a-z])")


def steady_name(api: str, name: str) -> str:
    """What stays the same for as long as the device is plugged in."""
    return _INDEX.sub("", name) if api == "winmm" else name


def device_name(api: str, name: str) -> str:
    """What stays the same when the device is unplugged and plugged in again."""
    if api == "winmm":
        return _SOCKET.sub("", steady_name(api, name))
    return _CLIENT_NUMBERS.sub(r"\1", name)


def pick_port(part: str, ports: Sequence[tuple[str, str]], what: str) -> int:
    """The place, among (API, name), of the port that a user means. A whole name may have yesterday's numbers."""
    folded = part.casefold()
    names = [name for _, name in ports]
    places = [place for place, port in enumerate(ports) if steady_name(*port).casefold() == folded]
    if not any(folded in name.casefold() for name in names):
        places = [
            place
            for place, (api, name) in enumerate(ports)
            if device_name(api, name).casefold() == device_name(api, folded)
        ]
    return places[0] if len(places) == 1 else pick(part, names, what)


def is_port_of(name: str, ports: Collection[str], skip_ports: Collection[str]) -> bool:
    """Whether a name fits a map's `ports` and `skip_ports`."""
    folded = name.casefold()
    return any(part.casefold() in folded for part in ports) and not any(
        part.casefold() in folded for part in skip_ports
    )


def output_for(
    api: str, input_name: str, outputs: Sequence[str], ports: Collection[str], skip_ports: Collection[str]
) -> str | None:
    """The output of the same device as an input: named alike but for its direction, or else as its map says."""

    def undirected(name: str) -> str:
        return _DIRECTION.sub("", name.casefold())

    def likeness(name: str) -> float:
        """The numbers tell two of a kind apart."""
        own, other = (undirected(steady_name(api, one)) for one in (input_name, name))
        return difflib.SequenceMatcher(None, own, other).ratio()

    device = undirected(device_name(api, input_name))
    found = [name for name in outputs if undirected(device_name(api, name)) == device]
    if not found and is_port_of(device_name(api, input_name), ports, skip_ports):
        found = [name for name in outputs if is_port_of(device_name(api, name), ports, skip_ports)]
    return max(found, key=likeness, default=None)
