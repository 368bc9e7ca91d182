"""Audio reduced to one canonical form, so that how it was saved cannot change what is heard."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis.signal import Floats, resample, to_mono
from bbcut.core.errors import BBCutError, brief

RATE_HZ = 32_000
LEAD_SECONDS = 0.05  # silence put before the first sound, so that a hit on the first sample has a before

_SILENCE = 0.003  # of the peak: -50 dB
_ECHO_SECONDS = 0.04
_MIN_PEAK = 1e-6  # below this the audio is rounding noise


@dataclass(frozen=True, eq=False)
class Sound:
    """Mono at RATE_HZ, with a peak of 1, no DC, and the silence at its ends replaced by a fixed lead."""

    mono: Floats  # empty for silence
    first_seconds: float  # where in the original the sound starts
    last_seconds: float  # and ends
    attack_seconds: float  # the same two, less the faint echoes that MP3 spreads before and after
    release_seconds: float
    seconds: float  # the original's length

    @property
    def origin_seconds(self) -> float:
        """The time in the original of `mono[0]`."""
        return self.first_seconds - LEAD_SECONDS


def prepare(samples: NDArray, rate: float) -> Sound:
    """The canonical form of (frames,) or (frames, channels) samples."""
    samples = np.asarray(samples)
    if not 1000 <= rate < np.inf:
        raise BBCutError(f"The sample rate is {brief(rate)}; give it in Hz, such as 44100.")
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise BBCutError("The samples must be real numbers, shaped (frames,) or (frames, channels).")
    if samples.ndim == 2 and samples.size and not len(samples) >= samples.shape[1] <= 1024:
        raise BBCutError(f"The samples are shaped {samples.shape}; transpose them to (frames, channels).")
    seconds = len(samples) / rate
    with np.errstate(invalid="ignore", over="ignore"):
        mono = to_mono(samples) if samples.size else np.zeros(1, np.float32)
    peak = float(max(mono.max(), -mono.min()))
    if not np.isfinite(peak):
        raise BBCutError("The audio holds NaN or infinite samples; export it again.")
    if peak < _MIN_PEAK:
        return Sound(mono[:0], 0.0, 0.0, 0.0, 0.0, seconds)
    first = _silent_frames(mono, peak, rate)
    last = max(len(mono) - _silent_frames(mono[::-1], peak, rate), first + 1)
    body = mono[first:last]
    body /= peak
    lead = np.zeros(round(LEAD_SECONDS * RATE_HZ), np.float32)
    attack, release = first + _faint_frames(body, rate), last - _faint_frames(body[::-1], rate)
    edges = (first / rate, last / rate, attack / rate, release / rate, seconds)
    return Sound(np.concatenate([lead, resample(body, rate, RATE_HZ)]), *edges)


def _faint_frames(body: Floats, rate: float) -> int:
    levels = np.abs(body[: round(_ECHO_SECONDS * rate)])
    return int(np.argmax(levels >= 0.15 * levels.max()))


def _silent_frames(mono: Floats, peak: float, rate: float) -> int:
    """How long `mono` stays at the level it starts on, which removing the mean may have moved off zero."""
    rest = mono[0] if abs(mono[0]) < 0.05 * peak else 0.0
    step = int(rate)
    for start in range(0, len(mono), step):
        loud = np.abs(mono[start : start + step] - rest) > _SILENCE * peak
        if loud.any():
            count = start + int(loud.argmax())
            return count if count > 0.0005 * rate else 0  # a zero crossing is not silence
    return 0
