"""What a layer plays from: its break and its kit, made ready for one output rate and tempo."""

import copy
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bbcut.breaks.one_shots import main_stroke_frame
from bbcut.core.breaks import Break, Kit, Slice
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.ringing_hits import RingingHit
from bbcut.engine.samplers import Sampler, SamplerTable, sampler_of, to_twelve_bits
from bbcut.engine.tables import Samples, Table, resampled
from bbcut.engine.voice_parameters import NO_REPITCH_LIMIT

Values = Mapping[str, Any]  # by key, each of its parameter's type

CEILING = 10 ** (-0.3 / 20)

_SAME_PLACE_SECONDS = 1e-6
_LONGEST_HIT_SECONDS = 4
_FLAM_SECONDS = 0.045  # a loud stroke any later in a slice is a hit that the analysis missed
_MOST_TAILS = 128
_MOST_SAMPLERS = 2
_LONGEST_KEPT_SECONDS = 60  # a longer break is too large to keep spare copies of
_MOST_KEPT_TAPES = 4  # of one break

_tapes: WeakKeyDictionary[Break, dict[tuple[int, float], "Tape"]] = WeakKeyDictionary()


def _resample_loop(samples: Samples, frames: int) -> Samples:
    """A loop at a new length, with no seam where it joins."""
    ratio = frames / len(samples)
    margin = 1024 * math.ceil(max(1, 1 / ratio))
    # The start of a second lap is cleaner than the first lap's, which rises out of silence.
    fitted = resampled(np.pad(samples, ((0, 2 * margin), (0, 0)), mode="wrap"), ratio)
    redone = min(round(margin * ratio), frames)
    fitted[:redone] = fitted[frames : frames + redone]
    return fitted[:frames]


def _peak(samples: Samples) -> float:
    return float(max(samples.max(), -samples.min()))


def _make_room(kept: dict[Any, Any], most: int) -> None:
    for key in list(kept)[: max(len(kept) + 1 - most, 0)]:
        kept.pop(key, None)


class Tape:
    """A break for the engine. It holds a copy at the usual speed, so that most cuts need no interpolation."""

    is_fixed = True  # False in a subclass whose audio changes, so that nothing made from it may be kept

    def __init__(self, source: Break, rate: int, speed: float) -> None:
        self.seconds = source.seconds
        self.bpm = source.bpm
        self.speed = speed
        self.slices: tuple[Slice, ...] = source.slices
        self._beats = float(source.beats)
        self._starts = [piece.start_seconds for piece in source.slices]
        self._grid_beats = _grid_beats(source)
        self._played_beats = [float(piece.beat) + piece.deviation_beats for piece in source.slices]
        self._rate = rate
        self._recording = Table(source.samples)
        self._tables = [self._recording]
        self._flams: dict[int, float] = {}  # by slice
        self._tails: dict[tuple[Table, int], RingingHit] = {}
        self._sampled: dict[Sampler, Tape] = {}
        self.peak = _peak(source.samples)
        frames = max(round(source.seconds * rate / speed), 1)
        self.untouched = frames == len(source.samples) and self.peak <= 1
        if frames != len(source.samples) and frames < 4 * len(source.samples) + 60 * rate:
            fitted = _resample_loop(source.samples, frames)
            self._tables.append(Table(fitted))
            self.peak = max(self.peak, _peak(fitted))
        # Resampling uncovers peaks between the samples. Turning down once is cleaner than limiting every hit.
        self.gain = 1.0 if self.untouched or self.peak <= CEILING else CEILING / self.peak

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_tails": {}}  # they are quicker made again than sent to the sound process

    @property
    def nbytes(self) -> int:
        """The size of its audio."""
        return 8 * sum(table.frames for table in self._tables) + sum(tape.nbytes for tape in self._sampled.values())

    def table_for(self, speed: float) -> tuple[Table, float]:
        """The best table for playing at `speed` times the break's own, and the frames to step through it."""
        frames = self.seconds * self._rate / speed
        table, usual = self._tables[0], self._tables[-1]
        if abs(usual.frames - frames) <= 0.501:
            return usual, 1.0
        # A sampler transposes in its own way, so only its memory will do for another pitch.
        if table.sounds_as_stored and abs(math.log(usual.frames / frames)) < abs(math.log(table.frames / frames)):
            table = usual
        return table, 1.0 if abs(table.frames - frames) <= 0.501 else table.frames / frames

    def hits_after(self, seconds: float) -> Iterator[float]:
        """The start of every later slice, lap after lap. Nothing if the break has no slices."""
        lap, within = divmod(seconds, self.seconds)
        index = bisect_right(self._starts, within + _SAME_PLACE_SECONDS)
        while self._starts:
            laps, place = divmod(index, len(self._starts))
            yield (lap + laps) * self.seconds + self._starts[place]
            index += 1

    def grid_beat(self, seconds: float) -> float:
        """The beat that a place stands for, lap after lap: for the start of a hit, the one that it was aimed at."""
        if not (self.is_fixed and self._starts):
            return round(seconds * self.bpm / 15) / 4
        lap, within = divmod(seconds, self.seconds)
        index = max(bisect_right(self._starts, within + _SAME_PLACE_SECONDS) - 1, 0)
        since_hit = within - self._starts[index]
        if abs(since_hit) <= _SAME_PLACE_SECONDS:
            return lap * self._beats + self._grid_beats[index]
        return lap * self._beats + self._played_beats[index] + since_hit * self.bpm / 60

    def flam_seconds(self, seconds: float) -> float:
        """If a slice starts at this place with a soft stroke, how long after it the main one comes."""
        if not (self.is_fixed and self._starts):
            return 0.0
        within = (seconds + _SAME_PLACE_SECONDS) % self.seconds
        index = bisect_right(self._starts, within) - 1
        if abs(within - self._starts[index]) > 2 * _SAME_PLACE_SECONDS:
            return 0.0
        if index not in self._flams:
            start, rate = self._starts[index], round(self._recording.frames / self.seconds)
            length = min(self.slices[index].end_seconds - start, _FLAM_SECONDS)
            sound = self._recording.run(round(start * rate), int(length * rate))
            self._flams[index] = main_stroke_frame(sound, rate) / rate
        return self._flams[index]

    def rung_out(self, table: Table, next_hit: float) -> RingingHit | None:
        """A copy, with a tail, of the hit that ends at `next_hit`."""
        if not self.is_fixed:
            return None
        index = bisect_right(self._starts, (next_hit + _SAME_PLACE_SECONDS) % self.seconds) - 1
        if (table, index) not in self._tails:
            end = self._starts[index]
            start = self._starts[index - 1] - (self.seconds if index == 0 else 0)
            if end - start > _LONGEST_HIT_SECONDS:
                return None
            rate = table.frames / self.seconds
            _make_room(self._tails, _MOST_TAILS)
            self._tails[table, index] = RingingHit(table, start * rate, end * rate, rate)
        return self._tails[table, index]

    def through(self, sampler: Sampler | None) -> "Tape":
        """The break as a sampler plays it."""
        if not (sampler and self.is_fixed):
            return self
        if sampler not in self._sampled:
            original = self._recording.run(0, self._recording.frames)
            stored = _resample_loop(original, max(round(self.seconds * sampler.hertz), 1))
            memory = SamplerTable(to_twelve_bits(stored), sampler, self._rate)
            tape = copy.copy(self)
            tape._tables, tape._tails, tape._sampled = [memory], {}, {}
            frames = max(round(self.seconds * self._rate / self.speed), 1)
            if frames < _LONGEST_KEPT_SECONDS * self._rate:
                step = memory.frames / frames
                tape._tables.append(Table(memory.interpolate(np.arange(frames, dtype=np.float64) * step, step, 0)))
            _make_room(self._sampled, _MOST_SAMPLERS)
            self._sampled[sampler] = tape
        return self._sampled[sampler]


