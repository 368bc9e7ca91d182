"""Shaping single drum sounds: what a sound is, where it ends and how loud it should be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bbcut.core.breaks import OneShot
from bbcut.files.channels import peak
from bbcut.files.reading import Samples

# Root mean square over the body of the hit. A kick and a snare together stay near full scale.
_STROKE_SHARE = 0.4  # of a hit's peak
_SLOWEST_RISE_SECONDS = 0.007  # a single stroke, even on a deep kick, gets there sooner
_BEFORE_STROKE_SECONDS = 0.003
_LEVELS = {"kick": 0.30, "snare": 0.21, "hat": 0.055}
_MAX_PEAKS = {"kick": 0.8, "snare": 0.8, "hat": 0.4}
_BODY_SECONDS = 0.05
SILENCE_SHARE = 0.001  # of the peak
_FADE_IN_SECONDS = 0.0005  # inside the millisecond before the attack
_BAND_EDGES_HZ = (160, 2500)


def faded(samples: Samples, rate: int, tail_frames: int, *, fade_in: bool = True) -> Samples:
    """A copy that starts from silence and dies away over its last `tail_frames`."""
    sound = np.array(samples, np.float32, order="C")
    head = min(round(_FADE_IN_SECONDS * rate), len(sound)) if fade_in else 0
    tail = min(tail_frames, len(sound))
    sound[:head] *= np.linspace(0, 1, head, endpoint=False)[:, None]
    sound[len(sound) - tail :] *= np.sin(np.linspace(np.pi / 2, 0, tail + 1)[1:, None]) ** 2
    return sound


def until_silent(samples: Samples, rate: int) -> Samples:
    """A faded copy that ends where the sound has fallen 60 dB."""
    is_heard = (np.abs(samples[::-1]) > SILENCE_SHARE * peak(samples)).any(axis=1)
    end = len(samples) - int(is_heard.argmax())
    return faded(samples[:end], rate, end // 8)


def body_level(samples: Samples, rate: int) -> float:
    """The root mean square of a hit's first 50 ms."""
    return float(np.sqrt(np.square(samples[: round(_BODY_SECONDS * rate)]).sum() / (2 * _BODY_SECONDS * rate)))


def level_matched(takes: Sequence[OneShot], drum: str, gain: float = 1.0) -> tuple[OneShot, ...]:
    """The takes, all equally loud, at the level that their drum has in a kit."""
    levels = [max(body_level(take.samples, take.rate), 1e-12) for take in takes]
    highest_crest = max(peak(take.samples) / level for take, level in zip(takes, levels, strict=True))
    target = gain * min(_LEVELS[drum], _MAX_PEAKS[drum] / max(highest_crest, 1))
    return tuple(
        replace(take, samples=take.samples * np.float32(target / level))
        for take, level in zip(takes, levels, strict=True)
    )


def band_shares(samples: Samples, rate: int) -> tuple[float, float, float]:
    """How the energy at the start of a sound divides between low, middle and high."""
    size = round(2 * _BODY_SECONDS * rate)
    start = samples[:size] * np.linspace(1, 0, size, dtype=np.float32)[: len(samples), None]
    powers = np.square(np.abs(np.fft.rfft(start, size, axis=0))).sum(axis=1)
    low, middle, high = (float(band.sum()) for band in np.split(powers, [hz * size // rate for hz in _BAND_EDGES_HZ]))
    total = low + middle + high or 1.0
    return low / total, middle / total, high / total


def drum_by_sound(samples: Samples, rate: int) -> str:
    """Which drum a sound is most like."""
    low, _, high = band_shares(samples, rate)
    return "kick" if low > 0.5 else "hat" if high > 0.4 else "snare"


def main_stroke_frame(sound: Samples, rate: int) -> int:
    """Where a hit's weight begins: 0, or past the soft stroke that opens a flam, or a hat played ahead of its drum."""
    levels = np.abs(sound).max(axis=1, initial=0)
    attack = int((levels > _STROKE_SHARE * levels.max()).argmax()) if len(levels) else 0
    if attack < _SLOWEST_RISE_SECONDS * rate:
        return 0
    start = attack - round(_BEFORE_STROKE_SECONDS * rate)
    is_a_step = levels[attack : attack + rate // 100].mean() > 2 * levels[:start].mean()
    return start if is_a_step else 0
