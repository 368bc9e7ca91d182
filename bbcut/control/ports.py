"""MIDI ports by name, through python-rtmidi or, where that has no wheel, supriya-midi. Both wrap RtMidi."""

import contextlib
import ctypes
import logging
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any, Literal

from bbcut.control.naming import device_name, steady_name
from bbcut.control.wiring import Found
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.quiet import quiet_libraries

Direction = Literal["input", "output"]

VIRTUAL = "virtual"  # in place of a name: make a port for other programs to connect to
_APIS = {"core": 1, "alsa": 2, "jack": 3, "winmm": 4}  # RtMidi's own numbers
_REMEDIES = {
    "alsa": "load the ALSA sequencer (sudo modprobe snd-seq)",
    "jack": "start a JACK server",
    "core": "restart CoreMIDI in Audio MIDI Setup",
    "winmm": "check the MIDI drivers",
}

_logger = logging.getLogger(__name__)


@cache
def _library() -> Any:
    if sys.platform == "linux":
        # The wheels carry a JACK library of their own, which cannot talk to every server. The system's can.
        with contextlib.suppress(OSError):
            ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
    try:
        import rtmidi
    except ImportError:
        try:
            import supriya_midi as rtmidi
        except ImportError as error:
            raise BBCutError(f"The MIDI library cannot be loaded ({error}); reinstall bbcut.") from None
    return rtmidi


def _client_name(api: str) -> str:
    return "bbcut-midi" if api == "jack" else "bbcut"  # on JACK the sound has that name


def _client(api: str, direction: Direction) -> Any:
    library = _library()
    number = library.RtMidiAPI(_APIS[api]) if hasattr(library, "RtMidiAPI") else _APIS[api]
    return (library.MidiIn if direction == "input" else library.MidiOut)(number, _client_name(api))


def _names(client: Any) -> list[str]:
    return [client.get_port_name(index) or "" for index in range(client.get_port_count())]


def _works(api: str) -> bool:
    """RtMidi only warns when there is no JACK server, so that is found out by making a port and looking for it."""
    with quiet_libraries(), contextlib.suppress(Exception):
        client = _client(api, "input")
        with contextlib.ExitStack() as stack:
            stack.callback(client.delete)
            if api != "jack":
                return True
            client.open_virtual_port("probe")
            other = _client(api, "output")
            stack.callback(other.delete)
            return bool(other.get_port_count())
    return False


def working_apis(wanted: str | None) -> list[str]:
    """The MIDI systems that can be used here, or just the one asked for."""
    library = _library()
    compiled = [int(api) for api in (getattr(library, "get_compiled_apis", None) or library.get_compiled_api)()]
    apis = [name for name, number in _APIS.items() if number in compiled]
    if wanted is not None:
        if wanted.casefold() not in apis:
            raise BBCutError(f"There is no MIDI API {brief(wanted)} on this system; {suggest(wanted, apis)}")
        apis = [wanted.casefold()]
    if working := list(filter(_works, apis)):
        return working
    raise BBCutError(f"MIDI is not available; {' or '.join(_REMEDIES[api] for api in apis)}.")


def port_names(api: str, direction: Direction) -> list[str]:
    """The ports of one system, as they are now."""
    with quiet_libraries():
        client = _client(api, direction)
        try:
            return _names(client)
        finally:
            client.delete()


def list_ports(apis: Iterable[str], direction: Direction) -> list[Found]:
    """Every port of those systems."""
    ports = [Found(api, name) for api in apis for name in port_names(api, direction)]
    _logger.info("MIDI %ss: %s", direction, "; ".join(f"{name} ({api})" for api, name in ports) or "none")
    return ports


class Port:
    """One device's port. `refresh` notices when it is unplugged, and when that same device is back."""

    def __init__(self, found: Found, direction: Direction, part: str, label: str) -> None:
        """`part` is what the user called it, and `label` what other programs see at our end."""
        self.api, self.part, self._label = found.api, part, label
        self.name: str | None = None  # while it is connected
        self._last_name = found.name
        self._twins: set[str] = set()  # others of its kind that were there while it was
        self.client = _client(self.api, direction)
        if direction == "input":
            self.client.ignore_types(sysex=False, timing=False, active_sense=False)

    def open(self) -> None:
        """For the first time, when a failure is the user's to put right."""
        if self.part == VIRTUAL and self.api == "winmm":
            raise BBCutError("Windows has no virtual MIDI ports; make one with loopMIDI, and give its name.")
        try:
            self._connect(_names(self.client))
            cause = "it has gone"
        except Exception as error:  # each library has error classes of its own
            cause = str(error)
        if not self.name:
            raise BBCutError(f"Cannot open the MIDI port {brief(self.part)} ({cause}); close what is using it.")

    def refresh(self) -> bool:
        """True if the connection was lost or made."""
        was = self.name
        if self.part == VIRTUAL and was:
            return False
        with contextlib.suppress(Exception):  # a port may come or go between any two calls
            names = _names(self.client)
            if was is None:
                self._connect(names)
            elif steady_name(self.api, was) in (present := self._of_its_kind(names)):
                self._twins = present.keys() - {steady_name(self.api, was)}
            else:
                self.name = None
                _logger.info("Lost the MIDI port %s", was)
                self.client.close_port()
        return was != self.name

    def send(self, message: bytes) -> None:
        """Does nothing while it is unplugged."""
        if self.name:
            with contextlib.suppress(Exception):  # it has been unplugged since the last scan
                self.client.send_message(list(message))

    def close(self) -> None:
        """For good."""
        with contextlib.suppress(Exception):  # the other ports must still be closed
            self.client.close_port()
            self.client.delete()

    def _of_its_kind(self, names: list[str]) -> dict[str, int]:
        """The index of each port that could be this device's, by its steady name."""
        device, found = device_name(self.api, self._last_name), dict[str, int]()
        for index, name in enumerate(names):
            if device_name(self.api, name) == device:
                found.setdefault(steady_name(self.api, name), index)
        return found

    def _connect(self, names: list[str]) -> None:
        if self.part == VIRTUAL:
            self.client.open_virtual_port(self._label)
            self.name = f"{_client_name(self.api)}:{self._label}"
            return
        present = self._of_its_kind(names)
        self._twins &= present.keys()
        choices = [index for name, index in present.items() if name not in self._twins]
        if choices:
            index = present.get(steady_name(self.api, self._last_name), choices[0])
            index = names.index(self._last_name) if self._last_name in names else index
            self.client.open_port(index, self._label)
            self.name = self._last_name = names[index]
            self._twins = present.keys() - {steady_name(self.api, self.name)}
            _logger.info("Opened the MIDI port %s (%s) as %s", self.name, self.api, self._label)
