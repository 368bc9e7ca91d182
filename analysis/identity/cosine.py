"""The resequencer of Hockman and Davies (section 4): segments matched by the cosine of their mean features."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bbcut.analysis.identity import spectra
from bbcut.analysis.identity.placings import Placing, level_gain
from bbcut.analysis.identity.recording import RATE_HZ, Recording, speed_of
from bbcut.analysis.signal import Floats, moving_mean, pick_peaks

_CANDIDATES = 5  # the paper's r
_FRAME_SECONDS = spectra.HOP / RATE_HZ
_SNAP_SECONDS = 0.05


def match_segments(
    track: Recording,
    source: Recording,
    downbeats: tuple[Sequence[float], Sequence[float]],
    semitones: float = 0.0,
    *,
    as_printed: bool = False,
) -> tuple[Recording, list[Placing]]:
    """The break with its segments for onsets, and a placing for each segment of the track.

    `downbeats` are the track's and the break's. The track is taken down by `semitones` before it is compared.
    Unless `as_printed`, a segment gains nothing by being longer than the one that it stands in for.
    """
    speed, unpitched = speed_of(semitones), track.pitched(-semitones)
    (track_frames, track_curve), (source_frames, source_curve) = _frame_features(unpitched, source)
    unpitched = _segmented(unpitched, track_curve, np.array(downbeats[0]) * speed)
    source = _segmented(source, source_curve, np.array(downbeats[1]))
    if not (len(unpitched.onsets) and len(source.onsets)):
        return source, []
    similarity = _segment_features(unpitched, track_frames) @ _segment_features(source, source_frames).T
    starts = (unpitched.onsets / speed).tolist()
    ratios = source.lengths / unpitched.lengths[:, None]
    placings = []
    indices = choose(similarity, ratios if as_printed else np.minimum(ratios, 1))
    for start, end, index in zip(starts, [*starts[1:], track.seconds], indices, strict=True):
        placing = Placing(start, index, semitones)
        placings.append(replace(placing, gain=level_gain(track, source, placing, end)))
    return source, placings


def choose(similarity: Floats, length_ratios: Floats) -> list[int]:
    """Equations 3 and 4: for each row, the best of the five most similar once each is weighted by its length."""
    top = np.argsort(-similarity, axis=1, kind="stable")[:, :_CANDIDATES]
    ratios = np.take_along_axis(length_ratios, top, axis=1)
    weights = ratios / ratios.max(axis=1, keepdims=True)
    best = (weights * np.take_along_axis(similarity, top, axis=1)).argmax(axis=1)
    return top[np.arange(len(top)), best].tolist()


def _frame_features(track: Recording, source: Recording) -> list[tuple[Floats, Floats]]:
    """For each: MFCCs, BFS, SFS and both detection functions side by side; and the sum of those functions."""
    columns = [[spectra.mfccs(recording)] for recording in (track, source)]
    curves = [np.zeros(len(own[0])) for own in columns]
    for bins in (spectra.BASS_BINS, spectra.SNARE_BINS):
        both = [spectra.percussive(recording, bins) for recording in (track, source)]
        profile = spectra.drum_profile(both[1:])
        axes = spectra.principal_axes(both[1] * profile)  # the break's, for both, or their columns would not compare
        for own, curve, rows in zip(columns, curves, both, strict=True):
            rises = spectra.detection(rows * profile)
            own += [rows * profile @ axes, rises[:, None]]
            curve += rises / (rises.mean() + 1e-12)
    return [(np.hstack(own), curve) for own, curve in zip(columns, curves, strict=True)]


def _segmented(recording: Recording, curve: Floats, downbeats: Floats) -> Recording:
    """Cut at the curve's peaks and at the bar lines. A frame is too coarse to cut by, so each moves to a near onset."""
    peaks = (pick_peaks(curve, moving_mean(curve, 4) + 1e-6, 1) + 0.5) * _FRAME_SECONDS
    times = np.sort(np.concatenate([peaks, downbeats]))
    if len(onsets := recording.onsets):
        nearest = onsets[np.searchsorted((onsets[1:] + onsets[:-1]) / 2, times)]
        times = np.where(np.abs(nearest - times) < _SNAP_SECONDS, nearest, times)
    times = np.sort(times[times < recording.seconds - _FRAME_SECONDS])
    return Recording(recording.mono, times[np.diff(times, prepend=-1) > _FRAME_SECONDS])


def _segment_features(recording: Recording, frames: Floats) -> Floats:
    """Each segment's mean, normalised along time within its own file, then scaled to unit length."""
    first = (recording.onsets / _FRAME_SECONDS).astype(int)
    means = np.add.reduceat(frames, first) / np.diff(first, append=len(frames)).clip(1)[:, None]
    means = (means - means.mean(axis=0)) / (means.std(axis=0) + 1e-9)
    return means / (np.linalg.norm(means, axis=1, keepdims=True) + 1e-9)
