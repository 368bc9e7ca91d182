"""Turns a knob's messages into a parameter's values."""

from collections.abc import Callable
from typing import NamedTuple

from bbcut.control import midi_messages as midi
from bbcut.control.mappings import KnobMapping
from bbcut.core.actions import Value
from bbcut.core.parameters import Parameter

_NEAR = 2.5 / 127  # a knob this close to the value has picked it up
_NO_NRPN = (127, 127)
ENCODER_STEPS: dict[str, Callable[[int], int]] = {
    "twos-complement": lambda data: data - 128 if data >= 64 else data,
    "offset": lambda data: data - 64,
    "sign-bit": lambda data: 64 - data if data >= 64 else data,
}


class Control(NamedTuple):
    """What a target means at the moment."""

    layers: list[str | None]
    key: str
    parameter: Parameter
    value: Value


class Turn(NamedTuple):
    """One control change."""

    channel: int
    cc: int
    data: int
    nrpn: int | None  # the parameter that it carries data for
    seconds: float


class NrpnSelection:
    """An NRPN is selected once, and then any amount of data may follow."""

    def __init__(self) -> None:
        self._selected: dict[int, tuple[int, int]] = {}

    def hear(self, channel: int, cc: int, data: int) -> int | None:
        """The NRPN that a control change carries data for, if any."""
        coarse, fine = self._selected.get(channel, _NO_NRPN)
        if cc == midi.NRPN_COARSE:
            self._selected[channel] = (data, fine)
        elif cc == midi.NRPN_FINE:
            self._selected[channel] = (coarse, data)
        elif cc in (midi.RPN_COARSE, midi.RPN_FINE):
            self._selected[channel] = _NO_NRPN
        elif cc in (midi.DATA_COARSE, midi.DATA_FINE, midi.DATA_UP, midi.DATA_DOWN) and (coarse, fine) != _NO_NRPN:
            return coarse << 7 | fine
        return None


class Knob:
    """One mapped knob, and what is known of where it stands."""

    def __init__(self, mapping: KnobMapping) -> None:
        self.mapping = mapping
        self._coarse: int | None = None  # the high seven of fourteen bits
        self._position: float | None = None  # where it was last seen, from 0 to 1
        self._sent: Value | None = None

    def is_moved_by(self, turn: Turn) -> bool:
        """Whether a control change is this knob's."""
        mapping = self.mapping
        is_this = ("cc", turn.cc) in mapping.controls if mapping.nrpn is None else turn.nrpn == mapping.nrpn
        return is_this and mapping.channel in (None, turn.channel)

    def turn(self, turn: Turn, control: Control) -> Value | None:
        """The new value. None while the knob has yet to pick the old one up, or to send the rest of its bits."""
        mapping, parameter = self.mapping, control.parameter
        low = 0 if mapping.low is None else _place_of(mapping.low, parameter)
        high = 1 if mapping.high is None else _place_of(mapping.high, parameter)
        share = (parameter.to_knob(control.value) - low) / (high - low) if high != low else 0
        wanted = _from_0_to_1(share) ** (1 / mapping.curve)
        has_it, last = self._sent == control.value, self._position
        if (steps := self._steps(turn)) is not None:
            start = last if has_it and last is not None else wanted
            position, has_it = _from_0_to_1(start + steps / 127), True
        elif (number := self._number(turn)) is not None:
            position = _from_0_to_1(number / (mapping.top or (1 << mapping.bits) - 1))
            has_crossed = last is not None and (last - wanted) * (position - wanted) <= 0
            has_it = has_it or has_crossed or abs(position - wanted) <= _NEAR or not mapping.pick_up
        else:
            return None
        value = parameter.from_knob(low + (high - low) * position**mapping.curve)
        self._position = position
        self._sent = value if has_it or value == control.value else None
        return self._sent

    def _steps(self, turn: Turn) -> int | None:
        if self.mapping.nrpn is not None and turn.cc != midi.DATA_COARSE:
            return {midi.DATA_UP: 1, midi.DATA_DOWN: -1}.get(turn.cc)
        steps_of = ENCODER_STEPS.get(self.mapping.encoder)
        return steps_of(turn.data) if steps_of else None

    def _number(self, turn: Turn) -> int | None:
        is_nrpn = self.mapping.nrpn is not None
        is_coarse = turn.cc == (midi.DATA_COARSE if is_nrpn else self.mapping.cc)
        if self.mapping.bits == 7:
            return turn.data if is_coarse else None
        if is_coarse:
            # An NRPN's low bits always follow. A pair's may not, so new high bits count alone.
            last, self._coarse = self._coarse, turn.data
            return None if is_nrpn or last == turn.data else turn.data << 7
        if self._coarse is None and not is_nrpn:
            return None
        return (self._coarse or 0) << 7 | turn.data


def _from_0_to_1(share: float) -> float:
    return min(max(share, 0), 1)


def _place_of(limit: float, parameter: Parameter) -> float:
    return parameter.to_knob(parameter.check(limit, clamp=True)) if parameter.is_number else _from_0_to_1(limit)
