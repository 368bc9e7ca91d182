"""The sync protocol: what the sound process asks of whatever keeps the time.

Times are device seconds: the moment at which a frame is heard, counted in frames since the stream began.
"""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

from bbcut.core.actions import Set
from bbcut.engine.tables import Samples
from bbcut.sync.messages import Steer, Transport

Move = Steer | Transport | Set  # of Sets, only the tempo's
CLOSE_ENOUGH_SECONDS = 0.0001  # a smaller error of phase is left alone


class ClockOptions(NamedTuple):
    """What the performer and the drivers have to say to a clock source."""

    port: str | None = None
    wait_for_start: bool = False
    tick_jitter_seconds: float = 0.0003  # the least that the MIDI driver adds


class Playhead(NamedTuple):
    """Where the music stands before a block is made."""

    seconds: float  # when the next frame will be heard
    now_seconds: float
    wall_seconds: float  # `seconds`, by `time.perf_counter`
    block_seconds: float
    beat: float  # of the next frame
    bpm: float
    running: bool
    origin: float = 0.0  # the beat from which bars count
    bar_beats: float = 4.0  # after which the metre repeats
    phrase_end: float = math.inf  # the beat on which a jump would disturb nothing


class Listener(Protocol):
    """The part of a clock source that is too slow for the sound process, and runs in the main one."""

    def hear(self, blocks: list[Samples], first_frame: int) -> None:
        """Mono audio input, and its place in the stream."""

    def scale_tempo(self, factor: float) -> str:
        """Play this many times as many beats to the leader's, and say so."""

    def close(self) -> None: ...


class ClockSource:
    """Our own clock, which does as the performer says. Every other source overrides what it does otherwise."""

    leads: ClassVar[bool] = False  # if so, the tempos in presets are ignored
    listens: ClassVar[bool] = False  # to the audio input

    def __init__(self, options: ClockOptions) -> None:
        self.state = ""  # for the screen
        self.tempo_from = ""  # who has the tempo, while the performer may not change it
        self.peers = 0  # other players that share the clock
        self.notices: list[str] = []  # for the performer; the caller empties it
        self._waits_for_start = options.wait_for_start
        self._has_opened = False

    @staticmethod
    def listener(rate: int, send: Callable[[object], None]) -> Listener | None:
        """Called in the main process. What is sent comes to `hear`."""
        return None

    def hear(self, message: object) -> None:
        """Take news from outside. Whatever is meant for another source is ignored."""

    def ask(self, move: Set | Transport, playhead: Playhead) -> list[Move]:
        """What becomes of a request to start, stop or change the tempo. A set opens with a tempo and a start."""
        is_opening = isinstance(move, Transport) and not self._has_opened
        self._has_opened |= is_opening
        return [] if is_opening and self._waits_for_start else [move]

    def steer(self, playhead: Playhead) -> list[Move]:
        """What must be done before the next block, to stay in time."""
        return []

    def close(self) -> None:
        """Called once, when the sound has ended."""

    def _enter(self, state: str, notice: str | None) -> None:
        if state != self.state and notice:
            self.notices.append(notice)
        self.state = state
