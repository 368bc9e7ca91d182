"""Drum strokes from a stream: when each was played, and how loud it was in five registers."""

from typing import NamedTuple

import numpy as np

from bbcut.analysis.follow.tracker import SILENCE, Framer, fft_size
from bbcut.analysis.signal import hann, peak_positions, pick_peaks, triangular_bank, warped_edges

REGISTERS = 5
_REGISTER_TOPS_HZ = (130, 400, 1500, 5000)  # kick, the body of snare and toms, their ring, snare wires; then cymbals
_EDGES_HZ = warped_edges(24, 10, 14_000, 229)
_RISE_FRAMES = 2  # a rise is measured over this many frames
_AHEAD_FRAMES = 3  # how long a stroke is left to develop before it is reported
_MEDIAN_FRAMES = 12
_KEPT_FRAMES = _RISE_FRAMES + _MEDIAN_FRAMES + _AHEAD_FRAMES
_FLOOR = 0.005  # rises are measured from this far under the recent peak, which makes them independent of the gain
_PEAK_KEPT = 0.9993  # a frame: the recent peak halves in ten seconds
_MIN_FLUX = 0.07
_LAG_SECONDS = 0.004  # from the start of an attack to the centre of the frame that rises most


class Strokes(NamedTuple):
    times: np.ndarray  # (strokes,) in seconds
    levels: np.ndarray  # (strokes, REGISTERS + 1): the amplitude gained in each register, then the attack's sharpness


class StrokeFinder:
    """Peaks of the spectral flux of log magnitudes, about 45 ms after they happen."""

    def __init__(self, rate: float) -> None:
        self._framer = Framer(rate, fft_size(rate, 0.023))
        size = self._framer.size
        self._window = hann(size) / (size / 4)
        bank = triangular_bank(_EDGES_HZ, size, rate)
        self._bank = bank / np.maximum(bank.max(axis=0), 1e-9)
        self._registers = np.eye(REGISTERS)[np.searchsorted(_REGISTER_TOPS_HZ, _EDGES_HZ[1:-1])]
        self._powers = np.zeros((_KEPT_FRAMES, bank.shape[1]), np.float32)
        self._peak = 0.0

    def __call__(self, samples: np.ndarray) -> Strokes:
        """The strokes that `samples` brings to light."""
        frames = self._framer(samples)
        spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._window)
        powers = np.concatenate([self._powers, np.abs(spectra) ** 2 @ self._bank])
        self._powers = powers[-_KEPT_FRAMES:]
        self._peak = max(self._peak * _PEAK_KEPT ** len(frames), float(powers.sum(axis=1).max()) ** 0.5)

        logs = np.log(np.sqrt(powers) + max(_FLOOR * self._peak, SILENCE / 4))
        flux = np.zeros(len(logs))
        flux[_RISE_FRAMES:] = np.maximum(logs[_RISE_FRAMES:] - logs[:-_RISE_FRAMES], 0).mean(axis=1)
        peaks = pick_peaks(flux, _MIN_FLUX, _AHEAD_FRAMES)
        peaks = peaks[(peaks >= _KEPT_FRAMES - _AHEAD_FRAMES) & (peaks < len(flux) - _AHEAD_FRAMES)]
        # A median, because the strokes just before do not raise it.
        wash = np.median(flux[peaks[:, None] - np.arange(_MEDIAN_FRAMES)], axis=1)
        sharpness = flux[peaks] - 2 * wash - _MIN_FLUX
        peaks, sharpness = peaks[sharpness > 0], sharpness[sharpness > 0]

        gained = powers[peaks[:, None] + np.arange(_AHEAD_FRAMES)].max(axis=1) - powers[peaks - _RISE_FRAMES]
        levels = np.column_stack([np.sqrt(np.maximum(gained, 0) @ self._registers), sharpness])
        frame_numbers = peak_positions(flux, peaks) + self._framer.count - len(flux)
        return Strokes(self._framer.centre_seconds(frame_numbers) - _LAG_SECONDS, levels)
