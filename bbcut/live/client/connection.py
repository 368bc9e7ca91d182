"""The main process's end of the sound process."""

import contextlib
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from bbcut.core.actions import Pad, Set
from bbcut.core.errors import BBCutError
from bbcut.core.processes import Child
from bbcut.live.messages import End
from bbcut.live.rig import Ready, Rig
from bbcut.live.status import Status
from bbcut.sync.messages import Timed

if TYPE_CHECKING:
    from bbcut.sync.source import Listener

_TRANSIT_SECONDS = 0.2


class Tally:
    """Many small numbers, kept in steps so that memory stays flat."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._counts: Counter[int] = Counter()

    def add(self, values: list[float]) -> None:
        self._counts.update(round(value / self._step) for value in values)

    def percentile(self, percent: float) -> float:
        counts = dict(self._counts)  # a copy, since another thread adds to them
        left = sum(counts.values()) * percent / 100
        for steps in sorted(counts):
            left -= counts[steps]
            if left <= 0:
                return steps * self._step
        return 0.0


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
        self._timed = threading.local()
        self._clock_listener: Listener | None = None
        self._reader: threading.Thread | None = None
        self._is_closing = False

    def wait_until_ready(self) -> Ready:
        """What was opened. Raises BBCutError if nothing could be."""
        ready = self.child.receive()
        if not isinstance(ready, Ready):
            raise ready or BBCutError("The audio driver crashed while opening the device; choose another --device.")
        self._clock_listener = self.rig.clock_source.listener(ready.rate, self.send)
        return ready

    def listen(self, hear: Callable[[Status], None]) -> None:
        """From now on, call `hear` with every status, from another thread."""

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
                    if self._clock_listener:
                        self._clock_listener.hear(status.heard, status.heard_frame)
                    try:
                        hear(status)
                    except Exception:  # such as a user's `on_message`, which is no reason to stop the music
                        sys.excepthook(*sys.exc_info())
                if not (self.status.finished or self._is_closing):
                    self.failure = BBCutError("The sound process was ended from outside; play again.")
            finally:
                self.ended.set()

        self._reader = threading.Thread(target=read, daemon=True)
        self._reader.start()

    def send(self, *messages: object) -> None:
        """They take effect together, before the same block."""
        for message in messages:
            if isinstance(message, Set) and message.key == "bpm":
                self._tempo_sent = (time.perf_counter(), float(message.value))
        if (seconds := self.time_tag) is not None:
            messages = tuple(Timed(seconds, one) if isinstance(one, Set | Pad) else one for one in messages)
        self.child.send(list(messages))

    @contextlib.contextmanager
    def timed(self, seconds: float) -> Iterator[None]:
        """What this thread sends meanwhile is heard at `seconds` by `time.perf_counter`, and scenes no sooner."""
        self._timed.seconds = seconds
        try:
            yield
        finally:
            self._timed.seconds = None

    @property
    def time_tag(self) -> float | None:
        """What this thread gave to `timed`, while it is within that block."""
        return getattr(self._timed, "seconds", None)

    @property
    def bpm(self) -> float:
        """A tempo that has just been sent counts, although no status shows it yet."""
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

    def scale_tempo(self, factor: Fraction) -> str | None:
        """Count the leader's beats at half or double time, and say so. None if this clock source has no such choice."""
        return self._clock_listener.scale_tempo(float(factor)) if self._clock_listener else None

    def close(self) -> None:
        """Fade out, and wait for the process to end."""
        if self._clock_listener:
            self._clock_listener.close()
        if self._reader and not self.ended.is_set():
            self.send(End(0))
            self.ended.wait(3)
        self._is_closing = True  # a stalled device never plays the end, and that is no failure
        self.child.close()
        if self._reader:
            self._reader.join()
