"""What the sequencer really played, as against what it was told to. Beats are the engine's clock's."""

from fractions import Fraction
from typing import NamedTuple

from bbcut.core.actions import Set, Value
from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.engine.engine import Choke
from bbcut.engine.pad_effects import Takeover


class ClockMark(NamedTuple):
    """From this frame and beat, the tempo is `bpm`."""

    frame: int
    beat: float
    bpm: float


class Jump(NamedTuple):
    """The music broke off at `beat`, to stand at or go on from another place."""

    beat: float
    to: ClockMark
    running: bool


class SceneBegan(NamedTuple):
    epoch: int
    beat: Fraction | float
    origin: Fraction
    metre: Metre
    values: tuple[dict[str, Value], ...]  # of each layer
    volume_db: float


class KnobTurned(NamedTuple):
    beat: float
    change: Set


class PadHeard(NamedTuple):
    layer: int
    takeover: Takeover


TraceRecord = Event | Choke | ClockMark | Jump | SceneBegan | KnobTurned | PadHeard
