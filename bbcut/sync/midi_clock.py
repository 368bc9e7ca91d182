"""The clock source for `--clock-in`."""

import math

from bbcut.core.actions import Set
from bbcut.sync.messages import ClockMessage, Steer, Transport
from bbcut.sync.midi_follower import ClockFollower
from bbcut.sync.source import CLOSE_ENOUGH_SECONDS, ClockOptions, ClockSource, Move, Playhead

_TRANSIT_SECONDS = 0.05  # a tick that has come may take this long to reach us
_NO_CLOCK_SECONDS = 2
_NOTICES = {
    "locked": "Locked to MIDI clock.",
    "stopped": "The MIDI clock has stopped; waiting for Start or Continue.",
    "freewheeling": "The MIDI clock has gone; playing on at its last tempo.",
}


class MidiClock(ClockSource):
    """Takes tempo, position and transport from a MIDI master."""

    leads = True

    def __init__(self, options: ClockOptions) -> None:
        super().__init__(options)
        self.state = "clock waiting"
        self._options = options
        self._follower: ClockFollower | None = None  # until a master is heard
        self._bpm = 120.0
        self._seen = (False, 0.0, 0)
        self._waits_for_start = True  # it is for the master to start the music
        self._complain_at = math.inf

    def hear(self, message: object) -> None:
        if isinstance(message, ClockMessage):
            if not self._follower:
                options = self._options
                self._follower = ClockFollower(self._bpm, options.tick_jitter_seconds, joins=not options.wait_for_start)
            self._follower.hear(*message)

    def ask(self, move: Set | Transport, playhead: Playhead) -> list[Move]:
        if isinstance(move, Set):
            self._bpm = float(move.value)
        elif not self._has_opened:
            self._complain_at = playhead.seconds + _NO_CLOCK_SECONDS
        return super().ask(move, playhead)

    def steer(self, playhead: Playhead) -> list[Move]:
        if not (follower := self._follower):
            if playhead.seconds > self._complain_at:
                self._complain_at = math.inf
                port = self._options.port
                self.notices.append(f"No MIDI clock is heard on '{port}'; start the master, or check the cable.")
            return []
        follower.wait(playhead.now_seconds - _TRANSIT_SECONDS)
        self._enter(f"clock {follower.state}", _NOTICES.get(follower.state))
        self.tempo_from = "MIDI clock" if follower.running else ""
        steer = Steer(follower.beat_at(playhead.seconds), follower.bpm)
        seen = (follower.running, follower.cue, follower.starts)
        if seen != self._seen:
            self._seen = seen
            transport = Transport(follower.running, follower.cue)
            return [transport, steer] if follower.running else [transport]
        error_seconds = abs(steer.beat - playhead.beat) * 60 / playhead.bpm
        is_off = error_seconds > CLOSE_ENOUGH_SECONDS or steer.bpm != playhead.bpm
        return [steer] if is_off and follower.running and playhead.running else []
