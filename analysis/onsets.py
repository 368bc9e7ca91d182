"""Onsets, ghost notes included, placed on the start of their attack."""

from bisect import bisect_left

import numpy as np

from bbcut.analysis import attacks
from bbcut.analysis.features import FRAME_RATE
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.signal import Floats, moving_max, moving_mean, peak_positions, pick_peaks
from bbcut.analysis.sound import Sound
from bbcut.analysis.weights import load_model

_FLAM_SECONDS = 0.02  # strokes nearer than this are one onset


def onset_curve(heard: Hearing, method: str) -> Floats:
    """From 0 to 1 in each frame."""
    if method == "network":
        return heard.curve("onset")
    # Spectral flux against the neighbouring bands two frames back, which keeps vibrato from counting.
    before = moving_max(np.concatenate([heard.levels[:1]] * 2 + [heard.levels[:-2]]).T, 1).T
    flux = np.maximum(heard.levels - before, 0).mean(axis=1)
    return np.tanh(np.maximum(flux - moving_mean(flux, 8), 0))


def find_onsets(heard: Hearing, method: str = "network", sensitivity: float = 0.5) -> Floats:
    """Times in the recording, in order."""
    usual = float(load_model("calibration")[f"onsets.{method}"])
    odds = usual / (1 - usual) * np.exp(5 * (0.5 - sensitivity))
    return pick_onsets(heard.sound, onset_curve(heard, method), odds / (1 + odds))


def pick_onsets(sound: Sound, curve: Floats, threshold: float) -> Floats:
    peaks = pick_peaks(curve, threshold, 2)
    times = attacks.refine(sound.mono, peak_positions(curve, peaks) / FRAME_RATE) + sound.origin_seconds
    times = np.clip(times, sound.first_seconds, sound.last_seconds)
    return times[spaced(times, curve[peaks], _FLAM_SECONDS)]


def spaced(times: Floats, ranks: Floats, seconds: float) -> list[int]:
    """Which of the sorted `times` to keep so that no two are within `seconds`. The higher rank wins."""
    listed, crowded, kept = times.tolist(), np.zeros(len(times), bool), []
    for index in np.argsort(-ranks, kind="stable").tolist():
        if not crowded[index]:
            kept.append(index)
            crowded[bisect_left(listed, listed[index] - seconds) : bisect_left(listed, listed[index] + seconds)] = True
    return sorted(kept)
