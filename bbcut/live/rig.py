"""The devices and ports that are asked for, and what was opened."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import BLOCK_FRAMES, RATE

if TYPE_CHECKING:
    pass

_OFFSET = Parameter("The offset", 0.0, -500, 500, unit="ms")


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
