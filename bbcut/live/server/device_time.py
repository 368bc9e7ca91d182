"""What a device's timing is seen to be: its seconds against the wall clock, and how much it takes at once."""

import math
from bisect import bisect_left
from collections import deque

_WINDOW_SECONDS = 0.1
_FEWEST_READINGS = 3
_JITTER_SECONDS = 0.002  # any more is a dropout
_SLIP_SECONDS = 0.005
_PERIOD_READINGS = 512
_READINGS_BETWEEN_SORTS = 32
_LATE_SHARE = 0.03  # of readings, which are put down to a late driver and not to its habits


class DeviceTime:
    """The wall clock's lead on device seconds. A callback can be late but never early, so the least is trusted."""

    def __init__(self) -> None:
        self.lead = 0.0
        self.slips = 0  # times that the device has stood still, whether or not its driver said so
        self._slipped_at = 0.0
        self._noted_at: deque[float] = deque()
        self._leads: deque[float] = deque()

    def note(self, device_seconds: float, heard_at: float, now: float) -> None:
        """The frame at `device_seconds` is heard at `heard_at` by the wall clock, which now reads `now`."""
        self._noted_at.append(now)
        self._leads.append(heard_at - device_seconds)
        while len(self._leads) > _FEWEST_READINGS and self._noted_at[0] < now - _WINDOW_SECONDS:
            self._noted_at.popleft()
            self._leads.popleft()
        error = min(self._leads) - self.lead
        if error > _SLIP_SECONDS and len(self._leads) > 1 and now > self._slipped_at + _WINDOW_SECONDS:
            self.slips += 1
            self._slipped_at = now
        self.lead += error if abs(error) > _JITTER_SECONDS else 0.1 * error

    def of(self, wall_seconds: float) -> float:
        """A recent moment in device seconds. Around a dropout, the lead is that of the next callback after it."""
        lead = self._leads[min(bisect_left(self._noted_at, wall_seconds - 0.001), len(self._leads) - 1)]
        return wall_seconds - (lead if abs(lead - self.lead) > _JITTER_SECONDS else self.lead)


class Periods:
    """Drivers do not say how many frames they take at once, and some take several periods in a burst."""

    def __init__(self) -> None:
        self.usual_frames = self._longest_frames = 1
        self._readings: deque[int] = deque(maxlen=_PERIOD_READINGS)
        self._count = 0

    def note(self, frames: int) -> None:
        """The driver has just taken this many."""
        self._readings.append(frames)
        self._count += 1
        if self._count < _READINGS_BETWEEN_SORTS or self._count % _READINGS_BETWEEN_SORTS == 0:
            readings = sorted(self._readings)
            self.usual_frames = readings[len(readings) // 2]
            self._longest_frames = readings[-1 - math.ceil(_LATE_SHARE * (len(readings) - 1))]

    def covering(self, frames: float) -> int:
        """How many frames must be ready, for the driver to be served while nothing is written for this long."""
        periods = max(math.ceil(frames / self.usual_frames), 1)
        return self._longest_frames + (periods - 1) * self.usual_frames
