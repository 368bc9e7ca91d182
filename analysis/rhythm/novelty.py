"""The 30 novelty functions of the multiple novelty set (section 4.2): loudness, spectral shape and tonality."""

from functools import cache

import numpy as np

from bbcut.analysis.signal import mel_bank, resample, spectrogram

_RATE_HZ = 22_050
_WINDOW = 1024
_HOP = 256
FRAME_RATE = _RATE_HZ / _HOP
_MEL_BANDS = 40
_COEFFICIENTS = 13
NOVELTIES = (
    *("rms", "flux", "centroid", "flatness"),
    *(f"mfcc{index}" for index in range(_COEFFICIENTS)),
    *(f"chroma{index}" for index in range(12)),
    "tonality",
)
_FLOOR = 1e-3  # of the mean magnitude, which keeps every function independent of the gain


def novelty_functions(mono: np.ndarray, rate: float) -> np.ndarray:
    """(30, frames) in the order of `NOVELTIES`: how much each measure rises from one frame to the next."""
    magnitudes = spectrogram(resample(mono, rate, _RATE_HZ), _WINDOW, _HOP)
    magnitudes = magnitudes / (magnitudes.mean() or 1) + np.float32(_FLOOR)
    powers = magnitudes**2
    power = powers.sum(axis=1)
    inner = powers[:, 1:-1]
    mel, cosines, pitch_classes = _banks()
    chroma = powers @ pitch_classes
    measures = np.column_stack(
        [
            np.sqrt(power),
            np.linalg.norm(np.diff(magnitudes, axis=0, prepend=magnitudes[:1]), axis=1),
            powers @ np.arange(powers.shape[1], dtype=np.float32) / power,
            np.exp(np.log(magnitudes).mean(axis=1)) / magnitudes.mean(axis=1),
            np.log(magnitudes @ mel) @ cosines,
            chroma / chroma.sum(axis=1, keepdims=True),
            (inner * ((inner > powers[:, :-2]) & (inner > powers[:, 2:]))).sum(axis=1) / power,
        ]
    )
    return np.maximum(np.diff(measures, axis=0), 0).T.astype(float)


@cache
def _banks() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bins to mel bands, mel bands to cepstral coefficients, and bins to pitch classes."""
    cosines = np.cos(np.pi / _MEL_BANDS * np.outer(np.arange(_MEL_BANDS) + 0.5, np.arange(_COEFFICIENTS)))
    bins_hz = np.fft.rfftfreq(_WINDOW, 1 / _RATE_HZ)
    semitones = np.rint(12 * np.log2(np.maximum(bins_hz, 1) / 261.63)).astype(int)
    in_range = (semitones >= 0) & (semitones < 48)  # below middle C a bin is wider than a semitone
    pitch_classes = np.eye(12, dtype=np.float32)[semitones % 12] * in_range[:, None]
    return mel_bank(_MEL_BANDS, _WINDOW, _RATE_HZ), cosines.astype(np.float32), pitch_classes
