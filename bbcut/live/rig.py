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
    "link": ("link_clock", "LinkClock"),
}
_OWN_CLOCK = ("source", "ClockSource")
_NUMBERS = {
    "rate": RATE,
    "block_frames": BLOCK_FRAMES,
    "buffer_ms": Parameter("The buffer", 5.0, 0, 200, unit="ms"),
    "channels": Parameter("The number of channels", 2, 1, 16),
    "offset_ms": Parameter("The offset", 0.0, -500, 500, unit="ms"),
    "input_channel": Parameter("The input channel", 1, 1, 256),
    "input_bars": Parameter("The number of bars of input", 2, 1, 8),
    "input_dry": Parameter("The dry input's level", 0.0, 0, 1),
    "input_latency_ms": Parameter("The input's latency", 0.0, 0, 1000, unit="ms"),
}


@dataclass(frozen=True, kw_only=True)
class Rig:
    """The devices and ports to play through. Each field is a flag of `bbcut play`; None leaves it to the device."""

    device: str | None = None
    rate: int | None = None
    channels: int | None = None
    block_frames: int = 256
    buffer_ms: float | None = None
    midi_api: str | None = None
    midi_in: tuple[str, ...] = ()
    program_change: bool = True
    osc: str | int | None = None
    osc_out: str | int | None = None
    clock_in: str | None = None
    clock_out: str | None = None
    notes_out: str | None = None
    link: bool = False
    follow: bool = False
    wait_for_start: bool = False
    offset_ms: float = 0.0
    input: bool = False
    input_device: str | None = None
    input_channel: int | None = None
    input_bars: int = 2
    input_dry: float = 0.0
    input_latency_ms: float | None = None
    records: bool = False

    def __post_init__(self) -> None:
        for field, parameter in _NUMBERS.items():
            value = getattr(self, field)
            value = getattr(Rig, field) if value is None else parameter.check(value)
            object.__setattr__(self, field, value)
        flags = [f"--{field.replace('_', '-')}" for field in _CLOCK_SOURCES if getattr(self, field)]
        if len(flags) > 1:
            raise BBCutError(f"Only one clock can lead; give either {' or '.join(flags)}.")
        if self.input_dry and not self.input:
            raise BBCutError("There is no input to blend in; give --input with --input-dry.")

    @property
    def clock_source(self) -> "type[ClockSource]":
        """The class that keeps the time. It is imported only now, so that the sound process is started sooner."""
        module, name = next((place for field, place in _CLOCK_SOURCES.items() if getattr(self, field)), _OWN_CLOCK)
        return getattr(import_module(f"bbcut.sync.{module}"), name)


class Ready(NamedTuple):
    """The sound process's first message."""

    device: str
    rate: int
    latency_seconds: float  # from the making of a frame to its being heard
    controllers: tuple[str, ...] = ()  # the ports' whole names
    channels: int = 2  # that the sequencer plays on
