"""Whether drums play alone: what holds a pitch, or swells where nothing was struck, is something else."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis.network import small_network
from bbcut.analysis.signal import Floats, moving_max, moving_mean, resample, spectrogram, to_mono

FRAME_RATE = 50
RATE_HZ = 8000  # the pitches of a band lie below 4 kHz, and cymbals would only hide them

_HOP = RATE_HZ // FRAME_RATE
_FINE, _COARSE = 1024, 384  # samples in a window: one tells bass notes apart, the other follows a voice
_EDGES_HZ = np.array([35, 110, 220, 440, 880, 1760, 3600])
_BANDS = len(_EDGES_HZ) - 1
_FLOOR = 0.00674  # of the loudest band nearby: what is 43 dB fainter does not count
_BLOCK_FRAMES, _MARGIN_FRAMES = 1500, 60
_SAMPLED_STRETCHES, _SAMPLED_SECONDS = 5, 1.2


def frame_features(mono: Floats, rate: float) -> Floats:
    """(frames, features) at FRAME_RATE. The first `_BANDS` columns are levels."""
    low = resample(mono, rate, RATE_HZ)
    blocks = []
    for start in range(0, len(low) // _HOP + 1, _BLOCK_FRAMES):
        lead = min(start, _MARGIN_FRAMES)
        part = low[(start - lead) * _HOP : (start + _BLOCK_FRAMES + _MARGIN_FRAMES) * _HOP]
        blocks.append(_block_features(part)[lead:][:_BLOCK_FRAMES])
    return np.concatenate(blocks, dtype=np.float32)


def _bins_hz(spectra: Floats) -> Floats:
    return np.linspace(0, RATE_HZ / 2, spectra.shape[1], dtype=np.float32)


def _band_means(spectra: Floats) -> Floats:
    edges = np.rint(_EDGES_HZ / _bins_hz(spectra)[1]).astype(int)
    return np.add.reduceat(spectra[:, : edges[-1]], edges[:-1], axis=1) / np.diff(edges).astype(np.float32)


@cache
def _smoother(bins: int, radius: int) -> Floats:
    """The matrix that averages each bin with its neighbours, which is far quicker than running sums."""
    return np.ascontiguousarray(moving_mean(np.eye(bins), radius).T)


def _smoothed(values: Floats, radius: int) -> Floats:
    return values @ _smoother(values.shape[1], radius)


def _lasting(values: Floats, reach: int) -> Floats:
    """The least of each frame and `reach` frames on either side."""
    return -moving_max(-values, reach)


def _block_features(low: Floats) -> Floats:
    fine, coarse = spectrogram(low, _FINE, _HOP), spectrogram(low, _COARSE, _HOP)
    levels = np.log(_band_means(coarse**2) + 1e-12) / 2
    return np.concatenate(
        [levels, *_pitches(fine, 6, (2, 5)), *_pitches(coarse, 4, (1, 3)), _periodicity(coarse)], axis=1
    )


def _pitches(magnitudes: Floats, radius: int, reaches: tuple[int, int]) -> list[Floats]:
    """By band: the peaks that last for each reach, and the peaks that grow, which a drum's ring never does."""
    tilted = magnitudes * np.sqrt(np.maximum(_bins_hz(magnitudes), 100) / 100)  # as music falls
    floor = moving_max(_band_means(tilted).max(axis=1), 25) * _FLOOR + 1e-7
    logs = np.log1p(tilted / floor[:, None])
    peaks = np.maximum(logs - _smoothed(logs, radius) - 0.2, 0)
    rise = logs - np.concatenate([logs[:1]] * 3 + [logs])[: len(logs)]
    own_rise = np.maximum(rise - np.maximum(_smoothed(rise, 8), 0), 0)
    cues = [*(_lasting(peaks, reach) for reach in reaches), own_rise * _lasting(peaks, 1)]
    return [4 * _band_means(cue) for cue in cues]


def _periodicity(magnitudes: Floats) -> Floats:
    """How evenly spaced the partials are, in a low band and a high one, as those of a voice or a string are."""
    hz, logs = _bins_hz(magnitudes), np.log(magnitudes + 1e-6)
    ripple = logs - _smoothed(logs, 8)
    bands = [ripple * ((hz > bottom) & (hz < top)) for bottom, top in ((120, 1200), (800, 3500))]
    strengths = 10 * np.stack([np.fft.irfft(band)[:, 14:100].max(axis=1) for band in bands], axis=1)
    return np.concatenate([strengths, _lasting(strengths, 1)], axis=1)


def summary(frames: Floats) -> Floats:
    """One row for a stretch of `frame_features`, half a second long or more, that does not depend on its level."""
    levels = np.maximum(frames[:, :_BANDS] - frames[:, :_BANDS].max(), -9)
    lowest, middle, highest = np.percentile(levels, (10, 50, 98), axis=0)
    steps = np.diff(levels, axis=0)
    rest = np.sqrt(frames[:, _BANDS:].clip(0))
    return np.concatenate(
        [
            highest,
            highest - middle,
            highest - lowest,
            (steps < -0.03).mean(axis=0),
            np.sqrt(np.maximum(steps, 0)).mean(axis=0),
            steps.max(axis=0),
            rest.mean(axis=0),
            np.percentile(rest, 90, axis=0),
        ]
    )


def is_full_mix(samples: NDArray, rate: float) -> bool:
    """Whether most of a recording has more than drums in it, going by a few seconds taken from all over."""
    size, rows = round(_SAMPLED_SECONDS * rate), []
    for start in np.linspace(0, max(0, len(samples) - size), _SAMPLED_STRETCHES + 2)[1:-1].astype(int).tolist():
        rows.append(summary(frame_features(to_mono(samples[start : start + size]), rate)[5:-5]))
    return bool(np.median(small_network("drums_alone", np.array(rows))) < 0)


def log_odds(frames: Floats, starts_seconds: Floats, ends_seconds: Floats) -> Floats:
    """For each stretch of a recording's `frame_features`, the log odds that it holds drums and nothing else."""
    firsts = np.clip(np.rint(starts_seconds * FRAME_RATE).astype(int), 0, len(frames) - 2)
    lasts = np.maximum(np.rint(ends_seconds * FRAME_RATE).astype(int), firsts + 2)
    rows = np.array([summary(frames[first:last]) for first, last in zip(firsts, lasts, strict=True)])
    return small_network("drums_alone", rows)
