"""Finding sound cards. PortAudio lists each one once for every host API that can reach it."""

import contextlib
import ctypes
import logging
import sys
from types import ModuleType
from typing import Literal, NamedTuple

from bbcut.core.errors import BBCutError, pick
from bbcut.core.quiet import quiet_libraries

Direction = Literal["input", "output"]

_JACK_CLIENT = b"bbcut"  # PortAudio keeps the pointer
_BEST_HOSTS = ("ASIO", "WASAPI", "JACK")  # have the least latency; the rest stay in PortAudio's order
_logger = logging.getLogger(__name__)


class Device(NamedTuple):
    """A sound card as one host API offers it."""

    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    rate: int
    low_latency_seconds: float
    default_for: tuple[str, ...] = ()  # the directions in which it is its host API's own choice

    @property
    def label(self) -> str:
        return f"{self.name} ({self.host})"

    @property
    def is_plugin(self) -> bool:
        """An ALSA device that is no hardware. It claims dozens of channels, and mixes them down."""
        return self.host == "ALSA" and "(hw:" not in self.name

    def input_channels(self, channel: int | None) -> range:
        """One channel, given as the user counts, or else the first two. The result counts from 0."""
        if channel is None:
            return range(min(self.inputs, 2))
        if not 1 <= channel <= self.inputs:
            raise BBCutError(f"{self.name} has no input channel {channel}; choose from 1 to {self.inputs}.")
        return range(channel - 1, channel)


def load_sounddevice() -> ModuleType:
    """The library, started. Raises BBCutError with the remedy if it cannot be."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL("libportaudio.so.2").PaJack_SetClientName(_JACK_CLIENT)
    try:
        with quiet_libraries():
            import sounddevice
    except OSError:
        remedy = "reinstall the sounddevice package"
        if sys.platform.startswith("linux"):
            remedy = "install it (on Debian or Ubuntu: sudo apt install libportaudio2)"
        raise BBCutError(f"Live sound needs the PortAudio library, which is missing; {remedy}.") from None
    except Exception as error:  # sounddevice's own error class cannot be named until it has been imported
        raise BBCutError(f"PortAudio could not start ({error}); check that the sound system is running.") from None
    return sounddevice


def audio_devices() -> list[Device]:
    """Every device, in PortAudio's order."""
    sounddevice = load_sounddevice()
    devices = []
    for info in sounddevice.query_devices():
        host = sounddevice.query_hostapis(info["hostapi"])
        device = Device(
            number=info["index"],
            name=info["name"],
            host=host["name"],
            inputs=info["max_input_channels"],
            outputs=info["max_output_channels"],
            rate=round(info["default_samplerate"]),
            low_latency_seconds=info["default_low_output_latency"],
            default_for=tuple(way for way in ("input", "output") if host[f"default_{way}_device"] == info["index"]),
        )
        _logger.info("found %s", device)
        devices.append(device)
    return devices


def choose_device(devices: list[Device], name: str | None, direction: Direction) -> Device:
    """The device with `name` in its name, or the default one, through the best host API that has it.

    A name may end in a comma and a host API, or be a host API alone, which means that one's default.
    """
    devices = [device for device in devices if (device.inputs if direction == "input" else device.outputs)]
    if not devices:
        raise BBCutError(f"There is no sound card with an {direction}; connect one, or start a JACK server.")
    devices.sort(key=lambda device: (_rank(device), direction not in device.default_for))
    if name is None:
        # PipeWire poses as JACK too, but has no "system", and says which card is wanted only through ALSA.
        usual = [device for device in devices if "JACK" not in device.host or device.name == "system"]
        return (usual or devices)[0]
    part, _, host = (word.strip() for word in name.casefold().rpartition(","))
    if hosted := [device for device in devices if host in (device.host.casefold(), *device.host.casefold().split())]:
        return choose_device(hosted, part, direction) if part else hosted[0]
    exact = [device for device in devices if name.casefold() in (device.name.casefold(), device.label.casefold())]
    if exact:
        return exact[0]
    matches = [device for device in devices if name.casefold() in device.label.casefold()]
    choices = [device for device in matches if device.host == matches[0].host] or devices
    return choices[pick(name, [device.label for device in choices], f"audio {direction}")]


def choose_input(devices: list[Device], name: str | None, output: Device) -> Device:
    """The input to go with an output. One stream carries both, so they must share a host API."""
    if name is None and output.inputs:
        return output
    inputs = [device for device in devices if device.host == output.host and device.inputs]
    # Windows names a card's two sides apart, as in "Speakers (Scarlett 2i2)" and "Microphone (Scarlett 2i2)".
    card = output.name.partition("(")[2]
    same_card = [device for device in inputs if name is None and card and device.name.partition("(")[2] == card]
    return choose_device(same_card or inputs, name, "input")


def host_settings(device: Device) -> object:
    """Shared WASAPI refuses any rate or channel count but its mixer's, unless it may convert."""
    return load_sounddevice().WasapiSettings(auto_convert=True) if "WASAPI" in device.host else None


def _rank(device: Device) -> int:
    return next((place for place, word in enumerate(_BEST_HOSTS) if word in device.host), len(_BEST_HOSTS))
