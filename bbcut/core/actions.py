"""What a performer does, whether by controller, keyboard, OSC or Python.

An action is one row of `ACTIONS`, and a method `on_<name>` of the class that the row says answers it.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.limits import MAX_LAYERS
from bbcut.core.parameters import Parameter, plain_name

KEPT_PADS = 8
KEEP_BARS = (1, 2, 4, 8)
_MAX_NAME_LENGTH = 255

Value = bool | int | float | Fraction | str


class Set(NamedTuple):
    """A parameter takes a value. `layer` is None for the tempo and the volume."""

    layer: str | None
    key: str
    value: Value
    driven: bool = False  # a pattern or function has taken it over, and `value` only stands in


class Pad(NamedTuple):
    """An action is asked for or, at velocity 0, let go."""

    action: str
    value: Value | None = None
    velocity: float = 1.0

    def __str__(self) -> str:
        return self.action if self.value is None else f"{self.action} {self.value}"


@dataclass(frozen=True)
class Action:
    """Something that a key, a pad or a message can do."""

    name: str
    answered_by: Literal["pads", "sequencer", "client", "clock"]  # HeldPads, Sequencer, PadRequests, ClockSource
    help: str  # short enough for a column of the screen
    value: Parameter | None = None
    _: KW_ONLY
    keys: Mapping[str, Value | None] = field(default_factory=dict)  # the value that each key gives
    words: tuple[str, ...] = ()  # that may stand for the value
    takes_names: bool = False  # so may any name, which is looked up only among what is on offer
    is_numbered: bool = False  # a run of pads may count its value upwards
    is_quantised: bool = False  # it changes the music from the next beat, bar or phrase
    is_step: bool = False  # its value is a step through a list

    @property
    def is_held(self) -> bool:
        """Whether it lasts until it is let go."""
        return self.answered_by == "pads"


def _step(what: str, *, by_name: bool = False) -> Parameter:
    form = "1 for the next or -1 for the previous" + ", or a name" * by_name
    return Parameter(f"The step through the {what}", 1, -1, 1, form=form)


def _keep_bars(value: object) -> int:
    bars = float(str(value))
    if bars not in (0, *KEEP_BARS):
        raise ValueError
    return round(bars)


_ROWS = (
    Action("play", "sequencer", "play from the top, or stop", keys={"space": None}),
    Action(
        "slice",
        "pads",
        "kick, snare, hat",
        Parameter("A slice", 1, 1, 100_000, form="its number from 1, or kick, snare or hat"),
        keys=dict(zip("asd", DRUMS, strict=True)),
        words=DRUMS,
        is_numbered=True,
    ),
    Action(
        "roll",
        "pads",
        "roll: 1/2 1/4 1/6 1/8 beat",
        Parameter("A roll's length", Fraction(1, 4), 1 / 32, 4, unit="beats"),
        keys={"h": Fraction(1, 2), "j": Fraction(1, 4), "k": Fraction(1, 6), "l": Fraction(1, 8)},
    ),
    Action("reverse", "pads", "play backwards", keys={"u": None}),
    Action("tape_stop", "pads", "stop the tape", keys={"i": None}),
    Action("fill", "pads", "play a fill", keys={"o": None}),
    Action("freeze", "pads", "loop the last phrase", keys={"f": None}),
    Action("panic", "sequencer", "let go of every pad", keys={"escape": None}),
    Action(
        "mute",
        "sequencer",
        "mute or unmute a layer",
        Parameter("The layer to mute", 1, 1, MAX_LAYERS),
        keys={str(number): number for number in range(1, MAX_LAYERS + 1)},
        is_numbered=True,
    ),
    Action("reseed", "client", "a new seed", keys={"r": None}, is_quantised=True),
    Action(
        "seed", "client", "earlier, later seed", _step("seeds"), keys={"<": -1, ">": 1}, is_quantised=True, is_step=True
    ),
    Action(
        "preset",
        "client",
        "next, previous preset",
        _step("presets", by_name=True),
        keys={"p": 1, "P": -1},
        takes_names=True,
        is_quantised=True,
        is_step=True,
    ),
    Action(
        "break",
        "client",
        "next, previous break",
        _step("breaks", by_name=True),
        keys={"g": 1, "G": -1},
        takes_names=True,
        is_quantised=True,
        is_step=True,
    ),
    Action(
        "procedure",
        "client",
        "a script's next procedure",
        _step("procedures", by_name=True),
        keys={"\\": 1},
        takes_names=True,
        is_quantised=True,
        is_step=True,
    ),
    Action(
        "keep",
        "client",
        "keep the last bars",
        Parameter("The bars to keep", 0, parse=_keep_bars, form="1, 2, 4 or 8, or 0 for the length that is chosen"),
        keys={"y": 0},
    ),
    Action("keep_length", "client", "keep 1, 2, 4 or 8 bars", keys={"Y": None}),
    Action(
        "kept",
        "client",
        "kept bars: latest, by pad",
        Parameter("The kept bars", 0, 0, KEPT_PADS, form=f"their pad from 1 to {KEPT_PADS}, or 0 for the latest"),
        keys={"0": 0, **{f"f{slot}": slot for slot in range(1, KEPT_PADS + 1)}},
        is_quantised=True,
        is_numbered=True,
    ),
    Action(
        "vary", "client", "vary what is looping", Parameter("The amount", 0.3, 0, 1), keys={".": 0.3}, is_quantised=True
    ),
    Action("back", "client", "go back to what was before", keys={"/": None}, is_quantised=True),
    Action(
        "section",
        "client",
        "launch a song's section",
        Parameter("A section", 1, 1, 100_000, form="its number from 1, or its name"),
        takes_names=True,
        is_numbered=True,
        is_quantised=True,
    ),
    Action(
        "skip",
        "client",
        "next, previous section",
        _step("sections"),
        keys={"'": 1, '"': -1},
        is_quantised=True,
        is_step=True,
    ),
    Action("hold", "client", "hold a section, or go on", keys={";": None}),
    Action(
        "program",
        "client",
        "as a MIDI program change",
        Parameter("The program", 0, 0, 127),
        is_numbered=True,
        is_quantised=True,
    ),
    Action("tap", "client", "tap the tempo", keys={"t": None}),
    Action(
        "nudge",
        "client",
        "tempo down, up",
        Parameter("The change of tempo", 1, -20, 20, unit="bpm"),
        keys={"-": -1, "+": 1, "=": 1},
    ),
    Action(
        "recount",
        "client",
        "halve, double a heard tempo",
        Parameter("The factor for the tempo", Fraction(2), 0.5, 2),
        keys={"[": Fraction(1, 2), "]": Fraction(2)},
    ),
    Action("quantise", "client", "changes: beat, bar, phrase", keys={"w": None}),
    Action("grab", "client", "grab the input as a break", keys={"`": None}),
    Action("link", "clock", "Link on or off", keys={"9": None}),
)
ACTIONS = {action.name: action for action in _ROWS}


def checked_pad(action: object, value: object = None) -> Pad:
    """A pad from a user's words, with the action's usual value if none is given."""
    name = plain_name(str(action))
    if name not in ACTIONS:
        raise BBCutError(f"There is no action {brief(action)}; {suggest(name, ACTIONS)}")
    row = ACTIONS[name]
    if value is None:
        return Pad(name, row.value.default if row.value else None)
    if plain_name(str(value)) in row.words:
        return Pad(name, plain_name(str(value)))
    if row.takes_names and isinstance(value, str) and not _is_number(value) and 0 < len(value) <= _MAX_NAME_LENGTH:
        return Pad(name, value)
    if row.value is None:
        raise BBCutError(f"The action {name} takes no value; remove {brief(value)}.")
    return Pad(name, row.value.check(value))


def _is_number(text: str) -> bool:
    return text.strip().lstrip("+-").isdecimal()
