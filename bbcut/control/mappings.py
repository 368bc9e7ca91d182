"""What a controller map holds: which knob turns what, what each pad does, and how it is lit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bbcut.control.midi_messages import FINE_OFFSET
from bbcut.core.actions import Pad, Value


@dataclass(frozen=True, kw_only=True)
class KnobMapping:
    """A knob or fader, known by either `cc` or `nrpn`."""

    cc: int | None = None
    nrpn: int | None = None
    channel: int | None = None  # None is any
    target: str
    low: float | None = None  # None is the parameter's own limit; above `high`, the knob works backwards
    high: float | None = None
    curve: float = 1.0  # above 1, the low end is finer
    encoder: str = "absolute"
    pick_up: bool = True
    bits: int = 7
    top: int | None = None  # what it sends at the end of its travel; None is the most that its bits hold

    @property
    def label(self) -> str:
        """A few letters for the screen."""
        return f"cc{self.cc}" if self.nrpn is None else f"n{self.nrpn}"

    @property
    def controls(self) -> set[tuple[str, int]]:
        """The kind and number of each message that moves it."""
        if self.cc is None:
            return {("nrpn", self.nrpn or 0)}
        return {("cc", self.cc), ("cc", self.cc + FINE_OFFSET)} if self.bits == 14 else {("cc", self.cc)}


@dataclass(frozen=True, kw_only=True)
class PadMapping:
    """A pad or button, or a run of them, known by one of `note`, `cc` and `program`."""

    note: int | None = None
    cc: int | None = None  # for buttons that send 127 and 0
    program: int | None = None  # from 1
    channel: int | None = None
    action: str
    value: Value | None = None
    count: int = 1  # this many notes upwards take values upwards
    palette: str = "default"

    @property
    def numbers(self) -> range:
        """Its notes, control change numbers or programs, as they are sent."""
        first = self.program - 1 if self.program else self.note or self.cc or 0
        return range(first, min(first + self.count, 128))

    @property
    def kind(self) -> str:
        """One of "note", "cc" and "program"."""
        if self.program:
            return "program"
        return "note" if self.cc is None else "cc"

    @property
    def controls(self) -> set[tuple[str, int]]:
        """The kind and number of each message that presses it."""
        return {(self.kind, number) for number in self.numbers}

    def pad_at(self, number: int) -> Pad:
        """What one of its `numbers` does."""
        if isinstance(self.value, int):
            return Pad(self.action, self.value + number - self.numbers.start)
        return Pad(self.action, self.value)


class Colour(NamedTuple):
    """A light is set by the pad's own note or control change, with this value and on this channel."""

    value: int
    channel: int


@dataclass(frozen=True)
class ControllerMap:
    """One map file."""

    name: str
    knobs: tuple[KnobMapping, ...]
    pads: tuple[PadMapping, ...]
    programs: Mapping[int, str] = field(default_factory=dict)  # presets by program number, from 0
    ports: tuple[str, ...] = ()  # the device's port has one of these in its name...
    skip_ports: tuple[str, ...] = ()  # ...and none of these
    on_open: tuple[bytes, ...] = ()
    on_close: tuple[bytes, ...] = ()
    palettes: Mapping[str, Mapping[str, Colour]] = field(default_factory=dict)

    def learning(self, new: KnobMapping | PadMapping) -> "ControllerMap":
        """With a mapping in place of whatever its control did, and of any other knob for its target."""

        def is_displaced(old: KnobMapping | PadMapping) -> bool:
            return old.channel in (None, new.channel) and not old.controls.isdisjoint(new.controls)

        knobs = [knob for knob in self.knobs if not is_displaced(knob)]
        pads = [pad for pad in self.pads if pad.count > 1 or not is_displaced(pad)]
        if isinstance(new, KnobMapping):
            knobs = [knob for knob in knobs if knob.target != new.target]
            return replace(self, knobs=(*knobs, new), pads=tuple(pads))
        palette = next((pad.palette for pad in self.pads if is_displaced(pad)), new.palette)
        return replace(self, knobs=tuple(knobs), pads=(replace(new, palette=palette), *pads))
