"""What a layer plays from: its break and its kit, made ready for one output rate and tempo."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bbcut.core.breaks import Break, Kit, Slice
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.tables import Samples, Table

CEILING = 10 ** (-0.3 / 20)


def _resample(samples: Samples, ratio: float) -> Samples:
    import soxr

    return soxr.resample(samples, 1, ratio)


def _resample_loop(samples: Samples, frames: int) -> Samples:
    """A loop at a new length, with no seam where it joins."""
    ratio = frames / len(samples)
    margin = 1024 * math.ceil(max(1, 1 / ratio))
    # The start of a second lap is cleaner than the first lap's, which rises out of silence.
    resampled = _resample(np.pad(samples, ((0, 2 * margin), (0, 0)), mode="wrap"), ratio)
    redone = min(round(margin * ratio), frames)
    resampled[:redone] = resampled[frames : frames + redone]
    return resampled[:frames]


def _peak(samples: Samples) -> float:
    return float(max(samples.max(), -samples.min()))


class Tape:
    """A break for the engine. It holds a copy at the usual speed, so that most cuts need no interpolation."""

    def __init__(self, source: Break, rate: int, speed: float) -> None:
        self.seconds = source.seconds
        self.bpm = source.bpm
        self.speed = speed
        self.slices: tuple[Slice, ...] = source.slices
        self._starts = [piece.start_seconds for piece in source.slices]
        self._rate = rate
        self._tables = [Table(source.samples)]
        self.peak = _peak(source.samples)
        frames = max(round(source.seconds * rate / speed), 1)
        self.untouched = frames == len(source.samples) and self.peak <= 1
        if frames != len(source.samples) and frames < 4 * len(source.samples) + 60 * rate:
            fitted = _resample_loop(source.samples, frames)
            self._tables.append(Table(fitted))
            self.peak = max(self.peak, _peak(fitted))
        # Resampling uncovers peaks between the samples. Turning down once is cleaner than limiting every hit.
        self.gain = 1.0 if self.untouched or self.peak <= CEILING else CEILING / self.peak

    @property
    def nbytes(self) -> int:
        return 8 * sum(table.frames for table in self._tables)

    def table_for(self, speed: float) -> tuple[Table, float]:
        """The best table for playing at `speed` times the break's own, and the frames to step through it."""
        frames = self.seconds * self._rate / speed
        table = min(self._tables, key=lambda table: abs(math.log(table.frames / frames)))
        return table, 1.0 if abs(table.frames - frames) <= 0.501 else table.frames / frames

    def hits_after(self, seconds: float) -> Iterator[float]:
        """The start of every later slice, lap after lap. Nothing if the break has no slices."""
        lap, within = divmod(seconds, self.seconds)
        index = bisect_right(self._starts, within + 1e-6)
        while self._starts:
            laps, place = divmod(index, len(self._starts))
            yield (lap + laps) * self.seconds + self._starts[place]
            index += 1


def kit_tables(kit: Kit, rate: int) -> dict[str, tuple[Table, ...]]:
    return {
        drum: tuple(
            Table.one_shot(shot.samples if shot.rate == rate else _resample(shot.samples, rate / shot.rate))
            for shot in shots
        )
        for drum, shots in kit.shots.items()
    }


@dataclass
class LayerSound:
    """All that the engine knows of a layer."""

    tape: Tape
    values: dict[str, Any]  # the layer's and its effects' settings; those left out are at their defaults
    kit: Mapping[str, tuple[Table, ...]] = field(default_factory=dict)


def layer_sounds(
    layers: Iterable[tuple[Break, Mapping[str, Any], Kit | None]], rate: int, bpm: float
) -> list[LayerSound]:
    """A sound for each (break, settings, kit). Layers that play one break at one speed share its tape."""
    tapes: dict[tuple[Break, float], Tape] = {}
    sounds = []
    for source, given, kit in layers:
        values = DEFAULTS | dict(given)
        speed = bpm / (source.bpm * values["misstate"]) if values["mode"] == "repitch" else 1
        speed *= 2 ** (values["pitch.shift"] / 12)
        if (source, speed) not in tapes:
            tapes[source, speed] = Tape(source, rate, speed)
        sounds.append(LayerSound(tapes[source, speed], dict(given), kit_tables(kit, rate) if kit else {}))
    return sounds
