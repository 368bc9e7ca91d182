"""The engine turns cues into blocks of sound. A render and a performance differ only in who asks for the blocks."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.core.events import Event
from bbcut.core.limits import MAX_LAYERS
from bbcut.engine.clock import Clock
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.graph import Graph
from bbcut.engine.lane import Lane
from bbcut.engine.limiter import Limiter
from bbcut.engine.parameters import effect_of
from bbcut.engine.ramps import fade_frames, rise
from bbcut.engine.sounds import CEILING, LayerSound
from bbcut.engine.tables import Samples, prepare_kernels
from bbcut.engine.voices import VoicePool


@dataclass(frozen=True)
class Setup:
    """The layers that play from `beat` on."""

    beat: Fraction
    layers: Sequence[LayerSound]
    volume_db: float = 0.0

    @property
    def needs_graph(self) -> bool:
        """False if pyo would hand the sound back unchanged."""
        first = self.layers[0].values
        faded = self.volume_db or first.get("level") or first.get("mute")
        return bool(len(self.layers) > 1 or faded or any(effect_of(key) in SIGNAL_EFFECTS for key in first))

    @property
    def ceiling(self) -> float:
        """A little under full scale, except that a break played as it is may keep its own peaks."""
        first = self.layers[0]
        as_it_is = not (self.needs_graph or first.kit or any("." in key for key in first.values))
        return max(CEILING, first.tape.peak) if as_it_is and first.tape.untouched else CEILING


class Choke(NamedTuple):
    """Ends a layer's cuts early."""

    beat: float
    layer: int


Cue = Event | Setup | Choke
Feed = Callable[[float], Iterable[Cue]]  # gives, in order, the cues before a beat that it has not given yet


class Engine:
    def __init__(self, rate: int, block_frames: int, bpm: float, graph: Graph | None, *, live: bool = False) -> None:
        self.block_frames = block_frames
        self.clock = Clock(rate, bpm)
        self.fade = fade_frames(rate)
        self.frame = 0  # the next to be made; it leaves the limiter `delay_frames` later
        self.lanes = [Lane(self.clock, block_frames, live=live) for _ in (graph.strips if graph else range(1))]
        self._graph = graph
        self._limiter = Limiter(rate, graph.channels if graph else 2)
        self.delay_frames = self._limiter.delay_frames
        self.tempos: deque[tuple[float, float]] = deque()  # (beat, bpm) changes to come, in order
        self._end_frame: int | None = None
        self._fades_at_end = True
        self._has_effects = False

    @classmethod
    def for_live(cls, rate: int, block_frames: int, bpm: float) -> "Engine":
        """An engine with pads and room for any preset, which builds nothing more once it is playing."""
        prepare_kernels()
        return cls(rate, block_frames, bpm, Graph(rate, block_frames, MAX_LAYERS, stems=False), live=True)

    def set_clock(self, beat: float, bpm: float) -> None:
        """The next frame is at `beat`, and the tempo is `bpm`."""
        ratio = bpm / self.clock.bpm
        self.clock.set(self.frame, beat, bpm)
        self._clock_changed(self.frame, ratio)

    def load(self, setup: Setup, frame: int) -> None:
        for index, lane in enumerate(self.lanes):
            lane.load(setup.layers[index] if index < len(setup.layers) else None, setup.volume_db, frame)
        self._limiter.ceiling = setup.ceiling
        self._has_effects = setup.needs_graph

    def end_at(self, frame: int) -> None:
        """Fade out just before `frame`, which must be at least a fade away, and be silent after it."""
        self._end_frame = frame

    def process(self, feed: Feed) -> Samples:
        """The next block. Channels after the first two are stems."""
        first, last = self.frame, self.frame + self.block_frames
        lanes = [lane for lane in self.lanes if lane.used]
        for lane in lanes:
            lane.block.fill(0)
        done = first
        while done < last:
            stop = min(last, max(self.clock.frame_at(self.tempos[0][0]), done)) if self.tempos else last
            if self._end_frame is not None and done < self._end_frame - self.fade < stop:
                stop = self._end_frame - self.fade
            if self._end_frame is not None and done == self._end_frame - self.fade:
                self._fades_at_end = not self._runs_to_the_loops_end(self._end_frame)
            for cue in feed(self.clock.beat_at(stop + self.fade + 1)):
                self._take(cue, done)
                lanes = [lane for lane in self.lanes if lane.used] if isinstance(cue, Setup) else lanes
            for lane in lanes:
                lane.pool.mix_into(lane.block, first, done, stop)
            done = stop
            if self.tempos and self.clock.frame_at(self.tempos[0][0]) <= done < last:
                ratio = self.tempos[0][1] / self.clock.bpm
                self.clock.change_tempo(*self.tempos.popleft())
                self._clock_changed(done, ratio)
        self.frame = last
        return self._limiter.process(self._ended(self._through_graph(first), first))

    def drop_voices(self) -> None:
        for lane in self.lanes:
            lane.pool = VoicePool(self.clock)
            if lane.pad_effects:
                lane.pad_effects.pool = VoicePool(self.clock)

    def close(self) -> None:
        if self._graph:
            self._graph.close()
            self._graph = None

    def _take(self, cue: Cue, now: int) -> None:
        if isinstance(cue, Event):
            self.lanes[cue.layer].play(cue, now)
            return
        frame = max(self.clock.frame_at(float(cue.beat)), now and now + self.fade)  # a late one still needs its fade
        if isinstance(cue, Choke):
            self.lanes[cue.layer].pool.release(frame)
        else:
            self.load(cue, frame)

    def _clock_changed(self, frame: int, ratio: float) -> None:
        for lane in self.lanes:
            if lane.used:
                lane.pool.clock_changed(frame, ratio)
                if lane.pad_effects:
                    lane.pad_effects.pool.clock_changed(frame, ratio)

    def _through_graph(self, first: int) -> Samples:
        if not self._graph:
            return self.lanes[0].block
        for lane, strip in zip(self.lanes, self._graph.strips, strict=True):
            if lane.used:
                lane.feed(strip, first)
        return self._graph.process()

    def _runs_to_the_loops_end(self, end: int) -> bool:
        """The break's own last frames lead back to its first, and are better left alone than faded."""
        voices = [voice for lane in self.lanes for voice in lane.pool.voices]
        if len(voices) != 1 or self._has_effects or not (voices[0].end >= end - 1 and voices[0].is_near(end, 0)):
            return False
        self.lanes[0].pool.release(end)
        voices[0].run_on()
        return True

    def _ended(self, block: Samples, first: int) -> Samples:
        if self._end_frame is None or first + len(block) <= self._end_frame - self.fade:
            return block
        along = np.arange(first, first + len(block)) - (self._end_frame - self.fade)
        fall = 1 - rise(self.fade) * self._fades_at_end
        return block * np.concatenate(([1], fall, [0]), dtype=np.float32).take(along + 1, mode="clip")[:, None]
