"""The events that generators give and the engine plays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from bbcut.core.copying import Copyable
from bbcut.core.limits import MAX_PHRASE_BEATS
from bbcut.core.parameters import Parameter

SoundValue = float | bool | str | Fraction
Swing = tuple[tuple[float, float], ...]  # moments in a cut, as beats after its start: (if straight, as heard)

DRUMS = ("kick", "snare", "hat")
GENERAL_MIDI_NOTES = {"kick": 36, "snare": 38, "hat": 42}

_MOST_SWING_BEATS = 2 * MAX_PHRASE_BEATS


def _parse_swing(value: Iterable[tuple[float, float]]) -> Swing:
    pairs = tuple((float(straight), float(heard)) for straight, heard in value)
    for before, pair in zip(((0.0, 0.0), *pairs), pairs, strict=False):
        if not (before[0] < pair[0] <= _MOST_SWING_BEATS and before[1] <= pair[1] <= _MOST_SWING_BEATS):
            raise ValueError
    return pairs


# A cut's numbers: the default, the range that a procedure's value is moved into, and the range that a file may hold.
CUT_RANGES = {
    "gain": (1.0, (0.0, 4.0), (0, 64)),
    "pan": (0.0, (-1.0, 1.0), (-1, 1)),
    "pitch": (0.0, (-48.0, 48.0), (-48, 48)),
    "duty": (1.0, (0.01, 8.0), (0, 64)),
    "tape_stop": (0.0, (0.0, 1.0), (0, 64)),
    "stretch": (1.0, (1.0, 16.0), (1, 64)),
    "drive": (0.0, (0.0, 1.0), (0, 1)),
    "damping": (0.0, (0.0, 1.0), (0, 1)),
}
# The fields that event files and takes hold only where they differ from their defaults.
EVENT_PARAMETERS = {
    **{name: Parameter(name, default, *stored) for name, (default, _, stored) in CUT_RANGES.items()},
    **{name: Parameter(name, False) for name in ("reverse", "tied", "roll")},
    "index": Parameter("index", 0, 0, 1 << 20),
    "count": Parameter("count", 1, 1, 1 << 20),
    "take": Parameter("take", 0, 0, 1 << 40),
    "swing": Parameter("swing", (), parse=_parse_swing, form="a list of pairs of beats, each later than the last"),
}


def note_velocity(gain: float) -> int:
    """The MIDI velocity of a gain. General MIDI instruments square it."""
    return min(max(round(127 * gain**0.5), 1), 127)


@dataclass(slots=True)  # freezing would make each one four times as slow to build
class Event(Copyable):
    """One cut or drum hit, placed in time. The engine plays nothing else. Never change one: use `but`."""

    beat: Fraction  # when it sounds, swing included
    length: Fraction  # beats until the next cut; a drum hit rings on past it
    source: Fraction = Fraction(0)  # beats into the break, on its grid; the engine moves it to the real hit
    exact: bool = False  # `source` is already the place to read from, so do not move it
    tied: bool = False  # carries on from where the previous cut stopped reading, with no jump
    drum: str | None = None  # a one-shot from the kit instead of a cut
    gain: float = 1.0
    pan: float = 0.0  # -1 left to 1 right
    pitch: float = 0.0  # semitones, by resampling
    duty: float = 1.0  # sounding length over `length`
    reverse: bool = False
    tape_stop: float = 0.0  # above 0, the speed falls to nothing over this share of `length`
    stretch: float = 1.0  # above 1, the source is slowed by this factor in repeated grains, at its own pitch
    drive: float = 0.0  # 0 clean to 1 saturated
    damping: float = 0.0  # 0 open to 1 dull: a low-pass on this sound alone
    swing: Swing = ()  # its sixteenths and its end, if the grid is bent; `tighten` moves the hits there

    block: int = 0  # counts the blocks of the stream
    index: int = 0  # which cut of its block this is
    count: int = 1  # cuts in its block
    roll: bool = False
    phrase_start: Fraction = Fraction(0)  # the beat on which its phrase began
    phrase_length: Fraction = Fraction(4)

    # Filled in after the generator, by the layer that plays it.
    layer: int = 0
    source_seconds: float = 0.0  # where reading really starts, from the start of the loop
    leads_on: bool = False  # the next cut is tied to this one
    take: int = 0  # which of the drum's one-shots, modulo their number
    luck: int = 0  # seeds the effects' choices; the same for a whole block
    values: Mapping[str, SoundValue] = field(default_factory=dict)  # effect parameters drawn from patterns
