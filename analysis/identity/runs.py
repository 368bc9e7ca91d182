"""Follows a track through a break's waveform, as runs that each read straight on, forwards or backwards.

A matched filter hears only a slice's start, which in a programmed break many slices share. Here each match is followed
for as long as it holds, and the matches that together explain most of the track are kept.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording, windows
from bbcut.analysis.identity.waveforms import LEAST_STRENGTH, OVERSAMPLING, TEMPLATE_SECONDS, Sighting, scan
from bbcut.analysis.signal import Floats, resample

_FRAME = 128
_FRAME_SECONDS = _FRAME / RATE_HZ
_FRAMES_BEFORE, _FRAMES_AFTER = 28, 44  # how far a match is followed
_RIVALS = 6  # of the slices that match at one place
_RIVAL_SHARE = 0.6  # of the best strength
_SHIFTS = np.arange(-16, 17, 2)  # oversampled, round a match's time
_CHANCE = 0.3  # a frame that correlates less is not explained
_NEARLY_EXACT = 0.8  # above this, a little more correlation means much less error
_EXACT = 0.93  # whitening by itself can lower a perfect match to this
_CUT_COST = 1.5  # in frames' scores
_CUT_AT_A_HIT_COST = 1.0
_SAME_READING_SECONDS = 0.0002
_QUIET = 1e-3 * _FRAME  # whitened power; where both are quieter, they agree


class Run(NamedTuple):
    """From `start` to `end` seconds, the track reads the break from `position` to `end_position`."""

    start: float
    end: float
    position: float
    end_position: float  # past the loop's end if it reads round

    @property
    def speed(self) -> float:
        """Nearly 1, or for a backwards run -1."""
        return (self.end_position - self.position) / (self.end - self.start)


class _Match(NamedTuple):
    first_frame: int
    position: float  # in the break, at that frame
    direction: int
    scores: Floats  # of each frame from there


def find_runs(track: Recording, source: Recording, sightings: Sequence[Sighting]) -> list[Run]:
    """Both are whitened, and at one pitch. `sightings` are those of the break's own onsets."""
    inner = _inner_points(source)
    points = np.sort(np.concatenate([source.onsets, inner]))
    backwards = Recording(source.mono[::-1], source.seconds - np.append(points[1:], source.seconds)[::-1])
    matches = [
        *_followed(track, source, sightings, 1),
        *_followed(track, backwards, list(scan(track, backwards)), -1),
    ]
    if len(inner):
        tails = Recording(source.mono, inner)
        matches += _followed(track, tails, list(scan(track, tails)), 1)
    matches.sort(key=lambda match: match.first_frame)
    return _joined(_best_path(matches, source), source.seconds)


def _inner_points(source: Recording) -> Floats:
    """Places within the long slices, where a cut may start or a backwards one end."""
    ends = source.onsets + source.lengths - TEMPLATE_SECONDS / 2
    steps = [
        np.arange(start + TEMPLATE_SECONDS, end, TEMPLATE_SECONDS)
        for start, end in zip(source.onsets, ends, strict=True)
    ]
    return np.concatenate(steps)


