"""An arrangement as samplers and DAWs think of it: sounds, and clips of them on tracks."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from bbcut.files.audio import Samples


@dataclass(frozen=True, eq=False, kw_only=True)
class Sound:
    """One audio file to be. Its samples are kept on disk, since a song may have thousands."""

    name: str  # what it is, such as "snare" or "slice-07"; others may share it
    rate: int
    frames: int
    peak: float
    load: Callable[[], Samples]
    is_break: bool = False  # a whole break, and not one baked cut

    @property
    def seconds(self) -> float:
        return self.frames / self.rate


@dataclass(frozen=True, slots=True, kw_only=True)
class Clip:
    name: str
    beat: Fraction
    beats: Fraction  # the cut's length; a drum or an echo may ring on past it
    seconds: float  # that it sounds for
    sound: Sound
    offset_seconds: float = 0.0  # into the sound
    speed: float = 1.0  # by resampling, so the pitch goes with it
    gain: float = 1.0
    fade_in_seconds: float = 0.0
    fade_out_seconds: float = 0.0


@dataclass(frozen=True)
class Layer:
    """A layer's clips in order, in rows: one for each drum, and one called "" for cuts."""

    name: str
    rows: dict[str, list[Clip]] = field(default_factory=dict)


class TempoMap:
    """Between beats and seconds, given (beat, bpm) for beat 0 and for each change."""

    def __init__(self, tempos: Sequence[tuple[float, float]]) -> None:
        self.changes = tempos
        self._beats, self._seconds = [beat for beat, _ in tempos], [0.0]
        for (beat, bpm), following in zip(tempos, self._beats[1:], strict=False):
            self._seconds.append(self._seconds[-1] + (following - beat) * 60 / bpm)

    def bpm_at(self, beat: Fraction | float) -> float:
        return self.changes[self._place(self._beats, float(beat))][1]

    def seconds_at(self, beat: Fraction | float) -> float:
        place = self._place(self._beats, float(beat))
        return self._seconds[place] + (float(beat) - self._beats[place]) * 60 / self.changes[place][1]

    def beat_at(self, seconds: float) -> float:
        place = self._place(self._seconds, seconds)
        return self._beats[place] + (seconds - self._seconds[place]) * self.changes[place][1] / 60

    def changes_within(self, first_beat: float, last_beat: float) -> Sequence[tuple[float, float]]:
        """Those after the one beat, up to the other."""
        return self.changes[bisect_right(self._beats, first_beat) : bisect_right(self._beats, last_beat)]

    @staticmethod
    def _place(starts: Sequence[float], value: float) -> int:
        return max(bisect_right(starts, value) - 1, 0)


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    name: str
    rate: int
    beats: Fraction
    tempo: TempoMap
    signatures: Sequence[tuple[Fraction, int, int]]  # (beat, n, d)
    markers: Sequence[tuple[Fraction, str]]
    layers: Sequence[Layer]

    def rows(self) -> Iterator[tuple[Layer, str, list[Clip]]]:
        for layer in self.layers:
            for row, clips in layer.rows.items():
                yield layer, row, clips
