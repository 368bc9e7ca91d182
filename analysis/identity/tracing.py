"""The default way to recover an edit: find each slice's own waveform in the track."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bbcut.analysis.identity.placings import Placing, level_gain, pace, shared_gain
from bbcut.analysis.identity.prints import PITCHES, prints_of, similarities
from bbcut.analysis.identity.recording import Recording, speed_of
from bbcut.analysis.identity.waveforms import Prober, Sighting, scan, whitened
from bbcut.analysis.signal import Floats, Indices

_LEAST_STRENGTH = 17.0  # a scan makes about e**13 tries a second
_SURE_STRENGTH = 40.0
_LEAST_LIKENESS = 0.22  # of a print at the usual pitch, for a hit whose waveform is lost
_MASKING_SECONDS = 0.03
_MASKING_SHARE = 0.1
_FOLLOWING_BONUS = 0.25  # of the best strength, for a slice that comes after the one before it in the break
_TUNING_HITS = 16
_SAME_PITCH_SEMITONES = 0.07
_MOST_BRIDGED = 3
_BRIDGE_SECONDS = 0.003
_BATCH = 512


class _Find(NamedTuple):
    placing: Placing
    strength: float  # of its waveform's match; 0 if only its print matches


def trace(track: Recording, source: Recording, semitones: float) -> list[Placing]:
    """The break's slices in the track, in order. `semitones` is roughly the pitch of most of them."""
    white, prints = whitened(track), prints_of(source)
    probe = Prober(white, whitened(source))
    semitones = _tuned(track, prints, probe, semitones)
    pitched = source.pitched(semitones)
    sightings = list(scan(white, whitened(pitched), _LEAST_STRENGTH))
    finds = [
        _Find(Placing(sighting.seconds, index, semitones), float(sighting.strengths[index]))
        for sighting, index in zip(sightings, _likeliest_slices(sightings), strict=True)
    ]
    sure = [find.placing.seconds for find in finds if find.strength > _SURE_STRENGTH]
    finds += _strays(track, prints, probe, sure, semitones)
    finds = _unmasked(source, sorted(finds, key=lambda find: find.placing.seconds))
    ends = [*(find.placing.seconds for find in finds[1:]), track.seconds]
    placings = []
    for (placing, strength), end in zip(finds, ends, strict=False):
        relative = replace(placing, semitones=placing.semitones - semitones)  # so that most need no resampling
        placings.append(replace(placing, gain=(shared_gain if strength else level_gain)(track, pitched, relative, end)))
    return sorted([*placings, *_bridges(track, source, placings)], key=lambda placing: placing.seconds)


def _by_pitch(track: Recording, prints: Floats) -> tuple[Floats, Indices]:
    """(pitches, onsets): the best similarity to any slice, and that slice."""
    best, indices = zip(
        *((found.max(axis=0), found.argmax(axis=0)) for found in similarities(track, prints)), strict=True
    )
    return np.array(best), np.array(indices)


