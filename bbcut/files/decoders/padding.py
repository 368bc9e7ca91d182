"""Finding a lossy codec's padding from the sound, in a file that does not say how much there is.

Padding would lengthen a loop, and so slow its tempo. It holds the codec's noise, so it is judged against the sound
beside it and not against silence.
"""

from collections.abc import Sequence

import numpy as np

from bbcut.files.audio import Samples

_SMEAR_FRAMES = 128  # how far an attack spreads ahead of itself
_DELAY_SHARE = 0.2  # of the opening's peak; a delay is quieter
_WINDOW_FRAMES = 64
_LEAST_FILL_FRAMES = 8  # fewer may be only a zero crossing
_FLOOR_SHARE = 0.003  # of the ending's power; a fall from less than this is the codec's noise dying away
_LEAST_FALL = 4  # in power, where the sound stops


def without_padding(samples: Samples, delays: Sequence[int], most_fill: int) -> Samples:
    """Less the longest of the encoders' usual `delays` that is quiet, and up to `most_fill` frames at the end."""
    reach = 2 * max([most_fill, *delays])
    if len(samples) < 2 * reach:
        return samples
    head = np.abs(samples[:reach]).max(axis=1)
    for delay in sorted(delays, reverse=True):
        if head[: max(delay - _SMEAR_FRAMES, 0)].max(initial=0) <= _DELAY_SHARE * head.max():
            return samples[delay : len(samples) - _fill_frames(samples, most_fill)]
    return samples  # cut from the middle of a stream


def _fill_frames(samples: Samples, most: int) -> int:
    """How far from the end the sound falls most steeply, never to rise again."""
    power = np.square(samples[: -2 * most - 1 : -1], dtype=np.float64).sum(axis=1)  # backwards
    sums, fills = np.concatenate(([0], np.cumsum(power))), np.arange(_LEAST_FILL_FRAMES, most)
    floor = _FLOOR_SHARE * power.mean() + 1e-12
    before = (sums[fills + _WINDOW_FRAMES] - sums[fills]) / _WINDOW_FRAMES
    just_after = (sums[fills] - sums[np.maximum(fills - _WINDOW_FRAMES, 0)]) / np.minimum(fills, _WINDOW_FRAMES)
    with np.errstate(invalid="ignore"):
        falls = (before + floor) / (np.maximum(just_after, sums[fills] / fills) + floor)
    return int(fills[falls.argmax()]) if falls.max() > _LEAST_FALL else 0
