"""The engine turns cues into blocks of sound. A render and a performance differ only in who asks for the blocks."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.limits import MAX_LAYERS
from bbcut.engine.clock import Clock
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.graph import Treated
from bbcut.engine.lane import Lane
from bbcut.engine.mixer import Mixer
from bbcut.engine.parameters import effect_of
from bbcut.engine.pyo_nodes import check_effects
from bbcut.engine.ramps import fade_frames, rise
from bbcut.engine.sounds import CEILING, LayerSound
from bbcut.engine.tables import Samples, prepare_kernels
from bbcut.engine.voices import VoicePool

_CHANGE_A_BREAK = ("match", "sampler", "tighten")  # layer keys after which it is no longer as it was
_RENDER_BLOCK_FRAMES = 32768  # long enough to hide Python, and short enough for the processor's cache
_BLOCKS_IN_EFFECTS = 4  # in a render, so that each effect's thread has the next block waiting


@dataclass(frozen=True)
class Setup:
    """The layers that play from `beat` on."""

    beat: Fraction
    layers: Sequence[LayerSound]
    volume_db: float = 0.0

    @property
    def is_plain(self) -> bool:
        """Whether it is one layer at full level, with no signal effect."""
        if len(self.layers) != 1 or self.volume_db:
            return False
        values = self.layers[0].values
        return not (
            values.get("level") or values.get("mute") or any(effect_of(key) in SIGNAL_EFFECTS for key in values)
        )

    @property
    def ceiling(self) -> float:
        """A little under full scale, except that a break played as it is may keep its own peaks."""
        if not self.is_plain:
            return CEILING
        first = self.layers[0]
        as_it_is = not (first.kit or any("." in key or key in _CHANGE_A_BREAK for key in first.values))
        return max(CEILING, first.tape.peak) if as_it_is and first.tape.untouched else CEILING


class Choke(NamedTuple):
    """Ends a layer's cuts early."""

    beat: float
    layer: int


Cue = Event | Setup | Choke
Feed = Callable[[float], Iterable[Cue]]  # gives, in order, the cues before a beat that it has not given yet


