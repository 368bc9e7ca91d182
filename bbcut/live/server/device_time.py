"""Device seconds against the wall clock."""

from bisect import bisect_left
from collections import deque

_WINDOW_SECONDS = 0.1
_FEWEST_READINGS = 3
_JITTER_SECONDS = 0.002  # any more is a dropout
_SLIP_SECONDS = 0.005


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
