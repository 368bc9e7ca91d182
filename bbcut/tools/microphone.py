"""The audio input as a stream of mono blocks."""

import atexit
import queue
import threading
from collections.abc import Generator
from types import ModuleType
from typing import Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.quiet import quiet_libraries
from bbcut.live.server.devices import audio_devices, choose_device, host_settings, load_sounddevice

_STALL_SECONDS = 5
_CLOSE_SECONDS = 2


class Microphone:
    """One input channel, counted from 1, or by default the mean of the first two."""

    def __init__(self, device: str | None, channel: int | None = None) -> None:
        self._device = choose_device(audio_devices(), device, "input")
        self.name, self.rate = self._device.name, self._device.rate
        self.overflows = 0
        self._channels = self._device.input_channels(channel)

    def blocks(self) -> Generator[np.ndarray]:
        """Sound as it arrives, until the iterator is closed. A slow reader is late but loses nothing."""
        sounddevice = load_sounddevice()
        arrived: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()

        def take(block: np.ndarray, frames: int, time: Any, status: Any) -> None:
            self.overflows += status.input_overflow
            arrived.put(block[:, self._channels.start :].mean(axis=1))

        stream = None
        try:
            with quiet_libraries():
                stream = sounddevice.InputStream(
                    self.rate,
                    device=self._device.number,
                    channels=self._channels.stop,
                    latency="high",
                    extra_settings=host_settings(self._device),
                    callback=take,
                )
                stream.start()
            while True:
                yield arrived.get(timeout=_STALL_SECONDS)
        except queue.Empty:
            raise BBCutError(f"{self.name} stopped sending sound; check that it is still connected.") from None
        except sounddevice.PortAudioError as error:
            raise BBCutError(
                f"Cannot listen to {self.name}: {error.args[0]}; close other programs or choose another --device."
            ) from None
        finally:
            if stream is not None:
                _close(stream, sounddevice)


def _close(stream: Any, sounddevice: ModuleType) -> None:
    """PortAudio waits minutes for a JACK server that has died, here and again at exit, so it is not waited for."""
    closing = threading.Thread(target=stream.close, daemon=True)
    closing.start()
    closing.join(_CLOSE_SECONDS)
    if closing.is_alive():
        atexit.unregister(sounddevice._exit_handler)
