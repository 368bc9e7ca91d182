"""Plays a slice or a loop for the slice editor. The sound card is opened only when something is to be heard."""

import time
from fractions import Fraction
from types import ModuleType

import numpy as np
import soxr

from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError
from bbcut.core.quiet import quiet_libraries
from bbcut.engine.ramps import fade_frames, rise
from bbcut.files.audio import Samples
from bbcut.live.server.devices import audio_devices, choose_device, host_settings, load_sounddevice
from bbcut.rendering.placement import Placer

_CLICK_SECONDS = 0.02
_CLICK_HZ, _DOWNBEAT_CLICK_HZ = 1320, 1980


def with_click(loop: Break, bar_beats: float) -> Samples:
    """The loop with a click on each beat, and a higher one on each bar line."""
    samples, placer = loop.samples * np.float32(0.7), Placer(loop)
    seconds = np.arange(round(_CLICK_SECONDS * loop.rate)) / loop.rate
    for bar_start in np.arange(0, float(loop.beats), bar_beats):
        for beat in np.arange(bar_start, min(bar_start + bar_beats, float(loop.beats))):
            hertz = _DOWNBEAT_CLICK_HZ if beat == bar_start else _CLICK_HZ
            click = 0.3 * np.sin(2 * np.pi * hertz * seconds) * (1 - seconds / _CLICK_SECONDS)
            under = samples[round(placer.on_grid(Fraction(beat)) * loop.rate) :][: len(click)]
            under += click[: len(under), None]
    return samples


def faded_out(samples: Samples, rate: int) -> Samples:
    frames = min(fade_frames(rate), len(samples))
    faded = samples.copy()
    faded[len(faded) - frames :] *= 1 - rise(frames)[:, None]
    return faded


class Audition:
    def __init__(self, device: str | None = None) -> None:
        self._device_name = device
        self._sounddevice: ModuleType | None = None
        self._started_at = 0.0

    @property
    def seconds(self) -> float:
        """How much has been heard."""
        return max(time.perf_counter() - self._started_at, 0)

    def play(self, samples: Samples, rate: int, *, loop: bool = False) -> None:
        """Stereo samples, in place of whatever is playing. Raises BBCutError if there is no sound card to be had."""
        device = choose_device(audio_devices(), self._device_name, "output")
        self._sounddevice = sounddevice = load_sounddevice()
        samples = soxr.resample(samples, rate, device.rate) if rate != device.rate else samples
        samples = samples if device.outputs > 1 else samples.mean(axis=1)
        try:
            with quiet_libraries():
                settings = host_settings(device)
                sounddevice.play(samples, device.rate, loop=loop, device=device.number, extra_settings=settings)
        except sounddevice.PortAudioError as error:
            raise BBCutError(f"Cannot play through {device.name} ({error.args[0]}); close what is using it.") from None
        self._started_at = time.perf_counter() + sounddevice.get_stream().latency

    def stop(self) -> None:
        if self._sounddevice:
            self._sounddevice.stop()
