"""Several tempo trackers side by side on one stream, and the record of what they read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bbcut.analysis.follow import Reading, make_tracker
from bbcut.analysis.follow.statistics import Statistics, summarize

RECORD_VERSION = 1
_SOUND_LEVEL = 0.01  # -40 dBFS: response times count from here, not from when the drummer picked up the sticks

# Each statistic's heading, and how its values are written.
_HEADINGS = {
    "readings": ("readings", "d"),
    "mean_bpm": ("mean bpm", ".2f"),
    "median_bpm": ("median bpm", ".2f"),
    "mean_error_bpm": ("mean error, bpm", "+z.2f"),
    "median_error_bpm": ("median error, bpm", "+z.2f"),
    "within_1_bpm": ("within 1 bpm", ".0%"),
    "doubled": ("doubled", ".0%"),
    "within_1_bpm_corrected": ("within 1 bpm, doubles halved", ".0%"),
    "response_seconds": ("response time, s", ".2f"),
    "lock_seconds": ("right for good after, s", ".2f"),
}


class Comparison:
    def __init__(
        self,
        source: str,
        rate: int,
        names: Sequence[str],
        *,
        expected_bpm: float | None = None,
        low_pass_hz: float | None = None,
        bpm_range: tuple[float, float] | None = None,
    ) -> None:
        self.source, self.rate, self.expected_bpm, self.low_pass_hz = source, rate, expected_bpm, low_pass_hz
        self._trackers = {
            name: make_tracker(rate, name, low_pass_hz=low_pass_hz, bpm_range=bpm_range) for name in names
        }
        self.readings: dict[str, list[Reading]] = {name: [] for name in names}
        self.frames = 0
        self.first_sound_seconds: float | None = None

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    def feed(self, block: np.ndarray) -> list[tuple[str, Reading]]:
        """Give every tracker a mono block. Returns the new readings in order of time, each with its tracker's name."""
        if self.first_sound_seconds is None and (loud := np.abs(block) > _SOUND_LEVEL).any():
            self.first_sound_seconds = (self.frames + int(loud.argmax())) / self.rate
        self.frames += len(block)
        new = [(name, reading) for name, tracker in self._trackers.items() for reading in tracker.readings(block)]
        for name, reading in new:
            self.readings[name].append(reading)
        return sorted(new, key=lambda pair: pair[1].seconds)

    def statistics(self, name: str) -> Statistics:
        readings = self.readings[name]
        start = self.first_sound_seconds or 0.0
        return summarize(readings, self.expected_bpm, start if readings and start < readings[0].seconds else 0.0)

    def table(self) -> list[list[str]]:
        """The statistics as text: a row of headings, then a row a statistic and a column a tracker."""
        columns = [self.statistics(name) for name in self.readings]
        rows = [
            [heading, *("-" if column[key] is None else format(column[key], style) for column in columns)]
            for key, (heading, style) in _HEADINGS.items()
            if key in columns[0]
        ]
        return [["", *self.readings], *rows]

    def record(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        trackers = {
            name: {"statistics": rounded(self.statistics(name)), "readings": [rounded(vars(one)) for one in readings]}
            for name, readings in self.readings.items()
        }
        settings = {"expected_bpm": self.expected_bpm, "low_pass_hz": self.low_pass_hz}
        times = rounded({"seconds": self.seconds, "first_sound_seconds": self.first_sound_seconds})
        return {"version": RECORD_VERSION, "source": self.source, **settings, **times, "trackers": trackers}


def rounded(values: dict[str, float | None]) -> dict[str, float | None]:
    return {name: None if value is None else round(value, 4) for name, value in values.items()}
