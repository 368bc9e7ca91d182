"""What a user can say about a source, declared once for the commands' flags and for `load_break`."""

from dataclasses import dataclass, fields

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.parameters import Parameter
from bbcut.core.signatures import Signature, parse_signature, signature_text

MAX_SOURCE_BARS = 2_000  # the longest source at the highest tempo

SOURCE_PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("bpm", 120.0, MIN_BPM, MAX_BPM, help="the source's tempo, believed even if it is wrong"),
        Parameter("bars", 1.0, 0.25, MAX_SOURCE_BARS, help="how many bars the whole source is"),
        Parameter("beats_per_bar", 4, 1, 32, help="beats in a bar of the source: 3 is the metre 3/4"),
        Parameter(
            "metre",
            "4/4",
            parse=lambda value: signature_text(parse_signature(value)),
            form="a time signature such as 3/4 or 7/8",
            help="the source's time signature",
        ),
        Parameter("first_bar", 1, 1, MAX_SOURCE_BARS, help="the first bar to use, counting from 1"),
        Parameter("bar_count", 1, 1, MAX_SOURCE_BARS, help="how many bars to use"),
        Parameter("sensitivity", 0.5, 0, 1, help="0 finds only the main hits, 1 the faintest ghost notes"),
        Parameter("min_slice_seconds", 0.03, 0.01, 2, unit="seconds", help="the shortest slice"),
    )
}


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """The keywords of `load_break`. They are checked here, before anything is decoded."""

    bpm: float | None = None
    bars: float | None = None
    beats_per_bar: int | None = None
    metre: str | None = None
    first_bar: int | None = None
    bar_count: int | None = None
    sensitivity: float | None = None
    min_slice_seconds: float = 0.03
    markers: bool = True  # honour a file's markers and sampler loop
    onset_method: str | None = None  # None is the analysis's own default
    downbeat_method: str | None = None
    drum_method: str | None = None

    def __post_init__(self) -> None:
        for name, parameter in SOURCE_PARAMETERS.items():
            value = getattr(self, name)
            try:
                checked = getattr(SourceOptions, name) if value is None else parameter.check(value)
            except BBCutError as error:
                raise BBCutError(f"The source's {error}") from None
            object.__setattr__(self, name, checked)
        if self.bpm is not None and self.bars is not None:
            raise BBCutError("The source's tempo and its number of bars each decide the other; give only one.")
        if self.beats_per_bar is not None and self.metre is not None:
            raise BBCutError("The source's metre and its beats per bar say the same thing; give only one.")

    @property
    def signature(self) -> Signature | None:
        """The metre, if one was given in either way."""
        if self.beats_per_bar:
            return self.beats_per_bar, 4
        return parse_signature(self.metre) if self.metre else None

    @property
    def methods(self) -> tuple[str, str, str]:
        """For onsets, downbeats and drums."""
        return self.onset_method or "network", self.downbeat_method or "network", self.drum_method or "network"

    @property
    def keywords(self) -> dict[str, float | bool | str]:
        """Those that are not at their defaults."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value != getattr(SourceOptions, name)}
