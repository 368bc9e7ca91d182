"""Device seconds against the wall clock."""

from bisect import bisect_left
from collections import deque


class DeviceTime:
    """The wall clock's lead on device seconds. A callback can be late but never early, so the least is trusted."""

    _SLIP_SECONDS = 0.002  # any more is a dropout, not jitter

    def __init__(self, block_seconds: float) -> None:
        length = max(round(0.1 / block_seconds), 3)
        self._called_at: deque[float] = deque(maxlen=length)
        self._leads: deque[float] = deque(maxlen=length)
        self.lead = 0.0

    def note(self, device_seconds: float, called_at: float, latency_seconds: float) -> None:
        self._called_at.append(called_at)
        self._leads.append(called_at + latency_seconds - device_seconds)
        error = min(self._leads) - self.lead
        self.lead += error if abs(error) > self._SLIP_SECONDS else 0.1 * error

    def of(self, wall_seconds: float) -> float:
        """A recent moment in device seconds. Around a dropout, the lead is that of the next callback after it."""
        lead = self._leads[min(bisect_left(self._called_at, wall_seconds - 0.001), len(self._leads) - 1)]
        return wall_seconds - (lead if abs(lead - self.lead) > self._SLIP_SECONDS else self.lead)
