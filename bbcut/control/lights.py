"""The colour of each pad, from what is playing and the palettes of its map."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from bbcut.control.mappings import Colour, ControllerMap
from bbcut.control.midi_messages import CONTROL_CHANGE, NOTE_ON
from bbcut.control.wiring import Display
from bbcut.core.actions import Pad

STATES = ("empty", "ready", "playhead", "playing", "queued", "muted", "held")
_STATUSES = {"note": NOTE_ON, "cc": CONTROL_CHANGE}
_LEADING_DRUMS = ("snare", "kick", "hat")  # a slice takes the colour of the first of these that it has


@dataclass(frozen=True, kw_only=True)
class PadStates:
    """What there is to show. Pads are named at full velocity."""

    slice_drums: tuple[tuple[str, ...], ...] = ()  # of each slice of the break that the pads play
    counts: Mapping[str, int]  # of a numbered action: pads beyond this have nothing on them
    empty: Set[Pad] = frozenset()
    playhead: Set[Pad] = frozenset()
    playing: Set[Pad] = frozenset()
    queued: Set[Pad] = frozenset()
    muted: Set[Pad] = frozenset()
    held: Set[Pad] = frozenset()

    def colour_keys(self, pad: Pad) -> list[str]:
        """The keys of a palette that apply to a pad, the most telling first."""
        number = pad.value if isinstance(pad.value, int) else 0
        if pad in self.empty or number > self.counts.get(pad.action, number):
            return ["empty"]
        keys = [state for state in ("held", "muted", "playhead", "playing", "queued") if pad in getattr(self, state)]
        if pad.action == "slice" and self.slice_drums:
            drums = self.slice_drums[(number - 1) % len(self.slice_drums)] if number else (pad.value,)
            keys += [drum for drum in _LEADING_DRUMS if drum in drums]
        return [*keys, pad.action, "ready", "empty"]


class Lights:
    """The lit pads of one map."""

    def __init__(self, mapping: ControllerMap) -> None:
        self.map = mapping
        self._pads: dict[tuple[int, int], tuple[Pad, Mapping[str, Colour]]] = {}  # by status and number
        for pad in mapping.pads:
            if (status := _STATUSES.get(pad.kind)) and (palette := mapping.palettes.get(pad.palette)):
                for number in pad.numbers:
                    self._pads.setdefault((status, number), (pad.pad_at(number), palette))
        dark = [_message(*control, Colour(0, palette["empty"].channel)) for control, (_, palette) in self._pads.items()]
        self._on_close = (*dark, *mapping.on_close)

    @property
    def has_output(self) -> bool:
        """Whether anything is ever sent to the device."""
        return bool(self.map.on_open or self._on_close)

    def display(self, controller: int, states: PadStates | None) -> Display:
        """What the controller at that place should show. With no `states` it is only set up."""
        lights = []
        if states:
            for control, (pad, palette) in self._pads.items():
                key = next(key for key in states.colour_keys(pad) if key in palette)
                lights.append(_message(*control, palette[key]))
        return Display(controller, self.map.ports, self.map.skip_ports, self.map.on_open, self._on_close, tuple(lights))


def _message(status: int, number: int, colour: Colour) -> bytes:
    return bytes([status | colour.channel - 1, number, colour.value])
