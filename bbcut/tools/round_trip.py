"""Measures the time from the sound card's output to its input, through a cable or the air."""

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.live.rig import Rig
from bbcut.live.server.devices import audio_devices
from bbcut.live.server.sound_card import SoundCard

_SWEEPS = 3
_SWEEP_SECONDS = 0.1
_LISTEN_SECONDS = 1.1  # for each sweep, so the longest round trip is a second
_LEVEL = 0.25
_LEAST_CONTRAST = 12  # of the echo's peak over the rest; noise alone reaches 5


def measure_round_trip(rig: Rig) -> tuple[float, float]:
    """Seconds as measured, and as the driver states them. Raises BBCutError if the sweeps do not come back."""
    card = SoundCard(rig, audio_devices(), listens=True)
    sweep = _sweep(card.rate)
    card.open()
    try:
        delays = [_delay_frames(sweep, _play_and_listen(card, sweep)) for _ in range(_SWEEPS)]
    finally:
        card.close()
    found = [delay for delay in delays if delay is not None]
    if len(found) < 2:
        raise BBCutError(
            f"The sweeps played on {card.device.name} did not come back; "
            "join an output to an input with a cable, or hold the microphone to a speaker."
        )
    return float(np.median(found)) / card.rate, card.round_trip_frames / card.rate


def _sweep(rate: int) -> np.ndarray:
    along = np.linspace(0, 1, round(_SWEEP_SECONDS * rate))
    hertz = 200 + along * (min(8000, 0.4 * rate) - 200)
    return (_LEVEL * np.sin(2 * np.pi * np.cumsum(hertz) / rate) * np.hanning(len(along)) ** 0.25).astype(np.float32)


def _play_and_listen(card: SoundCard, sweep: np.ndarray) -> np.ndarray:
    card.update()
    first = card.frame = card.played_frames + card.rate // 10
    frames = round(_LISTEN_SECONDS * card.rate)
    sound = np.pad(sweep, (0, frames))
    card.write(np.stack((sound, sound), axis=1))
    while card.played_frames < first + frames:
        card.rest()
        card.update()
    return card.heard(first, frames).mean(axis=1)


def _delay_frames(sweep: np.ndarray, heard: np.ndarray) -> int | None:
    spectrum = np.fft.rfft(heard) * np.fft.rfft(sweep, len(heard)).conj()
    likeness = np.abs(np.fft.irfft(spectrum, len(heard)))[: -len(sweep)]
    is_clear = likeness.max() > _LEAST_CONTRAST * np.sqrt(np.mean(likeness**2))
    return int(likeness.argmax()) if is_clear else None