def _grid_beats(source: Break) -> list[float]:
    """Where each slice belongs. The strokes of a flam share a grid point, and stay as far apart as they were."""
    firsts = {piece.beat: piece.start_seconds for piece in reversed(source.slices)}
    return [float(piece.beat) + (piece.start_seconds - firsts[piece.beat]) * source.bpm / 60 for piece in source.slices]


def repitch_speed(wanted: float, values: Values) -> float:
    """How fast a layer reads its break when the tempo calls for `wanted` times its own. Respacing does the rest."""
    if values["mode"] != "repitch":
        return 1.0
    if values["max_repitch"] >= NO_REPITCH_LIMIT:
        return wanted
    most: float = 2 ** (values["max_repitch"] / 12)
    return min(max(wanted, 1 / most), most)


def sampler_in(values: Values) -> Sampler | None:
    """The machine that a layer's settings call for."""
    return None if values["sampler"] == "none" else sampler_of(values["sampler"], values["sampler_rate"])


_kits: WeakKeyDictionary[Kit, dict[int, dict[str, tuple[Table, ...]]]] = WeakKeyDictionary()


def kit_tables(kit: Kit, rate: int) -> dict[str, tuple[Table, ...]]:
    """Each drum's one-shots at the output's rate."""
    by_rate = _kits.setdefault(kit, {})
    if rate not in by_rate:
        tables = {}
        for drum, shots in kit.shots.items():
            sounds = [
                shot.samples if shot.rate == rate else resampled(shot.samples, rate / shot.rate) for shot in shots
            ]
            tables[drum] = tuple(map(Table.one_shot, sounds))
        by_rate[rate] = tables
    return by_rate[rate]


@dataclass
class LayerSound:
    """All that the engine knows of a layer."""

    tape: Tape
    values: dict[str, Any]  # the layer's and its effects' settings; those left out are at their defaults
    kit: Mapping[str, tuple[Table, ...]] = field(default_factory=dict)
    is_version_1: bool = False  # for takes of that version: gaps mirror the tail, and drums' pitches are not rounded


def layer_sounds(layers: Iterable[tuple[Break, Values, Kit | None]], rate: int, bpm: float) -> list[LayerSound]:
    """A sound for each (break, settings, kit). Layers that play one break at one speed share its tape."""
    long_tapes: dict[Break, dict[tuple[int, float], Tape]] = {}
    sounds = []
    for source, given, kit in layers:
        values = DEFAULTS | dict(given)
        speed = repitch_speed(bpm / (source.bpm * values["misstate"]), values) * 2 ** (values["pitch.shift"] / 12)
        tapes = (_tapes if source.seconds <= _LONGEST_KEPT_SECONDS else long_tapes).setdefault(source, {})
        tape = tapes.pop((rate, speed), None) or Tape(source, rate, speed)
        _make_room(tapes, _MOST_KEPT_TAPES)
        tapes[rate, speed] = tape
        if not kit:
            tape.through(sampler_in(values))  # now, and not at the first cut
        sounds.append(LayerSound(tape, dict(given), kit_tables(kit, rate) if kit else {}))
    return sounds
