"""MIDI ports by name, through python-rtmidi or, where that has no wheel, supriya-midi. Both wrap RtMidi."""

import contextlib
import ctypes
import sys
from functools import cache
from typing import Any, Literal

from bbcut.core.errors import BBCutError, brief, pick, suggest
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


def _client(api: str, direction: Direction) -> Any:
    library = _library()
    number = library.RtMidiAPI(_APIS[api]) if hasattr(library, "RtMidiAPI") else _APIS[api]
    return (library.MidiIn if direction == "input" else library.MidiOut)(number, "bbcut")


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
    with quiet_libraries():
        client = _client(api, direction)
        try:
            return _names(client)
        finally:
            client.delete()


class Port:
    """A port chosen by part of its name. `refresh` notices when it is unplugged, and when it is back."""

    def __init__(self, apis: list[str], direction: Direction, part: str, label: str) -> None:
        self.part, self._label, self._direction = part, label, direction
        self.api = apis[0]
        if part != VIRTUAL:
            known = [(api, name) for api in apis for name in port_names(api, direction)]
            self.api = known[pick(part, [name for _, name in known], f"MIDI {direction}")][0]
        self.client = _client(self.api, direction)
        self.name: str | None = None  # while it is connected
        if direction == "input":
            self.client.ignore_types(sysex=True, timing=False, active_sense=True)
        try:
            self._open()
        except Exception as error:  # each library has error classes of its own
            raise BBCutError(f"Cannot open the MIDI port {brief(part)} ({error}); close what is using it.") from None

    def refresh(self) -> bool:
        """True if the connection was lost or made."""
        was = self.name
        if self.part != VIRTUAL:
            with contextlib.suppress(Exception):  # a port may come or go between any two calls
                if was is None:
                    self._open()
                elif was not in _names(self.client):
                    self.name = None
                    self.client.close_port()
        return was != self.name

    def close(self) -> None:
        self.client.close_port()
        self.client.delete()

    def _open(self) -> None:
        if self.part == VIRTUAL:
            self.client.open_virtual_port(self._label)
            self.name = f"bbcut:{self._label}"
            return
        names = _names(self.client)
        index = pick(self.part, names, f"MIDI {self._direction}")
        self.client.open_port(index, self._label)
        self.name = names[index]
