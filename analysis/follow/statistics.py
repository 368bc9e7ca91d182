"""How a tracker's readings compare with the tempo that was meant (Hannant, sections 4.4 and 7)."""

from collections.abc import Sequence

import numpy as np

from bbcut.analysis.follow.tracker import Reading

TOLERANCE_BPM = 1.0
_DOUBLED = 1.95  # equation 9

Statistics = dict[str, float | None]


def summarize(readings: Sequence[Reading], expected_bpm: float | None = None, start_seconds: float = 0.0) -> Statistics:
    """The paper's statistics, with None for any that has no value. Times count from `start_seconds`."""
    bpms = np.array([reading.bpm for reading in readings])
    statistics: Statistics = {"readings": len(bpms), "mean_bpm": _mean(bpms), "median_bpm": _median(bpms)}
    if expected_bpm is None:
        return statistics

    def time_of_first(chosen: np.ndarray) -> float | None:
        return readings[int(chosen.argmax())].seconds - start_seconds if chosen.any() else None

    errors = expected_bpm - bpms  # equation 8: below zero means too fast
    right = np.abs(errors) <= TOLERANCE_BPM
    doubled = bpms >= _DOUBLED * expected_bpm
    return statistics | {
        "mean_error_bpm": _mean(errors),
        "median_error_bpm": _median(errors),
        "within_1_bpm": _mean(right),
        "doubled": _mean(doubled),
        "within_1_bpm_corrected": _mean(np.abs(expected_bpm - bpms / (1 + doubled)) <= TOLERANCE_BPM),
        "response_seconds": time_of_first(right),
        "lock_seconds": time_of_first(np.logical_and.accumulate(right[::-1])[::-1]),
    }


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def _median(values: np.ndarray) -> float | None:
    return float(np.median(values)) if len(values) else None
