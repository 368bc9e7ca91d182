"""Finding sound cards."""

import sys
from typing import Any, Literal

from bbcut.core.errors import BBCutError, pick
from bbcut.core.quiet import quiet_libraries


def load_sounddevice() -> Any:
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


def audio_devices() -> list[dict[str, Any]]:
    """Every device, each with a `label` that also names its driver."""
    sounddevice = load_sounddevice()
    return [
        {**info, "label": f"{info['name']} ({sounddevice.query_hostapis(info['hostapi'])['name']})"}
        for info in sounddevice.query_devices()
    ]


def find_device(name: str | None, direction: Literal["input", "output"]) -> tuple[int, dict[str, Any]]:
    """The device with `name` in its name, or the default one."""
    devices = [info for info in audio_devices() if info[f"max_{direction}_channels"]]
    if not devices:
        raise BBCutError(f"There is no sound card with an {direction}; connect one, or start a JACK server.")
    default = load_sounddevice().default.device[direction]
    devices.sort(key=lambda info: info["index"] != default)
    if name is not None:
        exact = [info for info in devices if info["name"].casefold() == name.casefold()]
        devices = exact or [devices[pick(name, [info["label"] for info in devices], f"audio {direction}")]]
    return devices[0]["index"], devices[0]
