import pytest

from bbcut.analysis.follow import Reading
from bbcut.analysis.follow.statistics import summarize


def test_the_papers_statistics():
    readings = [Reading(seconds, bpm, None, 1) for seconds, bpm in enumerate([160, 80.5, 90, 79, 80.5], 2)]
    assert summarize(readings, 80, start_seconds=0.5) == pytest.approx(
        {
            "readings": 5,
            "mean_bpm": 98,
            "median_bpm": 80.5,
            "mean_error_bpm": -18,
            "median_error_bpm": -0.5,
            "within_1_bpm": 0.6,
            "doubled": 0.2,
            "within_1_bpm_corrected": 0.8,
            "response_seconds": 2.5,
            "lock_seconds": 4.5,
        }
    )


def test_what_never_happened_has_no_value():
    assert set(summarize([], 80).values()) == {0, None}
    assert summarize([Reading(1, 100, None, 1)], 80)["response_seconds"] is None
