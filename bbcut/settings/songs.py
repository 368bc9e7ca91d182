"""A song: sections that follow one another, each a preset or kept bars with changes of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

from bbcut.core.parameters import Parameter
from bbcut.generators.values import Setting
from bbcut.settings.presets import Preset

FILL_STYLES = ("edit", "roll", "reverse", "stop", "gap")
NEW_SEED = "new"


class Ramp(NamedTuple):
    """A setting that moves from one value to another over its section, as written."""

    first: object
    last: object


class _Timed(Protocol):
    @property
    def beat(self) -> Fraction: ...


@dataclass(frozen=True)
class RampFunction:
    """A ramp as a layer's setting: it is given each cut, or the procedure's context."""

    parameter: Parameter
    first: float
    last: float
    start: float  # the beat at which it leaves `first`
    beats: float

    def __call__(self, now: _Timed) -> float:
        return self.at(float(now.beat))

    def at(self, beat: float) -> float:
        """It moves as a knob does, so a frequency goes by octaves."""
        along = min(max((beat - self.start) / self.beats, 0), 1)
        if self.parameter.logarithmic:
            return float(self.first * (self.last / self.first) ** along)
        return self.first + (self.last - self.first) * along


class Variation(NamedTuple):
    """`section` is the name of the one that asked for it, and seeds it."""

    amount: float
    section: str


@dataclass(frozen=True, kw_only=True)
class Section:
    """One part of a song, with all that it takes from the section that it is `like`."""

    name: str
    preset: Preset
    places: Mapping[str, str]  # where each key was written, for messages; "" is the section itself
    bars: int | None = None  # None is as long as its replay, or else the usual length
    replay: str | None = None
    breaks: tuple[int | str, ...] = ()  # numbers of the song's breaks, or files
    seed: int | str | None = None  # or NEW_SEED
    seed_name: str = ""  # with the song's seed, this makes one for a section that has none
    settings: Mapping[str, Setting] = field(default_factory=dict)  # these may be ramps
    variations: tuple[Variation, ...] = ()
    fill_beats: Fraction = Fraction(0)
    fill_style: str = FILL_STYLES[0]
    successors: Mapping[int | None, float] = field(default_factory=dict)  # weights by place; None is the end
    program: int | None = None

    def place(self, key: str = "") -> str:
        """The file and line of a key, or else of the section."""
        return self.places.get(key, self.places[""])


@dataclass(frozen=True, kw_only=True)
class Song:
    """A song file that has been read."""

    name: str
    path: str
    sections: tuple[Section, ...]
    breaks: tuple[str, ...] = ()
    seed: int | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)  # for every section that has the key
    places: Mapping[str, str] = field(default_factory=dict)
    description: str = ""

    @property
    def files(self) -> list[str]:
        """The text files that it is made from."""
        named = [path for section in self.sections for path in (section.preset.path, section.replay)]
        return list(dict.fromkeys(filter(None, [self.path, *named])))

    @property
    def programs(self) -> dict[int, int]:
        """The place of the section that each program number, counting from 1, is pinned to."""
        return {section.program: index for index, section in enumerate(self.sections) if section.program}

    @property
    def is_endless(self) -> bool:
        """Whether any section leads back, so that the song has no fixed length."""
        leads = ((index, other) for index, section in enumerate(self.sections) for other in section.successors)
        return any(other is not None and other <= index for index, other in leads)
