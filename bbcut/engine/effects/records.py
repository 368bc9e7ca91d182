"""What an effect is: one record of its parameters, and of how it acts on a voice or on the graph."""

import math
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.tables import Samples

Values = Mapping[str, Any]  # by key; each value has the type of its parameter's default
Controls = tuple[float, ...]
ANTI_DENORMAL = 1e-20  # keeps dying feedback out of the tiny numbers that processors handle slowly
DC_BLOCK_HZ = 2
VERSION_1 = "is_version_1"  # true among the values of a take of that version, whose delays fell between frames
_MASK = (1 << 64) - 1


class VoiceEffect(NamedTuple):
    """Changes how a cut is read. `act` is given a copy of the event to change."""

    name: str
    parameters: tuple[Parameter, ...]
    act: Callable[[Event, Values], None]


class SignalEffect(NamedTuple):
    """Treats a layer's sound in the pyo graph. Each also has the keys `mix`, `chance` and `when`."""

    name: str
    usual_mix: float
    own_parameters: tuple[Parameter, ...]
    controls: Callable[[Event, Values, float, int], Controls]  # for a cut, at a tempo and a sample rate
    build: Callable[..., None]  # wires a Circuit, given it, the mix and the other controls as nodes
    tail_seconds: Callable[[Controls], float] = lambda controls: 0.0  # how long it sounds on, once its mix is 0
    signals: Callable[[Samples], Samples] | None = None  # what `build` is given, if not the controls as they glide

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        about = f"how much is heard; {self.usual_mix:g} once any other {self.name} key is set"
        mix = Parameter(f"{self.name}.mix", 0.0, 0, 1, help=about)
        return mix, *self.own_parameters, chance(self.name, 1.0), when(self.name)

    def controls_for(self, event: Event, values: Values, bpm: float, rate: int) -> Controls:
        """The control values during a cut, the mix first."""
        mix = values[f"{self.name}.mix"] if applies(self.name, event, values) else 0.0
        return mix, *self.controls(event, values, bpm, rate)


def chance(effect: str, default: float) -> Parameter:
    return Parameter(f"{effect}.chance", default, 0, 1, help="share of blocks that get it")


def when(effect: str) -> Parameter:
    return Parameter(f"{effect}.when", "always", choices=("always", "rolls", "repeats"), help="which blocks may get it")


def sweep(effect: str, what: str) -> Parameter:
    return Parameter(f"{effect}.sweep", 0.0, -12, 12, unit="semitones", help=f"change in {what} at each further cut")


def dice(event: Event, purpose: str) -> float:
    """A number from 0 to 1 that is the same for a whole block, and unrelated for each purpose."""
    return _split_mix_64(event.luck, purpose)


@lru_cache(maxsize=256)  # each cut of a roll asks again
def _split_mix_64(luck: int, purpose: str) -> float:
    state = (luck + zlib.crc32(purpose.encode()) * 0x9E3779B97F4A7C15) & _MASK
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    state = (state ^ state >> 27) * 0x94D049BB133111EB & _MASK
    return (state ^ state >> 31) / (_MASK + 1)


def applies(effect: str, event: Event, values: Values) -> bool:
    """Whether the effect's `chance` and `when` give it to this event's block."""
    share, blocks = values[f"{effect}.chance"], values[f"{effect}.when"]
    if share <= 0 or (blocks == "rolls" and not event.roll) or (blocks == "repeats" and event.count < 2):
        return False
    return share >= 1 or dice(event, effect) < share


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value  # thrice as fast as min and max


def swept(start: float, semitones: float, event: Event, low: float, high: float) -> float:
    """`start`, moved by `semitones` for each earlier cut of the event's block."""
    if semitones:
        start *= 2 ** clamp(semitones * event.index / 12, -16, 16)
    return clamp(start, low, high)


def ring_out_seconds(lap_seconds: float, feedback: float) -> float:
    """How long a sound that goes round a loop takes to fall by 100 dB."""
    return lap_seconds * (1 + math.log(1e-5) / math.log(max(feedback, 1e-5)))
