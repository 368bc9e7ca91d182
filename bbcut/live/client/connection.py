"""The main process's end of the sound process."""

import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from bbcut.core.actions import Set
from bbcut.core.errors import BBCutError
from bbcut.core.processes import Child
from bbcut.live.messages import End
from bbcut.live.rig import Ready, Rig
from bbcut.live.status import Status

_TRANSIT_SECONDS = 0.2


class Tally:
    """Many small numbers, kept in steps so that memory stays flat."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._counts: Counter[int] = Counter()

    def add(self, values: list[float]) -> None:
        self._counts.update(round(value / self._step) for value in values)

    def percentile(self, percent: float) -> float:
        counts = sorted(dict(self._counts).items())
        left = sum(count for _, count in counts) * percent / 100
        return next((steps * self._step for steps, count in counts if (left := left - count) <= 0), 0.0)


class SoundConnection:
    """Starts the sound process at once. It imports and opens the device while the break is being analysed."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.status = Status()
        self.loads = Tally(0.001)
        self.tick_lateness_seconds = Tally(1e-5)
        self.failure: BBCutError | None = None
        self.ended = threading.Event()
        self.child = Child("bbcut.live.server.process")
        self.child.send(rig)
        self._tempo_sent = (-_TRANSIT_SECONDS, 0.0)
        self._peaks = [0.0, 0.0]
        self._reader: threading.Thread | None = None

    def wait_until_ready(self) -> Ready:
        ready = self.child.receive()
        if not isinstance(ready, Ready):
            raise ready or BBCutError("The audio driver crashed while opening the device; choose another --device.")
        return ready

    def listen(self, hear: Callable[[Status], None]) -> None:
        def read() -> None:
            try:
                for status in self.child:
                    if isinstance(status, BBCutError):
                        self.failure = status
                        return
                    self.status = status
                    self._peaks = list(map(max, self._peaks, status.peaks))
                    self.loads.add(status.loads if status.running else [])
                    self.tick_lateness_seconds.add(status.tick_lateness_seconds)
                    try:
                        hear(status)
                    except Exception:  # such as a user's `on_message`, which is no reason to stop the music
                        sys.excepthook(*sys.exc_info())
                if not self.status.finished:
                    self.failure = BBCutError("The sound process was ended from outside; play again.")
            finally:
                self.ended.set()

        self._reader = threading.Thread(target=read, daemon=True)
        self._reader.start()

    def send(self, *messages: Any) -> None:
        """They take effect together, before the same block."""
        for message in messages:
            if isinstance(message, Set) and message.key == "bpm":
                self._tempo_sent = (time.perf_counter(), message.value)
        self.child.send(list(messages))

    @property
    def bpm(self) -> float:
        """A tempo that has just been sent counts, although no report shows it yet."""
        sent_at, bpm = self._tempo_sent
        return bpm if self.status.seconds < sent_at + _TRANSIT_SECONDS else self.status.bpm

    def beat_in(self, seconds: float) -> float:
        """Where the sequencer will have got to."""
        status = self.status
        waited = min(time.perf_counter() - status.seconds, 1) if status.running else 0
        return status.beat + (waited + seconds) * status.bpm / 60

    def take_peaks(self) -> list[float]:
        """The highest level on each side since it was last asked."""
        peaks, self._peaks = self._peaks, [0.0, 0.0]
        return peaks

    def close(self) -> None:
        if self._reader and not self.ended.is_set():
            self.send(End(0))
            self.ended.wait(3)
        self.child.close()
        if self._reader:
            self._reader.join()
