"""Reads one input port, and hands each message to the role that it is for."""

import time

from bbcut.control import midi_messages as midi
from bbcut.control.ports import Port
from bbcut.control.wiring import LOST, Heard

_DRIFT = 1e-4  # the most that a driver's clock may run slow of ours
_SENSING_SECONDS = 0.6  # twice the gap that MIDI allows, since our own system may hold messages up
_CLOCK_STATUSES = (midi.TICK, midi.START, midi.CONTINUE, midi.STOP, midi.SONG_POSITION)


class MidiInput:
    """A port that is a controller, the clock, or both."""

    def __init__(self, port: Port, *, program_change: bool) -> None:
        self.port = port
        self.controller: int | None = None  # its place among the controllers
        self.is_clock = False
        self._program_change = program_change
        self._stamp = self._polled = 0.0
        self._is_sensing = False

    def poll(self) -> list[Heard]:
        """The driver times the gaps between messages exactly. Each came between the last poll and this one."""
        heard, earliest = [], self._polled
        self._polled = time.perf_counter()
        while (found := self.port.client.get_message()) and found[0]:
            message, gap = bytes(found[0]), found[1]
            self._stamp = min(max(self._stamp + gap * (1 + _DRIFT), earliest), time.perf_counter())
            if message[0] == midi.ACTIVE_SENSING:
                self._is_sensing = True
            elif message[0] in _CLOCK_STATUSES:
                if self.is_clock:
                    heard.append(Heard(self._stamp, "clock", message))
            elif self.controller is not None and self._is_for_a_controller(message):
                heard.append(Heard(self._stamp, "controller", message, self.controller))
        # A pulled DIN cable leaves the interface's port in place. Only the end of active sensing tells of it.
        if self._is_sensing and earliest - self._stamp > _SENSING_SECONDS:
            heard += self.lost()
        return heard

    def lost(self) -> list[Heard]:
        """What there is to tell when the device has gone."""
        self._is_sensing = False
        return [] if self.controller is None else [Heard(time.perf_counter(), "controller", LOST, self.controller)]

    def _is_for_a_controller(self, message: bytes) -> bool:
        kind = message[0] & 0xF0
        if kind == midi.PROGRAM_CHANGE:
            return self._program_change
        return kind in (midi.NOTE_ON, midi.NOTE_OFF, midi.CONTROL_CHANGE) or midi.is_panic(message)
