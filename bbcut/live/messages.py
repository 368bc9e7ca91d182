"""What the sound process is told."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from bbcut.core.actions import Pad, Set, Value
from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre
from bbcut.live.input.history import InputBlock
from bbcut.sync.messages import Steer as Steer
from bbcut.sync.messages import Transport as Transport

if TYPE_CHECKING:
    from bbcut.engine.sounds import LayerSound


class LayerPlan(NamedTuple):
    name: str
    sound: LayerSound
    knobs: Mapping[str, Parameter]  # those of its procedure's parameters that a knob can turn
    values: dict[str, Value]  # and where they stand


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


class End(NamedTuple):
    """The set ends after `beats` more or, if it is given and is sooner than an end that is set, at `beat`."""

    beats: float
    beat: float | None = None


# All that the sequencer's sound depends on. A take is a list of these, each with its frame.
SequencerMessage = Scene | Cuts | Tempos | Steer | Transport | End | Set | Pad | InputBlock


class Learn(NamedTuple):
    wanted: str | Pad | None  # a parameter or an action, for the next control that is touched
