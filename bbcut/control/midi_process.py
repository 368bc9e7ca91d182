"""The process that owns the MIDI ports.

Opening a port can block for a long time, and a tick must leave on time whatever else is being computed, so neither
may share an interpreter with the sound. However its parent ends, it ends every note, stops the clock and puts the
controllers back as they were.
"""

import contextlib
import gc
import heapq
import logging
import os
import signal
import threading
import time
from collections import deque
from itertools import count

from bbcut.control.light_output import LightOutput
from bbcut.control.midi_messages import CONTINUE, DRUM_CHANNEL, NOTE_OFF, NOTE_ON, START, STOP, TICK, TICKS_PER_BEAT
from bbcut.control.open_ports import OpenPorts
from bbcut.control.ports import working_apis
from bbcut.control.wiring import Display, MidiOrder, News
from bbcut.core.errors import BBCutError
from bbcut.core.events import GENERAL_MIDI_NOTES
from bbcut.core.priority import raise_priority
from bbcut.core.processes import Pipe

_POLL_SECONDS = 0.001
_SCAN_SECONDS = 0.05
_SPARE_SECONDS = 0.004  # slow work waits for this long a gap before the next message...
_MOST_WAIT_SECONDS = 0.25  # ...but no longer than this

_logger = logging.getLogger(__name__)


class _PortLoop:
    def __init__(self, pipe: Pipe, ports: OpenPorts) -> None:
        self._pipe, self._ports = pipe, ports
        self._news = News([], [], [])
        self._due: list[tuple[float, int, str, bytes]] = []
        self._serial = count()  # keeps messages of one deadline in order
        self._displays: dict[int, Display] = {}  # by controller, until they are shown
        self._lights: dict[int, LightOutput | None] = {}  # None for a controller that cannot be lit
        self._sounding: set[int] = set()
        self._clock_runs = False

    def run(self, orders: deque[MidiOrder | Display | None]) -> None:
        """Until None is ordered."""
        scanned = spare = 0.0
        while True:
            while orders:
                if (order := orders.popleft()) is None:
                    return
                self._take(order)
            self._send_due()
            for source in self._ports.inputs:
                self._news.heard.extend(source.poll())
            now = time.perf_counter()
            if self._seconds_to_next() > _SPARE_SECONDS or now > spare + _MOST_WAIT_SECONDS:
                spare = now
                self._light()
                if now > scanned + _SCAN_SECONDS:
                    scanned = now
                    self._scan()
            news = self._news
            if news.heard or news.notices or len(news.lateness_seconds) >= TICKS_PER_BEAT:
                self._pipe.send(news)
                self._news = News([], [], [])
            # On Windows only `sleep` has a fine timer. Waiting on a queue or a lock would wake a whole tick late.
            time.sleep(min(max(self._seconds_to_next(), 0), _POLL_SECONDS))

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
        outputs = list(self._ports.outputs.values())
        for lights in filter(None, self._lights.values()):
            lights.put_back()
            outputs.append(lights.port)
        if any(port.api == "jack" for port in outputs):
            # JACK sends at its next period. After a client is killed it has none until it can answer us again.
            with contextlib.suppress(BBCutError):
                working_apis("jack")
            time.sleep(0.1)
        for port in self._ports.all:
            port.close()

    def _take(self, order: MidiOrder | Display) -> None:
        if isinstance(order, Display):
            self._displays[order.controller] = order
            return
        for deadline, role, message in order:
            if message[0] == STOP:  # it is timed a little early, to leave room for a Start, and no tick may follow it
                self._due = sorted(due for due in self._due if due[0] < deadline or due[3][0] != TICK)
            heapq.heappush(self._due, (deadline, next(self._serial), role, message))

    def _seconds_to_next(self) -> float:
        return self._due[0][0] - time.perf_counter() if self._due else float("inf")

    def _send_due(self) -> None:
        while self._seconds_to_next() <= 0:
            deadline, _, role, message = heapq.heappop(self._due)
            self._send(role, message)
            if message[0] == TICK:
                self._news.lateness_seconds.append(time.perf_counter() - deadline)

    def _send(self, role: str, message: bytes) -> None:
        status = message[0]
        if status & 0xF0 == NOTE_ON:
            self._sounding.add(message[1])
        elif status & 0xF0 == NOTE_OFF:
            self._sounding.discard(message[1])
        elif status in (START, CONTINUE, TICK, STOP):
            self._clock_runs = status != STOP
        if port := self._ports.outputs.get(role):
            port.send(message)

    def _light(self) -> None:
        for controller in [one for one in self._displays if self._ports.controllers[one].port.name]:
            display = self._displays.pop(controller)
            if controller not in self._lights:
                self._lights[controller] = self._open_lights(display)
            elif lights := self._lights[controller]:
                lights.show(display)
        for lights in filter(None, self._lights.values()):
            lights.send_some()

    def _open_lights(self, display: Display) -> LightOutput | None:
        try:
            return LightOutput(self._ports.for_lights(display), display)
        except BBCutError as error:
            self._news.notices.append(f"The pads stay unlit. {error}")
            return None

    def _scan(self) -> None:
        changed = [port for port in self._ports.all if port.refresh()]
        for source in self._ports.inputs:
            if source.port in changed and not source.port.name:
                self._news.heard.extend(source.poll() + source.lost())
        for lights in filter(None, self._lights.values()):
            if lights.port in changed and lights.port.name:
                lights.start_again()
        for port in changed:
            notice = f"The MIDI port '{port.part}' is gone; plug it in again."
            notice = f"{port.name} is connected again." if port.name else notice
            if notice not in self._news.notices:  # a device's input and output go together
                self._news.notices.append(notice)


def main() -> None:
    """Answers a `Wiring` with `Opened` or an error, then takes orders and sends `News`."""
    pipe = Pipe.to_parent()
    orders: deque[MidiOrder | Display | None] = deque()
    signal.signal(signal.SIGTERM, lambda *_: orders.append(None))
    if not (request := pipe.receive()):
        return
    wiring, earlier = request
    try:
        ports = OpenPorts(wiring, earlier)
    except BBCutError as error:
        pipe.send(error)
        return
    pipe.send(ports.opened)
    loop = _PortLoop(pipe, ports)
    if earlier:
        loop.end_stray_notes()
    gc.freeze()
    _logger.info("MIDI runs at %s priority", "real-time" if raise_priority() else "ordinary")

    def listen() -> None:
        for order in pipe:
            orders.append(order)
        orders.append(None)

    threading.Thread(target=listen, daemon=True).start()
    try:
        loop.run(orders)
    except Exception:
        _logger.exception("The MIDI process failed")
    finally:
        loop.close()
        os._exit(0)  # the listening thread holds the pipe, which would trouble a tidy exit
