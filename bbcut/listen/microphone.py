"""The audio input as a stream of mono blocks."""

import queue
from collections.abc import Generator
from typing import Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.live.devices import find_device, load_sounddevice

_STALL_SECONDS = 5


class Microphone:
    """One input channel, counted from 1, or by default the mean of the first two."""

    def __init__(self, device: str | None, channel: int | None = None) -> None:
        self._index, info = find_device(device, "input")
        self.name = str(info["name"])
        self.rate = round(info["default_samplerate"])
        self.overflows = 0
        available = info["max_input_channels"]
        if channel is not None and not 1 <= channel <= available:
            raise BBCutError(f"{self.name} has no input channel {channel}; choose from 1 to {available}.")
        self._channels = channel or min(2, available)
        self._first = channel - 1 if channel else 0

    def blocks(self) -> Generator[np.ndarray]:
        """Sound as it arrives, until the iterator is closed. A slow reader is late but loses nothing."""
        sounddevice = load_sounddevice()
        arrived: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()

        def take(block: np.ndarray, frames: int, time: Any, status: Any) -> None:
            self.overflows += status.input_overflow
            arrived.put(block[:, self._first :].mean(axis=1))

        try:
            with sounddevice.InputStream(
                self.rate, device=self._index, channels=self._channels, dtype="float32", latency="high", callback=take
            ):
                while True:
                    yield arrived.get(timeout=_STALL_SECONDS)
        except queue.Empty:
            raise BBCutError(f"{self.name} stopped sending sound; check that it is still connected.") from None
        except sounddevice.PortAudioError as error:
            raise BBCutError(
                f"Cannot listen to {self.name}: {error.args[0]}; close other programs or choose another --device."
            ) from None
