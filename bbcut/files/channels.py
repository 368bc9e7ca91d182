"""From a file's channels, however many, to the stereo that the engine plays."""

import numpy as np

from bbcut.files.audio import Samples

_HALF_POWER = 0.5**0.5
_LEFT, _RIGHT, _CENTRE, _BASS = (1.0, 0.0), (0.0, 1.0), (_HALF_POWER, _HALF_POWER), (0.5, 0.5)
_REAR_LEFT, _REAR_RIGHT = (_HALF_POWER, 0.0), (0.0, _HALF_POWER)
# In the order of the bits in a WAV's speaker mask. The bass channel is kept, as a kick may live there.
_SPEAKERS = (
    *(_LEFT, _RIGHT, _CENTRE, _BASS, _REAR_LEFT, _REAR_RIGHT, _LEFT, _RIGHT, _BASS),
    *(_REAR_LEFT, _REAR_RIGHT, _BASS, _REAR_LEFT, _BASS, _REAR_RIGHT, _REAR_LEFT, _BASS, _REAR_RIGHT),
)
_USUAL_MASKS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
_AUDIBLE_OFFSET = 0.003  # 50 dB under the peak


def to_stereo(samples: Samples, speaker_mask: int = 0) -> Samples:
    """Stereo as it is, mono doubled, and more channels mixed down to the same peak level."""
    channels = samples.shape[1]
    if channels <= 2:
        return samples if channels == 2 else np.repeat(samples, 2, axis=1)
    mask = speaker_mask or _USUAL_MASKS.get(channels, 0)
    gains = [gain for bit, gain in enumerate(_SPEAKERS) if mask >> bit & 1][:channels]
    gains += [_CENTRE] * (channels - len(gains))
    mixed = samples @ np.array(gains, np.float32)
    if peak(mixed) > peak(samples):
        mixed *= peak(samples) / peak(mixed)
    return mixed


def without_offset(samples: Samples) -> Samples:
    """The same samples, unless they sit far enough from zero to thump."""
    offsets = np.array([channel.mean(dtype=np.float64) for channel in samples.T], np.float32)
    return samples - offsets if peak(offsets) > _AUDIBLE_OFFSET * peak(samples) else samples


def peak(samples: Samples) -> float:
    """The greatest distance from zero."""
    return float(max(samples.max(initial=0), -samples.min(initial=0)))
