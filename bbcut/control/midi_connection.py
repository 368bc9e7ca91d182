"""The sound process's end of the MIDI process."""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from bbcut.control.midi_process import MidiOrder, News, Wiring
from bbcut.core.errors import BBCutError
from bbcut.core.processes import Child


class MidiConnection:
    """Starts the MIDI process, and starts it again if it dies. `deliver` is called from another thread."""

    def __init__(self, wiring: Wiring, deliver: Callable[[News], None]) -> None:
        self._wiring, self._deliver = wiring, deliver
        self._orders: SimpleQueue[MidiOrder | None] = SimpleQueue()
        self._is_closing = False
        self._child = self._spawn(is_replacement=False)
        self._sender = threading.Thread(target=self._pass_orders_on, daemon=True)

    def connect(self) -> list[str]:
        """Wait for the ports to open, and return each one's API."""
        apis = self._child.receive()
        if not isinstance(apis, list):
            raise apis or BBCutError("The MIDI driver crashed while opening the ports; try another --midi-api.")
        self._sender.start()
        threading.Thread(target=self._listen, daemon=True).start()
        return apis

    def send(self, order: MidiOrder) -> None:
        """Never waits."""
        self._orders.put(order)

    def close(self) -> None:
        self._is_closing = True
        self._orders.put(None)
        if self._sender.is_alive():
            self._sender.join(1)
        self._child.close(2)

    def _spawn(self, *, is_replacement: bool) -> Child:
        child = Child("bbcut.control.midi_process")
        child.send((self._wiring, is_replacement))
        return child

    def _pass_orders_on(self) -> None:
        while (order := self._orders.get()) is not None:
            self._child.send(order)

    def _listen(self) -> None:
        while not self._is_closing:
            for news in self._child:
                if isinstance(news, News):
                    self._deliver(news)
                elif isinstance(news, list):
                    self._deliver(News([], ["MIDI was interrupted, and is back."], []))
                else:
                    time.sleep(1)  # a port is missing for now
            self._child.close()
            time.sleep(0.1)
            if not self._is_closing:
                self._child = self._spawn(is_replacement=True)
