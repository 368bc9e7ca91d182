"""`analyze`: the stages in order."""

from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from bbcut.analysis import attacks
from bbcut.analysis.drums import find_hits
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.onsets import find_onsets, spaced
from bbcut.analysis.result import Analysis, Stated
from bbcut.analysis.sound import prepare
from bbcut.analysis.timing import find_timing, without_pulse
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.signatures import Signature, beats_in_bar, parse_signature, signature_text

ONSET_METHODS = ("network", "flux")
DOWNBEAT_METHODS = ("network", "hockman")
DRUM_METHODS = ("network", "nmf")


def analyze(
    samples: NDArray,
    rate: float,
    *,
    bpm: float | None = None,
    downbeat_seconds: float | None = None,
    metre: str | None = None,
    sensitivity: float = 0.5,
    min_slice_seconds: float = 0.03,
    onset_method: str = "network",
    downbeat_method: str = "network",
    drum_method: str = "network",
) -> Analysis:
    """Find the tempo, metre, bars and hits of (frames,) or (frames, channels) samples.

    `bpm`, `downbeat_seconds` and `metre` (such as "7/8") are taken as true where given. `sensitivity`, from 0 to 1,
    and `min_slice_seconds` decide which onsets are reported, and never change the tempo or the bars.
    """
    _check_number("sensitivity", sensitivity, 0, 1)
    _check_number("minimum slice length in seconds", min_slice_seconds, 0, np.inf)
    if bpm is not None:
        _check_number("tempo", bpm, MIN_BPM, MAX_BPM)
    signature = None if metre is None else parse_signature(metre)
    analyzer = Analyzer(samples, rate, onset_method, downbeat_method, drum_method)
    if downbeat_seconds is not None:
        _check_number("downbeat's time in seconds", downbeat_seconds, 0, analyzer.heard.sound.seconds)
    return analyzer.with_hits(analyzer.timing(bpm, downbeat_seconds, signature), sensitivity, min_slice_seconds)


def _check_method(stage: str, name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        raise BBCutError(f"There is no {stage} method {brief(name)}; {suggest(str(name), known)}")


def _check_number(what: str, value: float, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= value <= high:
        allowed = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
        raise BBCutError(f"The {what} is {brief(value)}; give a number {allowed}.")


class Analyzer:
    """One recording, heard once and then analysed under any number of assumptions."""

    def __init__(
        self,
        samples: NDArray,
        rate: float,
        onset_method: str = "network",
        downbeat_method: str = "network",
        drum_method: str = "network",
    ) -> None:
        _check_method("onset", onset_method, ONSET_METHODS)
        _check_method("downbeat", downbeat_method, DOWNBEAT_METHODS)
        _check_method("drum", drum_method, DRUM_METHODS)
        self.heard = Hearing(prepare(samples, rate))
        self._onset_method, self._downbeat_method, self._drum_method = onset_method, downbeat_method, drum_method
        self._timings: dict[Stated, Analysis] = {}
        self._hits: dict[tuple[float, float], Analysis] = {}

    def timing(
        self, bpm: float | None = None, downbeat_seconds: float | None = None, metre: Signature | None = None
    ) -> Analysis:
        """The tempo and the bars, with no onsets or hits."""
        stated = Stated(bpm=bpm, downbeat_seconds=downbeat_seconds, bar_beats=metre and float(beats_in_bar(metre)))
        if stated not in self._timings:
            if len(self.heard.sound.mono):
                self._timings[stated] = find_timing(self.heard, stated, self._downbeat_method)
            else:
                self._timings[stated] = without_pulse(self.heard.sound, stated, "The audio is silent.")
        return replace(self._timings[stated], metre=signature_text(metre)) if metre else self._timings[stated]

    def with_hits(self, timing: Analysis, sensitivity: float = 0.5, min_slice_seconds: float = 0.03) -> Analysis:
        """`timing`, with the onsets and the hits."""
        if (key := (sensitivity, min_slice_seconds)) not in self._hits:
            self._hits[key] = self._find_hits(*key) if len(self.heard.sound.mono) else Analysis()
        found = self._hits[key]
        return replace(timing, onsets=found.onsets, strengths=found.strengths, hits=found.hits)

    def _find_hits(self, sensitivity: float, min_slice_seconds: float) -> Analysis:
        sound = self.heard.sound
        onsets = find_onsets(self.heard, self._onset_method, sensitivity)
        strengths = attacks.strengths(sound.mono, onsets - sound.origin_seconds)
        kept = spaced(onsets, strengths, min_slice_seconds)
        hits = find_hits(self.heard, onsets[kept], self._drum_method)
        return Analysis(onsets=tuple(onsets[kept].tolist()), strengths=tuple(strengths[kept].tolist()), hits=hits)
