"""`analyze`: the stages in order."""

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis import attacks
from bbcut.analysis.nmf import drum_activations
from bbcut.analysis.onsets import find_onsets
from bbcut.analysis.result import DRUMS, Analysis, Hit
from bbcut.analysis.sound import RATE_HZ, prepare

ONSET_METHODS = ("network", "flux")
DOWNBEAT_METHODS = ("network", "hockman")
DRUM_METHODS = ("network", "nmf")


def analyze(
    samples: NDArray,
    rate: float,
    *,
    bpm: float | None = None,
    downbeat_seconds: float | None = None,
    sensitivity: float = 0.5,
    min_slice_seconds: float = 0.03,
    onset_method: str = "network",
    downbeat_method: str = "network",
    drum_method: str = "network",
) -> Analysis:
    """Find the tempo, bars and hits of (frames,) or (frames, channels) samples."""
    sound = prepare(samples, rate)
    onsets = find_onsets(samples, rate, sensitivity=sensitivity, min_slice_seconds=min_slice_seconds)
    if len(onsets) < 3 and bpm is None:
        return Analysis(end_seconds=sound.seconds, message="There are too few hits to find a tempo.")
    strengths, hits = np.zeros(0), []
    if len(onsets):
        strengths = attacks.strengths(sound.mono, onsets - sound.origin_seconds)
        curves, frame_rate = drum_activations(sound.mono, RATE_HZ, 0)
        frames = np.rint((onsets - sound.origin_seconds) * frame_rate).astype(int)
        rises = curves.take(frames + 1, axis=1, mode="clip") - curves.take(frames - 2, axis=1, mode="clip")
        rises /= rises.max(axis=1, keepdims=True) + 1e-9
        hits = [Hit(float(onsets[n]), DRUMS[d], float(rises[d, n])) for n, d in np.argwhere(rises.T > 0.3)]
    start = downbeat_seconds or 0.0
    length = sound.seconds - start
    if bpm is None:
        count = min((4 * 2**n for n in range(10)), key=lambda beats: abs(np.log(beats * 60 / length / 126)))
        bpm = count * 60 / length
    count = max(1, round(length * bpm / 60))
    beats = start + np.arange(count) * 60 / bpm
    return Analysis(
        bpm=bpm,
        confidence=0.5,
        alternatives=(bpm / 2, bpm * 2),
        bars=max(1, count // 4),
        beats=tuple(beats.tolist()),
        downbeats=tuple(beats[::4].tolist()),
        onsets=tuple(onsets.tolist()),
        strengths=tuple(strengths.tolist()),
        hits=tuple(hits),
        is_loop=True,
        start_seconds=start,
        end_seconds=start + count * 60 / bpm,
        span_beats=count,
    )
