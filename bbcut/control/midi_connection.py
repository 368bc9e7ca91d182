"""The sound process's end of the MIDI process."""

import threading
import time

from bbcut.control.wiring import LOST, Display, Heard, MidiOrder, News, Opened, Wiring
from bbcut.core.errors import BBCutError
from bbcut.core.polled_pipe import PolledPipe
from bbcut.core.processes import Child

_RESTART_SECONDS = 1.0  # between one try and the next
_MOST_UNSENT_BYTES = 1 << 16  # any more, and the MIDI process is stuck in a driver


class MidiConnection:
    """Starts the MIDI process, and starts it again if it dies. `send` and `poll` never wait."""

    _opened: Opened

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._displays: dict[int, Display] = {}  # the last for each controller
        self._is_open = False
        self._restarter: threading.Thread | None = None
        self._restart_due = 0.0
        self._start(None)

    @property
    def controller_names(self) -> tuple[str, ...]:
        """The whole name of each controller's port, once they are open."""
        return self._opened.controller_names

    def connect(self) -> list[str]:
        """Wait for the ports to open, and return each one's API."""
        opened = self._pipe.receive()
        if not isinstance(opened, Opened):
            raise opened or BBCutError("The MIDI driver crashed while opening the ports; try another --midi-api.")
        self._opened, self._is_open = opened, True
        return [found.api for found in opened.found.values()]

    def send(self, order: MidiOrder | Display) -> None:
        """Messages that fall due while the MIDI process is away are dropped."""
        if isinstance(order, Display):
            self._displays[order.controller] = order
        if self._is_open and self._pipe.unsent_bytes < _MOST_UNSENT_BYTES:
            self._pipe.send(order)

    def poll(self) -> list[News]:
        """What has come since the last call."""
        if self._restarter and self._restarter.is_alive():
            return []
        news = []
        for message in self._pipe.poll():
            if isinstance(message, News):
                news.append(message)
            elif isinstance(message, Opened):
                self._is_open = True
                for display in self._displays.values():
                    self._pipe.send(display)
                news.append(News([], ["MIDI was interrupted, and is back."], []))
        if self._pipe.is_closed:
            now = time.perf_counter()
            if self._is_open:
                self._is_open = False
                lost = [Heard(now, "controller", LOST, place) for place in range(len(self.controller_names))]
                news.append(News(lost, [], []))
            if now >= self._restart_due:
                self._restart_due = now + _RESTART_SECONDS
                self._restarter = threading.Thread(target=self._restart, daemon=True)
                self._restarter.start()
        return news

    def close(self) -> None:
        """Returns once the MIDI process has sent its last messages."""
        if self._restarter:
            self._restarter.join(2)
        self._pipe.flush(1)
        self._child.close(2)

    def _start(self, earlier: Opened | None) -> None:
        self._child = Child("bbcut.control.midi_process")
        self._pipe = PolledPipe(self._child)
        self._pipe.send((self._wiring, earlier))

    def _restart(self) -> None:
        self._child.close()
        self._start(self._opened)
