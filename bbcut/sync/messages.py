"""What a clock source tells the sequencer, and what it is told."""

from typing import NamedTuple

from bbcut.core.actions import Pad, Set


class Steer(NamedTuple):
    """The next frame is at this beat and tempo."""

    beat: float
    bpm: float


class Transport(NamedTuple):
    """Stand at a beat, or set off from it."""

    running: bool
    beat: float


class Timed(NamedTuple):
    """A gesture that is to be heard at a time, by `time.perf_counter`."""

    seconds: float
    gesture: Set | Pad


class ClockMessage(NamedTuple):
    """A MIDI clock message, and when it came in device seconds."""

    seconds: float
    message: bytes


class DrummerBeat(NamedTuple):
    """The drummer's tempo, and one of their beats in device seconds."""

    seconds: float
    bpm: float
    place: float | None = None  # how many beats after the one it lies, if that is known