def _followed(track: Recording, source: Recording, sightings: Sequence[Sighting], direction: int) -> Iterator[_Match]:
    """How well the track goes on matching, before and after each sighting."""
    dense = resample(source.mono, 1, OVERSAMPLING)
    steps = np.arange((_FRAMES_BEFORE + _FRAMES_AFTER) * _FRAME) * OVERSAMPLING
    for sighting in sightings:
        first_frame = max(int(sighting.seconds * RATE_HZ) // _FRAME - _FRAMES_BEFORE, 0)
        heard = windows(track.mono, np.array([first_frame * _FRAME / RATE_HZ]), len(steps))[0]
        frames, heard_power = heard.reshape(-1, _FRAME), (heard**2).reshape(-1, _FRAME).sum(axis=1)
        attack = slice(start := max(int(sighting.seconds * RATE_HZ) - first_frame * _FRAME, 0), start + 8 * _FRAME)
        least = max(_RIVAL_SHARE * sighting.strengths.max(), LEAST_STRENGTH)
        for index in np.argsort(-sighting.strengths)[:_RIVALS]:
            if sighting.strengths[index] < least:
                break
            place = round(
                ((source.onsets[index] - sighting.times[index]) * RATE_HZ + first_frame * _FRAME) * OVERSAMPLING
            )
            place += _SHIFTS[
                (dense.take(place + _SHIFTS[:, None] + steps[attack], mode="wrap") @ heard[attack]).argmax()
            ]
            own = dense.take(place + steps, mode="wrap").reshape(-1, _FRAME)
            powers = (heard_power + _QUIET) * (np.vecdot(own, own) + _QUIET)
            alike = (np.vecdot(frames, own) + _QUIET) / np.sqrt(powers)
            alike = np.minimum(alike, _EXACT)
            scores = alike - _CHANCE + 3 * np.maximum(alike - _NEARLY_EXACT, 0)
            position = place / OVERSAMPLING / RATE_HZ
            yield _Match(first_frame, position if direction > 0 else source.seconds - position, direction, scores)


def _best_path(matches: Sequence[_Match], source: Recording) -> list[Run]:
    """The stretches of the matches, none overlapping, whose scores less a cost for each cut come to the most."""
    if not matches:
        return []
    firsts, positions, directions, scores = map(np.array, zip(*matches, strict=True))
    span = scores.shape[1]
    origins = positions - firsts * _FRAME_SECONDS * directions  # the same for all matches of one unbroken reading
    edges = positions[:, None] + (np.arange(span + 1) - 0.5) * _FRAME_SECONDS
    is_at_a_hit = np.diff(np.searchsorted(source.onsets, edges % source.seconds, "right")) != 0
    costs = np.where(is_at_a_hit & (directions > 0)[:, None], _CUT_AT_A_HIT_COST, _CUT_COST)
    totals, entered, best = np.full(len(matches), -np.inf), np.zeros(len(matches), int), 0.0
    endings: list[tuple[int, int] | None] = []  # for each frame, the match that the best path ends on, and since when
    for frame in range(firsts[-1] + span):
        live = np.arange(*np.searchsorted(firsts, [frame - span + 1, frame + 1]))
        afresh = best - costs[live, frame - firsts[live]]
        if endings and (last := endings[-1]):
            jumps = np.abs(_shortest_way(origins[live] - origins[last[0]], source.seconds))
            afresh[(jumps < _SAME_READING_SECONDS) & (directions[live] == directions[last[0]])] = best
        entered[live[totals[live] < afresh]] = frame
        totals[live] = np.maximum(totals[live], afresh) + scores[live, frame - firsts[live]]
        if totals[live].max(initial=best) > best:
            winner = live[totals[live].argmax()]
            best = totals[winner]
            endings.append((winner, entered[winner]))
        else:
            endings.append(None)
    runs, frame = [], len(endings)
    while frame > 0:
        if ending := endings[frame - 1]:
            times = np.array([ending[1], frame]) * _FRAME_SECONDS
            runs.append(Run(*times.tolist(), *(origins[ending[0]] + times * directions[ending[0]]).tolist()))
        frame = ending[1] if ending else frame - 1
    return runs[::-1]


def _shortest_way(seconds: Floats | float, loop_seconds: float) -> Floats | float:
    """A distance in the loop, going round its end if that is nearer."""
    return (seconds + loop_seconds / 2) % loop_seconds - loop_seconds / 2


def _joined(runs: Sequence[Run], loop_seconds: float) -> list[Run]:
    """One run for each unbroken reading."""
    joined = list(runs[:1])
    for run in runs[1:]:
        last = joined[-1]
        expected = last.end_position + (run.start - last.end) * last.speed
        jump = float(_shortest_way(run.position - expected, loop_seconds))
        if run.speed * last.speed > 0 and abs(jump) < _SAME_READING_SECONDS and run.start - last.end < TEMPLATE_SECONDS:
            joined[-1] = last._replace(end=run.end, end_position=expected + jump + run.end_position - run.position)
        else:
            joined.append(run)
    return joined
