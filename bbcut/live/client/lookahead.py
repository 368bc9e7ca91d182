"""How far ahead of the playhead cuts are chosen. A little lets knobs answer soon, and more outlasts a stall."""

import contextlib
import threading
import time
from collections.abc import Iterator

SAFE_SECONDS = 0.5
_QUICK_BEATS = 0.45  # with the cut that is drawn ahead, a knob is then heard within a beat
_LEAST_SECONDS = 0.15
_AFTER_A_STALL_SECONDS = 5
_AFTER_A_JOB_SECONDS = 1  # what it has sent may still fill the pipe


class Lookahead:
    """It is the safe one while nothing can turn a knob, while this process is busy, and for a while after a stall."""

    def __init__(self) -> None:
        self.has_knobs = True
        self._jobs = 0
        self._safe_until = 0.0
        self._lock = threading.Lock()

    def seconds(self, bpm: float) -> float:
        """The lookahead now."""
        if not self.has_knobs or self._jobs or time.perf_counter() < self._safe_until:
            return SAFE_SECONDS
        return min(max(_QUICK_BEATS * 60 / bpm, _LEAST_SECONDS), SAFE_SECONDS)

    def note_stall(self) -> None:
        """Some cuts were nearly late."""
        self._safe_until = time.perf_counter() + _AFTER_A_STALL_SECONDS

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        """For the length of a job that competes with the threads that choose the cuts."""
        with self._lock:
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                self._safe_until = max(self._safe_until, time.perf_counter() + _AFTER_A_JOB_SECONDS)
