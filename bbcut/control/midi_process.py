"""The process that owns the MIDI ports.

Opening a port can block for a long time, and a tick must leave on time whatever else is being computed, so neither
may share an interpreter with the sound. However its parent ends, it ends every note and stops the clock.
"""

import contextlib
import heapq
import os
import signal
import threading
import time
from itertools import count
from queue import Empty, SimpleQueue
from typing import NamedTuple

from bbcut.control.midi_messages import CONTINUE, DRUM_CHANNEL, NOTE_OFF, NOTE_ON, START, STOP, TICK
from bbcut.control.ports import Port, working_apis
from bbcut.core.errors import BBCutError
from bbcut.core.events import GENERAL_MIDI_NOTES
from bbcut.core.processes import Pipe

_POLL_SECONDS = 0.001
_SCAN_SECONDS = 0.05
_DRIFT = 1e-4  # the most that a driver's clock may run slow of ours

MidiOrder = list[tuple[float, str, bytes]]  # (deadline, role, message)


class Wiring(NamedTuple):
    api: str | None = None
    controllers: tuple[str, ...] = ()
    clock_in: str | None = None
    clock_out: str | None = None
    notes_out: str | None = None


class Heard(NamedTuple):
    seconds: float  # by `time.perf_counter`, which all processes share
    role: str  # "controller" or "clock"
    message: bytes


class News(NamedTuple):
    """Any of these may be empty."""

    heard: list[Heard]
    notices: list[str]
    lateness_seconds: list[float]  # of each tick sent


class _Input:
    def __init__(self, port: Port, role: str) -> None:
        self.port, self._role = port, role
        self._stamp = self._polled = 0.0

    def poll(self) -> list[Heard]:
        """The driver times the gaps between messages exactly. Each came between the last poll and this one."""
        heard, earliest = [], self._polled
        self._polled = time.perf_counter()
        while self.port.name and (found := self.port.client.get_message()) and found[0]:
            message, gap = found
            self._stamp = min(max(self._stamp + gap * (1 + _DRIFT), earliest), time.perf_counter())
            heard.append(Heard(self._stamp, self._role, bytes(message)))
        return heard


class _PortLoop:
    def __init__(self, pipe: Pipe, wiring: Wiring) -> None:
        self._pipe = pipe
        apis = working_apis(wiring.api)
        inputs = [("controller", part) for part in wiring.controllers] + [("clock", wiring.clock_in)]
        self._inputs = [_Input(Port(apis, "input", part, f"{role} in"), role) for role, part in inputs if part]
        outputs = {"clock": wiring.clock_out, "notes": wiring.notes_out}
        self._outputs = {role: Port(apis, "output", part, f"{role} out") for role, part in outputs.items() if part}
        self.ports = [*(source.port for source in self._inputs), *self._outputs.values()]
        self._due: list[tuple[float, int, str, bytes]] = []
        self._sounding: set[int] = set()
        self._clock_runs = False

    def run(self, orders: SimpleQueue[MidiOrder | None]) -> None:
        """Until None is ordered."""
        serial, next_scan = count(), 0.0
        news = News([], [], [])
        while True:
            wait = _POLL_SECONDS if self._inputs else _SCAN_SECONDS
            if self._due:
                wait = min(wait, self._due[0][0] - time.perf_counter())
            with contextlib.suppress(Empty):
                if (order := orders.get(timeout=max(wait, 0))) is None:
                    return
                for deadline, role, message in order:
                    heapq.heappush(self._due, (deadline, next(serial), role, message))
            while self._due and (late := time.perf_counter() - self._due[0][0]) >= 0:
                _, _, role, message = heapq.heappop(self._due)
                self._send(role, message)
                if message[0] == TICK:
                    news.lateness_seconds.append(late)
            for source in self._inputs:
                news.heard.extend(source.poll())
            now = time.perf_counter()
            if now >= next_scan and not (self._due and self._due[0][0] < now + 0.002):
                next_scan = now + _SCAN_SECONDS
                news.notices.extend(self._scan())
            if news.heard or news.notices or len(news.lateness_seconds) >= 24:
                self._pipe.send(news)
                news = News([], [], [])

    def end_stray_notes(self) -> None:
        """Those of a MIDI process that was killed."""
        for note in GENERAL_MIDI_NOTES.values():
            self._send("notes", bytes([NOTE_OFF | DRUM_CHANNEL, note, 0]))

    def close(self) -> None:
        for deadline, _, role, message in sorted(self._due):  # the last ticks, so that their count is exact
            time.sleep(min(max(deadline - time.perf_counter(), 0), 0.1))
            self._send(role, message)
        for note in list(self._sounding):
            self._send("notes", bytes([NOTE_OFF | DRUM_CHANNEL, note, 0]))
        if self._clock_runs:
            self._send("clock", bytes([STOP]))
        if any(port.api == "jack" for port in self._outputs.values()):
            # JACK sends at its next period. After a client is killed it has none until it can answer us again.
            with contextlib.suppress(BBCutError):
                working_apis("jack")
            time.sleep(0.1)
        for port in self.ports:
            port.close()

    def _scan(self) -> list[str]:
        changed = [port for port in self.ports if port.refresh()]
        gone = [f"The MIDI port '{port.part}' is gone; plug it in again." for port in changed if not port.name]
        return gone + [f"{port.name} is connected again." for port in changed if port.name]

    def _send(self, role: str, message: bytes) -> None:
        status = message[0]
        if status & 0xF0 in (NOTE_ON, NOTE_OFF):
            (self._sounding.add if status & 0xF0 == NOTE_ON else self._sounding.discard)(message[1])
        self._clock_runs = status in (START, CONTINUE, TICK) or (self._clock_runs and status != STOP)
        if (port := self._outputs.get(role)) and port.name:
            with contextlib.suppress(Exception):  # it has been unplugged since the last scan
                port.client.send_message(list(message))


def main() -> None:
    pipe = Pipe.to_parent()
    orders: SimpleQueue[MidiOrder | None] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda *_: orders.put(None))
    wiring, is_replacement = pipe.receive()
    try:
        loop = _PortLoop(pipe, wiring)
    except BBCutError as error:
        pipe.send(error)
        return
    pipe.send([port.api for port in loop.ports])
    if is_replacement:
        loop.end_stray_notes()

    def listen() -> None:
        for order in pipe:
            orders.put(order)
        orders.put(None)

    threading.Thread(target=listen, daemon=True).start()
    try:
        loop.run(orders)
    finally:
        loop.close()
        os._exit(0)  # the listening thread holds the pipe, which would trouble a tidy exit