def _tuned(track: Recording, prints: Floats, probe: Prober, semitones: float) -> float:
    """The pitch to a fraction of a cent, from the hits that match best."""
    few, row = track.with_at_most(16 * _TUNING_HITS), np.abs(PITCHES - semitones).argmin()
    best, indices = _by_pitch(few, prints)
    chosen = np.argsort(-best[row])[:_TUNING_HITS]
    probed = np.array([probe(few.onsets[onset], indices[row, onset], semitones) for onset in chosen]).reshape(-1, 3)
    found = np.sort(probed[probed[:, 0] > _LEAST_STRENGTH, 2])
    return float(found[np.abs(found - found[len(found) // 2]) < 0.02].mean()) if len(found) else semitones


def _likeliest_slices(sightings: list[Sighting]) -> list[int]:
    """A slice for each sighting. Where several match alike, as in a programmed loop, the break's own order decides."""
    totals: list[Floats] = []
    for _, strengths in sightings:
        before = totals[-1] - totals[-1].max() if totals else np.zeros(len(strengths))
        totals.append(strengths / strengths.max() + np.maximum(np.roll(before, 1) + _FOLLOWING_BONUS, 0))
    path: list[int] = []
    for total in reversed(totals):
        if path:
            total[path[-1] - 1] += _FOLLOWING_BONUS
        path.append(int(total.argmax()))
    return path[::-1]


def _strays(track: Recording, prints: Floats, probe: Prober, known: list[float], usual: float) -> Iterator[_Find]:
    """Among the onsets not yet explained: hits at pitches of their own, and hits that an effect has smeared."""
    near = np.searchsorted(known, track.onsets + np.array([[-_MASKING_SECONDS], [_MASKING_SECONDS]]))
    onsets, usual_row = track.onsets[near[0] == near[1]], np.abs(PITCHES - usual).argmin()
    for start in range(0, len(onsets), _BATCH):
        batch = onsets[start : start + _BATCH]
        best, indices = _by_pitch(Recording(track.mono, batch), prints)
        for onset, likenesses, slices in zip(batch.tolist(), best.T, indices.T.tolist(), strict=True):
            row = likenesses.argmax()
            strength, seconds, pitch = probe(onset, slices[row], PITCHES[row])
            if strength > _LEAST_STRENGTH:
                pitch = usual if abs(pitch - usual) < _SAME_PITCH_SEMITONES else pitch
                yield _Find(Placing(seconds, slices[row], pitch), strength)
            elif likenesses[usual_row] > _LEAST_LIKENESS:
                yield _Find(Placing(onset, slices[usual_row], usual), 0.0)


def _unmasked(source: Recording, finds: list[_Find]) -> list[_Find]:
    """One find for each stroke, and none of the faint false ones that arise while a strong one sounds."""
    times = [find.placing.seconds for find in finds]
    kept: list[_Find] = []
    last_ends = 0.0
    for time, find in zip(times, finds, strict=True):
        rivals = finds[bisect(times, time - _MASKING_SECONDS) : bisect(times, time + _MASKING_SECONDS)]
        if any(_outweighs(rival, find) for rival in rivals):
            continue
        if not find.strength and any(
            later.strength and later.placing.index == find.placing.index
            for later in finds[bisect(times, time) : bisect(times, time + 2 * _MASKING_SECONDS)]
        ):
            continue  # an onset of the backing, whose print reaches into the true stroke
        is_inside_last = kept and time < last_ends - _MASKING_SECONDS
        if is_inside_last and 0 < find.strength < min(_SURE_STRENGTH, _MASKING_SHARE * kept[-1].strength):
            continue
        kept.append(find)
        last_ends = time + source.lengths[find.placing.index] / speed_of(find.placing.semitones)
    return kept


def _outweighs(rival: _Find, find: _Find) -> bool:
    """Finds may be close together if they are sure, or are one slice repeated in a fast roll."""
    is_apart = abs(rival.placing.seconds - find.placing.seconds) >= _MASKING_SECONDS / 2
    is_own_stroke = is_apart and (find.strength > _SURE_STRENGTH or find.placing.index == rival.placing.index)
    return find.strength < rival.strength * (_MASKING_SHARE if is_own_stroke else 1)


def _bridges(track: Recording, source: Recording, placings: list[Placing]) -> Iterator[Placing]:
    """The ghost notes that backing hides, where the hits on either side show that the break played straight on."""
    speed = pace(source, placings)
    for first, last in pairwise(placings if speed else ()):
        times = (
            first.seconds + (source.onsets[first.index : last.index + 1] - source.onsets[first.index]) / speed
        ).tolist()
        if 2 < len(times) <= _MOST_BRIDGED + 2 and abs(times[-1] - last.seconds) < _BRIDGE_SECONDS:
            for index, (seconds, end) in enumerate(pairwise(times[1:]), first.index + 1):
                placing = Placing(seconds, index, first.semitones, min(first.gain, last.gain))
                if level_gain(track, source, placing, end) > 0.7 * placing.gain:  # or else it was muted
                    yield placing
