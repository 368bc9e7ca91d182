"""Turns a controller's messages into actions and settings, by its map."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bbcut.control.maps import ControllerMap, KnobMapping, PadMapping
from bbcut.control.midi_messages import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE
from bbcut.core.actions import Pad, Set
from bbcut.core.parameters import Parameter

_NEAR = 2.5 / 127  # a knob this close to the value has picked it up
_STEPS: dict[str, Callable[[int], int]] = {
    "twos-complement": lambda data: data - 128 * (data >= 64),
    "offset": lambda data: data - 64,
    "sign-bit": lambda data: 64 - data if data >= 64 else data,
}


class Control(NamedTuple):
    """What a target means at the moment."""

    layers: list[str | None]
    key: str
    parameter: Parameter
    value: Any


@dataclass
class _Knob:
    mapping: KnobMapping
    position: float | None = None  # where it was last seen
    sent: Any = None

    def turn(self, data: int, control: Control) -> Any:
        """The new value, or None while the knob has yet to pick the old one up."""
        mapping, parameter = self.mapping, control.parameter
        low = 0 if mapping.low is None else _place_of(mapping.low, parameter)
        high = 1 if mapping.high is None else _place_of(mapping.high, parameter)
        share = (parameter.to_knob(control.value) - low) / (high - low) if high != low else 0
        wanted = min(max(share, 0), 1) ** (1 / mapping.curve)
        has_it, last = self.sent == control.value, self.position
        if mapping.encoder == "absolute":
            self.position = data / 127
            has_crossed = last is not None and (last - wanted) * (self.position - wanted) <= 0
            has_it = has_it or has_crossed or abs(self.position - wanted) <= _NEAR or not mapping.pick_up
        else:
            start = last if has_it and last is not None else wanted
            self.position, has_it = min(max(start + _STEPS[mapping.encoder](data) / 127, 0), 1), True
        value = parameter.from_knob(low + (high - low) * self.position**mapping.curve)
        self.sent = value if has_it or value == control.value else None
        return self.sent


def _place_of(limit: float, parameter: Parameter) -> float:
    return parameter.to_knob(parameter.check(limit, clamp=True)) if parameter.is_number else min(max(limit, 0), 1)


class Controller:
    """`find` says what a target is now, or None if the preset has no such parameter."""

    def __init__(self, mapping: ControllerMap, find: Callable[[str], Control | None]) -> None:
        self.map = mapping
        self.learning: str | Pad | None = None  # a target or an action, for the next control that is touched
        self._find = find
        self._knobs = list(map(_Knob, mapping.knobs))
        self._down: set[tuple[int, int]] = set()

    def hear(self, message: bytes) -> list[Set | Pad]:
        kind, channel = message[0] & 0xF0, (message[0] & 15) + 1
        if kind == PROGRAM_CHANGE and len(message) == 2:
            return [Pad("program", message[1])]
        if kind not in (NOTE_ON, NOTE_OFF, CONTROL_CHANGE) or len(message) != 3:
            return []
        number, data, is_cc = message[1], message[2] * (kind != NOTE_OFF), kind == CONTROL_CHANGE
        if self._learns(is_cc, channel, number, data):
            return []
        changes: list[Set | Pad] = []
        for knob in self._knobs if is_cc else ():
            is_this = knob.mapping.cc == number and knob.mapping.channel in (None, channel)
            if is_this and (control := self._find(knob.mapping.target)):
                value = knob.turn(data, control)
                if value is not None and value != control.value:
                    changes += [Set(layer, control.key, value) for layer in control.layers]
        for pad in self.map.pads:
            first = pad.cc if is_cc else pad.note
            if first is not None and 0 <= number - first < pad.count and pad.channel in (None, channel):
                if is_cc and not self._button_moved((channel, number), data > 0):
                    break
                value = pad.value + number - first if pad.count > 1 else pad.value
                return [*changes, Pad(pad.action, value, data / 127)]
        return changes

    def _button_moved(self, button: tuple[int, int], is_down: bool) -> bool:
        """A pad in CC mode sends its pressure all the while it is held."""
        was_down = button in self._down
        (self._down.add if is_down else self._down.discard)(button)
        return was_down != is_down

    def _learns(self, is_cc: bool, channel: int, number: int, data: int) -> bool:
        wanted = self.learning
        if isinstance(wanted, str) and is_cc:
            self.map = self.map.learning(KnobMapping(cc=number, channel=channel, target=wanted))
        elif isinstance(wanted, Pad) and data:
            note, cc = (None, number) if is_cc else (number, None)
            pad = PadMapping(note=note, cc=cc, channel=channel, action=wanted.action, value=wanted.value)
            self.map = self.map.learning(pad)
        else:
            return False
        self.learning, self._knobs = None, list(map(_Knob, self.map.knobs))
        return True
