"""Which of kick, snare and hat sound at each onset."""

import numpy as np

from bbcut.analysis import nmf
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.result import DRUMS, Hit
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from bbcut.analysis.weights import load_model

_BANDS = (slice(0, 10), slice(8, 58), slice(60, None))  # where each drum's level is read


def drum_scores(heard: Hearing, onsets: Floats, method: str) -> Floats:
    """The evidence for each drum at each onset, (onsets, drums), from 0 to 1."""
    if method == "network":
        return np.stack([heard.around(drum, onsets) for drum in DRUMS], axis=1)
    curves, frame_rate = nmf.drum_activations(heard.sound.mono, RATE_HZ)
    frames = np.rint((onsets - heard.sound.origin_seconds) * frame_rate).astype(int)
    after = curves.take(frames[:, None] + [0, 1, 2], axis=1, mode="clip").max(axis=2)
    rises = np.maximum(after - curves.take(frames - 2, axis=1, mode="clip"), 0).T
    return rises / (rises.max(axis=0, initial=0) + 1e-9)


def find_hits(heard: Hearing, onsets: Floats, method: str) -> tuple[Hit, ...]:
    struck = drum_scores(heard, onsets, method) > load_model("calibration")[f"drums.{method}"]
    magnitudes = np.expm1(heard.levels[heard.frames_around(onsets + 0.01)].max(axis=1))
    levels = np.stack([magnitudes[:, bands].mean(axis=1) for bands in _BANDS], axis=1) * struck
    levels /= levels.max(axis=0, initial=1e-9)
    return tuple(Hit(float(onsets[n]), DRUMS[drum], float(levels[n, drum])) for n, drum in np.argwhere(struck))
