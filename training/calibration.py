"""Choose the thresholds, and what each clue to the tempo is worth, on clips that the networks never trained on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bbcut.analysis import candidates, onsets
from bbcut.analysis.beats import nearest
from bbcut.analysis.drums import drum_scores
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.pipeline import DRUM_METHODS, ONSET_METHODS
from bbcut.analysis.result import DRUMS
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ, prepare
from training import clips, kits
from training.scores import Performance

_THRESHOLDS = np.array([0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7])
_STROKE_CASES = 250


@dataclass(frozen=True)
class Case:
    mono: Floats
    times: dict[str, Floats]
    clip: clips.Clip


def draw_cases(bank: kits.Bank, performances: list[Performance], count: int) -> Iterator[Case]:
    """Two in five are cut to a loop of whole bars, and a quarter of those lose up to a sixteenth at the end."""
    for seed in range(count):
        random = np.random.default_rng([2**31, seed])
        is_loop = random.random() < 0.4
        clip = clips.render(bank, performances, random, from_downbeat=is_loop)
        beats, start, end = clip.times["beat"], 0.0, float(clips.SECONDS)
        if is_loop and len(beats) > 4:
            length = random.choice([n for n in (4, 8, 8, 8, 12, 16, 16, 16) if n < len(beats)])
            lost = (random.random() < 0.25) * random.random() * (beats[1] - beats[0]) / 4
            start, end = beats[0], beats[length] - lost
        times = {name: found[found < end - 0.03] - start for name, found in clip.times.items()}
        yield Case(clip.mono[round(start * RATE_HZ) : round(end * RATE_HZ)], times, clip)


def tally(truth: Floats, found: Floats, window: float) -> Floats:
    """The numerator and denominator of the F-measure, which can be summed over clips."""
    matched = nearest(np.r_[-1.0, truth], found)
    return np.array([2 * len(set(matched[np.abs(matched - found) <= window].tolist())), len(truth) + len(found)])


def _stroke_scores(heard: Hearing, times: dict[str, Floats]) -> Iterator[tuple[str, list]]:
    """For each threshold to be chosen, the tally at each of its candidates."""
    for method in ONSET_METHODS:
        found = [onsets.pick_onsets(heard.sound, onsets.onset_curve(heard, method), level) for level in _THRESHOLDS]
        yield f"onsets.{method}", [tally(times["onset"], row, 0.025) for row in found]
    struck = onsets.find_onsets(heard)
    for method in DRUM_METHODS:
        columns = zip(DRUMS, drum_scores(heard, struck, method).T, strict=True)
        scores = [[tally(times[drum], struck[of > level], 0.05) for level in _THRESHOLDS] for drum, of in columns]
        yield f"drums.{method}", scores


def calibrate(cases: Iterator[Case]) -> dict[str, np.ndarray]:
    """Thresholds of the highest F-measure on drums alone, and clue weights by softmax regression over rivals."""
    strokes: dict[str, list] = {}
    contests = []
    for case in cases:
        heard = Hearing(prepare(case.mono, RATE_HZ))
        if not len(case.times["beat"]) or not len(heard.sound.mono):
            continue
        if not case.clip.has_backing and len(strokes.get("onsets.flux", ())) < _STROKE_CASES:
            for name, scores in _stroke_scores(heard, case.times):
                strokes.setdefault(name, []).append(scores)
        rivals = candidates.find_candidates(heard, onsets.find_onsets(heard))
        right = np.array([np.divide(*tally(case.times["beat"], candidate.beats, 0.06)) > 0.85 for candidate in rivals])
        if right.any():
            contests.append((np.array([candidate.clues for candidate in rivals]), right))

    def cost(weights: Floats) -> float:
        misses = (np.logaddexp.reduce(c @ weights) - np.logaddexp.reduce(c[right] @ weights) for c, right in contests)
        return float(sum(misses) + 0.05 * weights @ weights)

    size = contests[0][0].shape[1]
    totals = {name: np.sum(tallies, axis=0) for name, tallies in strokes.items()}
    thresholds = {name: _THRESHOLDS[(total[..., 0] / total[..., 1]).argmax(axis=-1)] for name, total in totals.items()}
    return thresholds | {"clues": minimize(cost, np.ones(size), bounds=[(0, None)] * size).x}
