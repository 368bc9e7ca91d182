"""The wavelet beat histogram of Tzanetakis, Essl and Cook (Hannant, section 2.2). It finds a tempo but no phase."""

import numpy as np

from bbcut.analysis.follow.tracker import SILENCE, Reading, Tracker
from bbcut.analysis.signal import peak_positions, pick_peaks, resample

_RATE_HZ = 22_050
_WINDOW_STEPS = 3
_LEVELS = 4  # the last level runs at a sixteenth of the rate, which is the paper's downsampling
_ENVELOPE_RATE_HZ = _RATE_HZ / 2**_LEVELS
_ALPHA = 0.99
_PEAKS = 5
_KEPT = 0.85  # the share of the histogram that outlives a step, so that it can follow a change of tempo
_BIN_BPM = 0.1
_VOTE_WIDTH_BPM = 0.7


class WaveletHistogram(Tracker):
    """Each second, the strongest periodicities of the last three seconds vote in a histogram of tempos."""

    STEP_SECONDS = 1.0

    def _prepare(self) -> None:
        self._steps: list[np.ndarray] = []
        self._bins_bpm = np.arange(60 / self.longest_period, 60 / self.shortest_period, _BIN_BPM)
        self._histogram = np.zeros(len(self._bins_bpm))

    def _hear(self, samples: np.ndarray, seconds: float) -> Reading | None:
        self._steps = [*self._steps, samples][-_WINDOW_STEPS:]
        self._histogram *= _KEPT
        window = np.concatenate(self._steps)
        if len(self._steps) < _WINDOW_STEPS or window.std() < SILENCE:
            return None

        envelope = _summed_envelope(resample(window - window.mean(), self.rate, _RATE_HZ))
        spectrum = np.fft.rfft(envelope, 1 << (2 * len(envelope)).bit_length())
        correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(envelope)]  # equation 7
        peaks = pick_peaks(correlation, 0.0, 1)
        lags = peak_positions(correlation, peaks) / _ENVELOPE_RATE_HZ
        heights = correlation[peaks] / correlation[0] * ((lags >= self.shortest_period) & (lags <= self.longest_period))
        voted: list[float] = []
        for index in np.argsort(-heights):
            if len(voted) == _PEAKS or not heights[index]:
                break
            if all(abs(lags[index] - lag) > 0.03 for lag in voted):  # ripples on one peak are not more peaks
                voted.append(lags[index])
                distances = (self._bins_bpm - 60 / lags[index]) / _VOTE_WIDTH_BPM
                self._histogram += heights[index] * np.exp(-0.5 * distances**2)
        if not voted:
            return None
        best = self._histogram.argmax()
        return Reading(seconds, float(self._bins_bpm[best]), None, min(1.0, float(self._histogram[best]) * (1 - _KEPT)))


def _summed_envelope(samples: np.ndarray) -> np.ndarray:
    """Equations 3 to 6 on each octave band: rectify, smooth, downsample and remove the mean."""
    import pywt
    from scipy.signal import lfilter

    rest, *details = pywt.wavedec(samples, "db4", mode="periodization", level=_LEVELS)
    total = np.zeros(len(samples) >> _LEVELS)
    for band, level in zip([rest, *details], [_LEVELS, *range(_LEVELS, 0, -1)], strict=True):
        alpha = _ALPHA ** (2**level)  # the same time constant at each band's own rate
        envelope = lfilter([1 - alpha], [1, -alpha], np.abs(band))[:: 2 ** (_LEVELS - level)][: len(total)]
        total += envelope - envelope.mean()
    return total
