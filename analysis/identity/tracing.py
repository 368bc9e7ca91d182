"""The default way to recover an edit: find each slice's own waveform in the track."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bbcut.analysis.identity.placings import Placing, level_gain, pace, shared_gain
from bbcut.analysis.identity.prints import PITCHES, prints_of, similarities
from bbcut.analysis.identity.recording import Recording, speed_of
from bbcut.analysis.identity.runs import Run, find_runs
from bbcut.analysis.identity.waveforms import LEAST_STRENGTH, Prober, Sighting, scan, whitened
from bbcut.analysis.signal import Floats, Indices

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
_EDGE_SECONDS = 0.015  # whitening blurs the ends of a run by this much
_LEAST_LEAD_IN_SECONDS = 0.035


class _Find(NamedTuple):
    placing: Placing
    strength: float  # of its waveform's match; 0 if only its print matches


def trace(track: Recording, source: Recording, *likely_semitones: float) -> list[Placing]:
    """The break's slices in the track, in order. Most of them are at about one of the pitches given."""
    white, prints = whitened(track), prints_of(source)
    probe = Prober(white, whitened(source))
    semitones = _tuned(track, prints, probe, likely_semitones)
    pitched = source.pitched(semitones)
    white_pitched = whitened(pitched)
    sightings = list(scan(white, white_pitched))
    finds = [
        _Find(Placing(sighting.seconds, index, semitones), float(sighting.strengths[index]))
        for sighting, index in zip(sightings, _likeliest_slices(sightings), strict=True)
    ]
    sure = [find.placing.seconds for find in finds if find.strength > _SURE_STRENGTH]
    finds += _strays(track, prints, probe, sure, semitones)
    finds = _unmasked(source, sorted(finds, key=lambda find: find.placing.seconds))
    finds = _overruled(finds, find_runs(white, white_pitched, sightings), pitched, semitones)
    ends = [*(find.placing.seconds for find in finds[1:]), track.seconds]
    placings = []
    for (placing, strength), end in zip(finds, ends, strict=False):
        into = placing.into_seconds / speed_of(semitones)
        relative = replace(
            placing, semitones=placing.semitones - semitones, into_seconds=into
        )  # most need no resampling
        placings.append(replace(placing, gain=(shared_gain if strength else level_gain)(track, pitched, relative, end)))
    return sorted([*placings, *_bridges(track, source, placings)], key=lambda placing: placing.seconds)


def _overruled(finds: list[_Find], runs: list[Run], pitched: Recording, semitones: float) -> list[_Find]:
    """Where the track can be followed through the break, that settles what it plays."""
    followed = [_Find(placing, _SURE_STRENGTH) for run in runs for placing in _slices_in(run, pitched, semitones)]
    starts, times = [run.start for run in runs], [find.placing.seconds for find in followed]
    for find in finds:
        seconds = find.placing.seconds
        place = bisect(starts, seconds + _EDGE_SECONDS)
        is_in_a_run = place and seconds < runs[place - 1].end - _EDGE_SECONDS
        is_found_again = bisect(times, seconds - _MASKING_SECONDS) < bisect(times, seconds + _MASKING_SECONDS)
        if not (is_in_a_run or is_found_again):
            followed.append(find)
    return sorted(followed, key=lambda find: find.placing.seconds)


def _slices_in(run: Run, pitched: Recording, semitones: float) -> Iterator[Placing]:
    """A backwards run is one placing. A forwards one has one for each hit, and one more if it starts between hits."""
    position = run.position % pitched.seconds
    laps = np.arange(-1, (run.end - run.start) / pitched.seconds + 2)
    times = run.start + ((laps[:, None] * pitched.seconds + pitched.onsets).ravel() - position) / abs(run.speed)
    first, last = np.searchsorted(times, [run.start - _EDGE_SECONDS, run.end - _EDGE_SECONDS])
    if run.speed < 0 or min(times[first], run.end) - run.start > _LEAST_LEAD_IN_SECONDS:
        index = max(bisect(pitched.onsets.tolist(), position) - 1, 0)
        into = float(position - pitched.onsets[index]) * speed_of(semitones)
        yield Placing(run.start, index, semitones, into_seconds=into, is_reversed=run.speed < 0)
    for place in range(first, last) if run.speed > 0 else ():
        yield Placing(float(times[place]), place % len(pitched.onsets), semitones)


def _by_pitch(track: Recording, prints: Floats) -> tuple[Floats, Indices]:
    """(pitches, onsets): the best similarity to any slice, and that slice."""
    best, indices = zip(
        *((found.max(axis=0), found.argmax(axis=0)) for found in similarities(track, prints)), strict=True
    )
    return np.array(best), np.array(indices)


def _tuned(track: Recording, prints: Floats, probe: Prober, likely_semitones: Sequence[float]) -> float:
    """The pitch to a fraction of a cent, from the hits that match best."""
    few = track.with_at_most(16 * _TUNING_HITS)
    best, indices = _by_pitch(few, prints)
    tries = []
    for semitones in likely_semitones:
        row = np.abs(PITCHES - semitones).argmin()
        chosen = np.argsort(-best[row])[:_TUNING_HITS]
        tries.append(
            np.reshape([probe(few.onsets[onset], indices[row, onset], semitones) for onset in chosen], (-1, 3))
        )
    probed = max(tries, key=lambda rows: rows[:, 0].sum())
    found = np.sort(probed[probed[:, 0] > LEAST_STRENGTH, 2])
    return float(found[np.abs(found - found[len(found) // 2]) < 0.02].mean()) if len(found) else likely_semitones[0]


def _likeliest_slices(sightings: list[Sighting]) -> list[int]:
    """A slice for each sighting. Where several match alike, as in a programmed loop, the break's own order decides."""
    totals: list[Floats] = []
    for _, strengths, _ in sightings:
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
            if strength > LEAST_STRENGTH:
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
        if first.into_seconds or last.into_seconds:
            continue
        times = (
            first.seconds + (source.onsets[first.index : last.index + 1] - source.onsets[first.index]) / speed
        ).tolist()
        if 2 < len(times) <= _MOST_BRIDGED + 2 and abs(times[-1] - last.seconds) < _BRIDGE_SECONDS:
            for index, (seconds, end) in enumerate(pairwise(times[1:]), first.index + 1):
                placing = Placing(seconds, index, first.semitones, min(first.gain, last.gain))
                if level_gain(track, source, placing, end) > 0.7 * placing.gain:  # or else it was muted
                    yield placing
