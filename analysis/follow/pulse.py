"""Keeps a known beat on the drummer's strokes, as steadily as the playing allows.

One filter cannot be both calm under a loose drummer and quick when the tempo moves. So several Kalman filters run side
by side, one for each kind of playing, and each counts by how well it foretold the latest strokes (the interacting
multiple model of Blom and Bar-Shalom).
"""

import math

import numpy as np

# A state is the time of the latest beat, the period, the period's change each beat, and how late the off-beat comes.
_KINDS = np.array(
    [  # how far each of those wanders in a beat, in beats; then the scatter of strokes, in seconds; then how common
        [0.0005, 0.0001, 0.0, 0.001, 0.003, 0.22],  # a machine
        [0.008, 0.0003, 0.0, 0.002, 0.012, 0.40],  # a drummer who holds the tempo
        [0.003, 0.003, 0.0, 0.002, 0.010, 0.13],  # one who lets it breathe
        [0.004, 0.002, 0.0007, 0.002, 0.009, 0.23],  # one who speeds up or slows down
        [0.02, 0.02, 0.0, 0.002, 0.007, 0.02],  # a sudden change
    ]
)
_SWITCH = 0.07  # the chance, each beat, that the kind of playing is drawn afresh
_TREND_KEPT = 0.97  # each beat
_STRAYS = np.array([1.5, 4.5])  # the odds that a stroke near the beat, or near the off-beat, was not meant for it
_SOFT = 0.15  # the loudness at which a stroke is timed half as surely


class Pulse:
    """A beat of `period` seconds, give or take the share `doubt`, with one near `time`. It hears later strokes."""

    def __init__(self, period: float, time: float, doubt: float = 0.01) -> None:
        spreads = np.array([0.04, doubt, 0.0, 0.03]) * period
        self._states = np.tile([time, period, 0, 0], (len(_KINDS), 1))
        self._covariances = np.tile(np.diag(spreads**2), (len(_KINDS), 1, 1))
        self._shares = _KINDS[:, 5].copy()
        self._wander = (_KINDS[:, :4, None] * period) ** 2 * np.eye(4)
        self._steps = np.tile(np.eye(4), (len(_KINDS), 1, 1))
        self._steps[:, 0, 1] = self._steps[:, 1, 2] = 1
        self._steps[:, 2, 2] = _TREND_KEPT * (_KINDS[:, 2] > 0)
        self._switches = (1 - _SWITCH) * np.eye(len(_KINDS)) + _SWITCH * _KINDS[:, 5, None]
        self.time, self.period = time, period

    def hear(self, time: float, loudness: float) -> None:
        while time > self.time + 0.8 * self.period:
            self._next_beat()
        off_beat = int(time > self.time + 0.25 * self.period)
        place = np.array([1, off_beat / 2, 0, off_beat])
        errors = time - self._states @ place
        leverage = self._covariances @ place
        variances = leverage @ place + _KINDS[:, 4] ** 2 * (1 + _SOFT / (loudness + 0.01)) * (1 + off_beat / 2)
        fits = np.exp(-0.5 * errors**2 / variances) / np.sqrt(2 * math.pi * variances) * self.period
        likelihoods = fits + _STRAYS[off_beat] / (loudness + 0.2)
        belief = fits / likelihoods  # that the stroke was meant for this place
        self._states += leverage * (belief * errors / variances)[:, None]
        shrink = belief / variances * (1 - (1 - belief) * errors**2 / variances)
        self._covariances -= shrink[:, None, None] * leverage[:, :, None] * leverage[:, None]
        self._shares *= likelihoods / (self._shares @ likelihoods)
        self.time, self.period = (self._shares @ self._states)[:2].tolist()

    def beat_before(self, seconds: float) -> float:
        return seconds - (seconds - self.time) % self.period

    def _next_beat(self) -> None:
        mixing = self._switches * self._shares
        self._shares = mixing.sum(axis=1)
        mixing /= self._shares[:, None]
        states = mixing @ self._states
        apart = self._states - states[:, None]
        covariances = np.einsum("ij,ijab->iab", mixing, self._covariances + apart[..., None] * apart[:, :, None])
        self._states = (self._steps @ states[..., None])[..., 0]
        self._covariances = self._steps @ covariances @ self._steps.transpose(0, 2, 1) + self._wander
        self.time, self.period = (self._shares @ self._states)[:2].tolist()
