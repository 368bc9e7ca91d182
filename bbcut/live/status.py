"""What the sound process tells the main one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bbcut.core.actions import Pad, Set
from bbcut.live.messages import SequencerMessage
from bbcut.live.trace import TraceRecord

if TYPE_CHECKING:
    from bbcut.control.mappings import ControllerMap
    from bbcut.engine.tables import Samples


@dataclass(kw_only=True)
class Status:
    """How things stand, and what has happened since the last status."""

    seconds: float = 0.0  # by `time.perf_counter`; `beat` is heard the rig's latency after this
    frame: int = 0
    beat: float = 0.0  # of the next frame to be made
    bpm: float = 120.0
    running: bool = False
    finished: bool = False
    epoch: int = 0
    locates: int = 0  # counts the times that the queued cuts were made useless by a jump...
    cue: float = 0.0  # ...to this beat
    sync: str = ""  # how the clock source stands, unless it is our own
    tempo_from: str = ""  # who has the tempo, while the performer may not change it
    peers: int = 0  # on Link
    held: tuple[Pad, ...] = ()
    looping: bool = False  # the cuts have not come, so old ones are playing
    is_learning: bool = False
    dropouts: int = 0
    late_events: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)
    loads: list[float] = field(default_factory=list)  # the time that each block took, as a share of its length
    tick_lateness_seconds: list[float] = field(default_factory=list)
    journal: list[tuple[int, SequencerMessage]] = field(default_factory=list)
    turned: list[Set] = field(default_factory=list)  # by the controller or a pad
    trace: list[TraceRecord] = field(default_factory=list)
    played: list[Samples] = field(default_factory=list)  # in stereo, whatever the layers' outputs
    recorded_frames: int = 0  # where `played` ends
    heard: list[Samples] = field(default_factory=list)
    heard_frame: int = 0  # where `heard` starts, in device frames
    recording_lost: bool = False  # statuses have been dropped, so a recording must end before this one
    notices: list[str] = field(default_factory=list)
    learnt: ControllerMap | None = None