class Engine:
    """Make one with `for_live` or `for_render`.

    Its blocks have `channels`, followed by a pair for each of the first `stems` layers.
    """

    def __init__(self, rate: int, block_frames: int, bpm: float, channels: int, stems: int, *, live: bool) -> None:
        self.block_frames = block_frames
        self.clock = Clock(rate, bpm)
        self.fade = fade_frames(rate)
        self.frame = 0  # the next to be made; it comes out `delay_frames` later
        self.lanes: list[Lane] = []
        self.tempos: deque[tuple[float, float]] = deque()  # (beat, bpm) changes to come, in order
        self.notices: list[str] = []  # for the performer; whoever shows them clears them
        self.dry: Samples | None = None  # a live input's next block, for the first two channels
        self._channels = channels
        self._mixer = Mixer(rate, block_frames, channels, stems)
        self._in_effects: deque[list[tuple[int, Treated]]] = deque()  # for each block, by lane
        self._end_frame: int | None = None
        self._fades_at_end = True
        self._is_plain = True
        self._without_pyo = ""  # why, until the performer has been told

    @classmethod
    def for_live(cls, rate: int, block_frames: int, bpm: float, channels: int = 2, stems: int = 0) -> "Engine":
        """An engine with pads and room for any preset. Without pyo it plays on dry, and says so in `notices`."""
        prepare_kernels()
        engine = cls(rate, block_frames, bpm, channels, stems, live=True)
        try:
            check_effects(SIGNAL_EFFECTS)
        except BBCutError as error:
            engine._without_pyo = str(error)
        for _ in range(MAX_LAYERS):
            engine.lanes.append(Lane(engine.clock, block_frames, channels, live=True, effects=not engine._without_pyo))
        return engine

    @classmethod
    def for_render(
        cls, rate: int, bpm: float, *, channels: int = 2, stems: int = 0, block_frames: int | None = None
    ) -> "Engine":
        """An engine that makes lanes and effects as its setups need them, and loads pyo only then."""
        return cls(rate, block_frames or _RENDER_BLOCK_FRAMES, bpm, channels, stems, live=False)

    @property
    def delay_frames(self) -> int:
        """How far `frame` is ahead of what has come out. It changes only in a render whose effects have threads."""
        return self._mixer.delay_frames + len(self._in_effects) * self.block_frames

    def set_clock(self, beat: float, bpm: float) -> None:
        """The next frame is at `beat`, and the tempo is `bpm`."""
        ratio = bpm / self.clock.bpm
        self.clock.set(self.frame, beat, bpm)
        self._clock_changed(self.frame, ratio)

    def load(self, setup: Setup, frame: int) -> None:
        """Play these layers from `frame` on."""
        while len(self.lanes) < len(setup.layers):
            self.lanes.append(Lane(self.clock, self.block_frames, self._channels, live=False))
        for index, lane in enumerate(self.lanes):
            lane.load(setup.layers[index] if index < len(setup.layers) else None, setup.volume_db, frame)
        self._mixer.set_ceiling(frame, setup.ceiling)
        self._is_plain = setup.is_plain

    def end_at(self, frame: int) -> None:
        """Fade out just before `frame`, which must be at least a fade away, and be silent after it."""
        self._end_frame = frame

    def process(self, feed: Feed) -> Samples:
        """The next block. It is empty while the first few are still on their way through the effects' threads."""
        is_all_made = self._end_frame is not None and self.frame >= self._end_frame + self._mixer.delay_frames
        if not (is_all_made and self._in_effects):
            self._begin_block(feed)
            if len(self._in_effects) <= _BLOCKS_IN_EFFECTS and any(lane.graph.threads for lane in self.lanes):
                return self._mixer.no_frames()
        first = self.frame - len(self._in_effects) * self.block_frames
        for index, sound in self._in_effects.popleft():
            self.lanes[index].fader.advance(first)
            self._mixer.add(index, sound.finished(), self.lanes[index].fader)
        if self.dry is not None:
            self._mixer.add_to_mix(self.dry)
        return self._mixer.finish_block(first, self._ending(first))

    def drop_voices(self) -> None:
        for lane in self.lanes:
            lane.pool = VoicePool(self.clock)
            if lane.pad_effects:
                lane.pad_effects.pool = VoicePool(self.clock)

    def close(self) -> None:
        for lane in self.lanes:
            lane.graph.close()

    def _begin_block(self, feed: Feed) -> None:
        first = self.frame
        self._mix_voices(feed)
        if self._without_pyo and any(lane.names_signal_effects for lane in self.lanes):
            self.notices.append(self._without_pyo)
            self._without_pyo = ""
        self._in_effects.append([(at, lane.finish_block(first)) for at, lane in enumerate(self.lanes) if lane.used])

    def _mix_voices(self, feed: Feed) -> None:
        first, last = self.frame, self.frame + self.block_frames
        lanes = [lane for lane in self.lanes if lane.used]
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

    def _runs_to_the_loops_end(self, end: int) -> bool:
        """The break's own last frames lead back to its first, and are better left alone than faded."""
        voices = [voice for lane in self.lanes for voice in lane.pool.voices]
        if len(voices) != 1 or not self._is_plain or not (voices[0].end >= end - 1 and voices[0].is_near(end, 0)):
            return False
        self.lanes[0].pool.release(end)
        voices[0].run_on()
        return True

    def _ending(self, first: int) -> Samples | None:
        """The gain at each frame of a block that reaches the end."""
        if self._end_frame is None or first + self.block_frames <= self._end_frame - self.fade:
            return None
        along = np.arange(first, first + self.block_frames) - (self._end_frame - self.fade)
        fall = 1 - rise(self.fade) * self._fades_at_end
        return np.concatenate(([1], fall, [0]), dtype=np.float32).take(along + 1, mode="clip")
