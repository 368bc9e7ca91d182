"""Finds attacks in the input as it comes, quickly enough for the rendering thread."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcut.engine.tables import Samples

_HOP_SECONDS = 0.0007
# In hops: the power after a point is compared with that before it, and it must beat all its near rivals.
_AFTER, _BEFORE, _RIVALS = 8, 16, 20
_LEAST_RISE = 3  # in power
_QUIETEST = 1e-7  # power, below which nothing is an attack
_WEIGHTS = np.array([[1], [0.7]])  # of the highs, and of the plain waveform, whose power wavers more


class Attack(NamedTuple):
    frame: int  # just before it
    power: float


class AttackFinder:
    """Each stretch of sound is judged with `before_frames` ahead of it and `after_frames` behind."""

    def __init__(self, rate: int) -> None:
        self.hop_frames = round(_HOP_SECONDS * rate)
        self.before_frames = (_BEFORE + _RIVALS) * self.hop_frames
        self.after_frames = (_AFTER + _RIVALS) * self.hop_frames

    def find(self, sound: Samples, first_frame: int) -> list[Attack]:
        """The attacks in `sound`, a whole number of hops long, whose judged stretch starts at `first_frame`."""
        mono = sound[:, 0] + sound[:, 1]
        # Highs show most attacks best, but a dull kick under a cymbal shows only in the plain waveform.
        bands = np.stack((np.diff(mono, prepend=mono[0]), mono)).reshape(2, -1, self.hop_frames)
        sums = np.cumsum(np.vecdot(bands, bands), axis=1, dtype=np.float64) / self.hop_frames
        here = sums[:, _BEFORE - 1 : -_AFTER - 1]
        after = (sums[:, _BEFORE + _AFTER - 1 : -1] - here) / _AFTER
        before = (here - np.pad(sums, ((0, 0), (1, 0)))[:, : here.shape[1]]) / _BEFORE
        rises = (after / (before + _QUIETEST) * _WEIGHTS).max(axis=0)
        judged = rises[_RIVALS:-_RIVALS]
        if judged.max() < _LEAST_RISE:
            return []
        is_best = sliding_window_view(rises, 2 * _RIVALS + 1).argmax(axis=1) == _RIVALS
        hops = np.flatnonzero(is_best & (judged >= _LEAST_RISE))
        powers = after.sum(axis=0)[hops + _RIVALS]
        return list(map(Attack, (first_frame + (hops - 1) * self.hop_frames).tolist(), powers.tolist()))
