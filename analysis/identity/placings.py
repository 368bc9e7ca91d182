"""A recovered edit is a list of placings. Here are their loudness and their tempo."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording, speed_of, windows
from bbcut.analysis.signal import Floats, hann, resample, triangular_bank, warped_edges

_WINDOW = 2048  # the most of a hit that decides its gain
_SHORTEST = 256
_MAX_GAIN = 16.0
_BANK = triangular_bank(warped_edges(16, 30, 9000, 229), _WINDOW, RATE_HZ)
_BANK /= _BANK.max(axis=0)
_LEAST_PAIRS = 4
_LEAST_FITTED_BEATS = 32
_LEAST_FIT = 0.3  # 1 if every placing is on a sixteenth
_CLEARLY = 0.05


@dataclass(frozen=True, slots=True)
class Placing:
    """One slice of the break, as the track plays it."""

    seconds: float  # in the track
    index: int  # among the break's onsets
    semitones: float
    gain: float = 1.0
    into_seconds: float = 0.0  # how far into the slice it starts
    is_reversed: bool = False  # it reads backwards from there, on into earlier slices


def level_gain(track: Recording, source: Recording, placing: Placing, end: float) -> float:
    """The gain that makes the slice as loud as all that the track holds there, up to `end`."""
    heard, own = _side_by_side(track, source, placing, end)
    return min(float(heard.std() / (own.std() + 1e-20)), _MAX_GAIN)


def shared_gain(track: Recording, source: Recording, placing: Placing, end: float) -> float:
    """The gain of the slice's own waveform within the track. Bands that other sounds crowd count for little."""
    both = _side_by_side(track, source, placing, end)
    heard, own = np.fft.rfft(both * hann(2 * both.shape[1])[both.shape[1] :].astype(float) ** 0.25, _WINDOW)
    shared, own_power = np.abs((heard * own.conj()) @ _BANK), np.abs(own) ** 2 @ _BANK + 1e-30
    coherence = shared**2 / (own_power * (np.abs(heard) ** 2 @ _BANK + 1e-30))
    return min(float(np.average(shared / own_power, weights=_BANK.sum(axis=0) * coherence**2 + 1e-30)), _MAX_GAIN)


def _side_by_side(track: Recording, source: Recording, placing: Placing, end: float) -> Floats:
    speed = speed_of(placing.semitones)
    mono, start = source.mono, source.onsets[placing.index] + placing.into_seconds
    left = source.lengths[placing.index] - placing.into_seconds
    if placing.is_reversed:
        mono, start, left = mono[::-1], source.seconds - start, start
    size = int(np.clip(min(end - placing.seconds, left / speed) * RATE_HZ, _SHORTEST, _WINDOW))
    own = resample(windows(mono, np.array([start]), round(size * speed) + 8)[0], speed, 1)
    return np.array([windows(track.mono, np.array([placing.seconds]), size)[0], own[:size]])


def pace(source: Recording, placings: Sequence[Placing]) -> float | None:
    """The track's tempo over the break's, if enough slices follow each other as they do in the break."""
    pairs = [pair for pair in pairwise(placings) if pair[1].index == pair[0].index + 1 and not pair[0].into_seconds]
    own = source.lengths[[first.index for first, _ in pairs]]
    heard = np.array([max(second.seconds - first.seconds, 1e-6) for first, second in pairs])
    if len(pairs) < _LEAST_PAIRS:
        return None
    agree = np.abs(own / heard / np.median(own / heard) - 1) < 0.01
    return float(own[agree].sum() / heard[agree].sum()) if agree.sum() >= max(_LEAST_PAIRS, len(pairs) / 3) else None


def fitted_bpm(placings: Sequence[Placing], candidates: Sequence[float]) -> float:
    """The candidate whose sixteenths fit the placings best; the first, unless another is clearly better.

    Over a long edit it is trimmed by up to 0.3 %, so that the end does not drift off the grid.
    """
    times = np.array([placing.seconds for placing in placings])
    best_bpm, best_fit = candidates[0], _LEAST_FIT
    for bpm in candidates:
        beats = float(np.ptp(times)) * bpm / 60
        # Each step moves the last hit by a hundredth of a beat.
        tempos = bpm * (1 + np.arange(-0.003, 0.003, 0.01 / beats)) if beats >= _LEAST_FITTED_BEATS else [bpm]
        fit, tempo = max((abs(np.exp(2j * np.pi * tempo / 15 * times).mean()), tempo) for tempo in tempos)
        if fit > best_fit:
            best_bpm, best_fit = float(tempo), fit + _CLEARLY
    return best_bpm
