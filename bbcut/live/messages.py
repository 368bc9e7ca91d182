"""What passes between the sound process and the main one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from bbcut.core.actions import Pad, Set
from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre
from bbcut.engine.parameters import BLOCK_FRAMES, RATE

if TYPE_CHECKING:
    from bbcut.control.maps import ControllerMap
    from bbcut.engine.sounds import LayerSound
    from bbcut.engine.tables import Samples

_OFFSET = Parameter("The offset", 0.0, -500, 500, unit="ms")


class LayerPlan(NamedTuple):
    name: str
    sound: LayerSound
    knobs: Mapping[str, Parameter]  # those of its procedure's parameters that a knob can turn
    values: dict[str, Any]  # and where they stand


class Scene(NamedTuple):
    """From `beat`, play the cuts that come with this `epoch`."""

    epoch: int
    beat: Fraction
    origin: Fraction  # the beat from which bars count
    metre: Metre
    layers: tuple[LayerPlan, ...] = ()  # empty keeps the last scene's, and its volume
    volume_db: float = 0.0


class Cuts(NamedTuple):
    epoch: int
    layer: int
    events: list[Event]
    until: float  # there are no more before this beat


class Tempos(NamedTuple):
    changes: list[tuple[float, float]]  # (beat, bpm)


class Steer(NamedTuple):
    """The next frame is at this beat and tempo."""

    beat: float
    bpm: float


class Transport(NamedTuple):
    """Stand at a beat, or set off from it."""

    running: bool
    beat: float


class End(NamedTuple):
    beats: float  # still to play


# All that the sequencer's sound depends on. A take is a list of these, each with its frame.
SequencerMessage = Scene | Cuts | Tempos | Steer | Transport | End | Set | Pad


class DrummerBeat(NamedTuple):
    """The drummer's tempo, and one of their beats in seconds of the audio input."""

    seconds: float
    bpm: float


class Learn(NamedTuple):
    wanted: str | Pad | None  # a parameter or an action, for the next control that is touched


@dataclass(frozen=True, kw_only=True)
class Rig:
    """The devices and ports to play through."""

    device: str | None = None
    rate: int | None = None
    block_frames: int = 256
    midi_api: str | None = None
    midi_in: tuple[str, ...] = ()
    clock_in: str | None = None
    clock_out: str | None = None
    notes_out: str | None = None
    follow: bool = False
    input_device: str | None = None
    offset_ms: float = 0.0
    records: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "block_frames", BLOCK_FRAMES.check(self.block_frames))
        object.__setattr__(self, "rate", None if self.rate is None else RATE.check(self.rate))
        object.__setattr__(self, "offset_ms", _OFFSET.check(self.offset_ms))
        if self.follow and self.clock_in:
            raise BBCutError("A drummer and a MIDI clock cannot both lead; give either --follow or --clock-in.")


class Ready(NamedTuple):
    device: str
    rate: int
    latency_seconds: float


@dataclass(kw_only=True)
class Status:
    """How things stand, and what has happened since the last report."""

    seconds: float = 0.0  # by `time.perf_counter`
    frame: int = 0
    beat: float = 0.0  # of the next frame to be made
    bpm: float = 120.0
    running: bool = False
    finished: bool = False
    epoch: int = 0
    locates: int = 0  # counts the times that the queued cuts were made useless by a jump...
    cue: float = 0.0  # ...to this beat
    sync: str = ""
    held: tuple[Pad, ...] = ()
    looping: bool = False  # the cuts have not come, so old ones are playing
    is_learning: bool = False
    dropouts: int = 0
    late_events: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)
    loads: list[float] = field(default_factory=list)  # each callback's share of its block
    tick_lateness_seconds: list[float] = field(default_factory=list)
    journal: list[tuple[int, SequencerMessage]] = field(default_factory=list)
    turned: list[Set] = field(default_factory=list)  # by the controller or a pad
    played: list[Samples] = field(default_factory=list)
    heard: list[Samples] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    learnt: ControllerMap | None = None
