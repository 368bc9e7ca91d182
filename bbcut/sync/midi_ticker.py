"""MIDI clock out: which messages belong to each block of sound, and on which beat."""

import math

from bbcut.control.midi_messages import CONTINUE, SONG_POSITION, START, STOP, TICK, TICKS_PER_BEAT, TICKS_PER_SIXTEENTH

_WARNING_BEATS = 1 / 96  # MIDI asks for a millisecond between Start and the first tick


class Ticker:
    """Gives (beat, message) pairs."""

    def __init__(self) -> None:
        self._next_tick: int | None = None

    def start(self, beat: float) -> list[tuple[float, bytes]]:
        """A song position counts sixteenths, so followers come in on the next one."""
        sixteenth = math.ceil(beat * 4 - 1e-6)
        self._next_tick = sixteenth * TICKS_PER_SIXTEENTH
        position = bytes([SONG_POSITION, sixteenth & 127, sixteenth >> 7 & 127])
        messages = [position, bytes([CONTINUE])] if sixteenth else [bytes([START])]
        return [(beat - _WARNING_BEATS, message) for message in messages]

    def stop(self, beat: float) -> list[tuple[float, bytes]]:
        """Stop, unless it was stopped already."""
        was_running, self._next_tick = self._next_tick is not None, None
        return [(beat, bytes([STOP]))] if was_running else []

    def until(self, beat: float) -> list[tuple[float, bytes]]:
        """The ticks before a beat that have not been given yet. None is ever skipped or repeated."""
        if self._next_tick is None:
            return []
        ticks = range(self._next_tick, max(math.ceil(beat * TICKS_PER_BEAT - 1e-9), self._next_tick))
        self._next_tick = ticks.stop
        return [(tick / TICKS_PER_BEAT, bytes([TICK])) for tick in ticks]
