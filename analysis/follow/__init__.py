"""Tempo trackers that listen as the sound arrives: the three that Hannant (2016) compares, and a default."""

from bbcut.analysis.follow.beatroot import BeatRoot
from bbcut.analysis.follow.follower import Follower
from bbcut.analysis.follow.tracker import Reading, Tracker
from bbcut.analysis.follow.wavelet import WaveletHistogram
from bbcut.analysis.follow.worm import PerformanceWorm
from bbcut.core.errors import BBCutError, brief, suggest

__all__ = ["TRACKERS", "Reading", "Tracker", "make_tracker"]

TRACKERS: dict[str, type[Tracker]] = {
    "default": Follower,
    "beatroot": BeatRoot,
    "wavelet": WaveletHistogram,
    "worm": PerformanceWorm,
}


def make_tracker(
    rate: float,
    name: str = "default",
    *,
    low_pass_hz: float | None = None,
    bpm_range: tuple[float, float] | None = None,
) -> Tracker:
    """A tracker for mono audio at `rate`. A `bpm_range` under an octave wide settles half against double time."""
    if name not in TRACKERS:
        raise BBCutError(f"There is no tracker {brief(name)}; {suggest(str(name), TRACKERS)}")
    return TRACKERS[name](rate, low_pass_hz=low_pass_hz, bpm_range=bpm_range)
