"""The devices and ports that are asked for, and what was opened."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import BLOCK_FRAMES, RATE

if TYPE_CHECKING:
    from bbcut.sync.source import ClockSource

# The field of Rig that chooses each clock source, and where in bbcut.sync its class is.
_CLOCK_SOURCES = {
    "follow": ("drummer_clock", "DrummerClock"),
    "clock_in": ("midi_clock", "MidiClock"),
}
_OWN_CLOCK = ("source", "ClockSource")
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
        flags = [f"--{field.replace('_', '-')}" for field in _CLOCK_SOURCES if getattr(self, field)]
        if len(flags) > 1:
            raise BBCutError(f"Only one clock can lead; give either {' or '.join(flags)}.")

    @property
    def clock_source(self) -> "type[ClockSource]":
        """The class that keeps the time. It is imported only now, so that the sound process is started sooner."""
        module, name = next((place for field, place in _CLOCK_SOURCES.items() if getattr(self, field)), _OWN_CLOCK)
        return getattr(import_module(f"bbcut.sync.{module}"), name)


class Ready(NamedTuple):
    """The sound process's first message."""

    device: str
    rate: int
    latency_seconds: float
