"""The sequencer plays what it is told, a block at a time.

It knows no devices and no wall clock: the same messages at the same frames give the same sound, which is
how a take is rendered again.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from bbcut.core.actions import ACTIONS, Pad, Set
from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.engine.engine import Cue, Engine, Setup
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.engine.tables import Samples
from bbcut.live.input.history import InputBlock
from bbcut.live.input.tape import InputTape
from bbcut.live.messages import Cuts, End, Scene, SequencerMessage, Steer, Tempos, Transport
from bbcut.live.server.cut_queue import CutQueue
from bbcut.live.server.held_pads import HeldPads
from bbcut.live.trace import ClockMark, Jump, KnobTurned, PadHeard, SceneBegan, TraceRecord

_MOST_STEERING_BEATS = 1  # any more is a jump to another place in the song


class Sequencer:
    def __init__(self, rate: int, block_frames: int, channels: int = 2, stems: int = 0) -> None:
        self.engine = Engine.for_live(rate, block_frames, 120, channels, stems)
        self._channels = channels
        self.pads = HeldPads(self.engine)
        self.scene = Scene(0, Fraction(0), Fraction(0), Metre())
        self.running = False
        self.cue = 0.0  # the beat at which it stands, or last set off
        self.locates = 0
        self.end_beat = math.inf
        self.drum_hits: list[Event] = []  # of the last block
        self._cut_queues: list[CutQueue] = []
        self._next: tuple[Scene, list[CutQueue]] | None = None
        self._has_moved = False  # since the cue
        self._end_frame: int | None = None
        self._late_before = 0
        self._trace: list[TraceRecord] = []
        self._input: InputTape | None = None

    @property
    def beat(self) -> float:
        return self._clock_beat if self.running else self.cue

    @property
    def finished(self) -> bool:
        return self._end_frame is not None and self.engine.frame - self.engine.delay_frames >= self._end_frame

    @property
    def late_events(self) -> int:
        return self._late_before + sum(cut_queue.late_events for cut_queue in self._cut_queues)

    @property
    def is_starved(self) -> bool:
        return any(cut_queue.is_starved for cut_queue in self._cut_queues)

    @property
    def phrase_end(self) -> float:
        """The beat on which a jump would disturb nothing: the first layer's phrase ends, and no pad is held."""
        return self._cut_queues[0].phrase_end if self._cut_queues and not self.pads.held else math.inf

    def take(self, message: SequencerMessage) -> None:
        match message:
            case Scene():
                self._queue_scene(message)
            case Cuts(epoch, layer, events, until):
                for scene, cut_queues in filter(None, ((self.scene, self._cut_queues), self._next)):
                    if scene.epoch == epoch:
                        cut_queues[layer].add(events, until)
            case Tempos(changes):
                self.engine.tempos.extend(changes if self.running else ())
            case Steer(beat, bpm):
                is_jump = abs(beat - self._clock_beat) > (_MOST_STEERING_BEATS if self.running else 1e-6)
                if self.running and is_jump:
                    self._locate(max(beat, 0))
                self.engine.tempos.clear()
                self._set_clock(beat, bpm, is_jump=is_jump)
            case Transport(running, beat):
                if self._has_moved or beat != self.cue:
                    self._locate(beat)
                self.running = running
                clock = self.engine.clock
                lead_in = self.engine.fade / clock.frames_per_beat if self.engine.frame else 0  # for the first fade
                self._set_clock(beat - lead_in, clock.bpm, is_jump=True)
            case End(beats, last):
                self.end_beat = self.beat + beats if last is None else min(self.end_beat, last)
            case Set():
                self._set(message)
            case InputBlock(_, samples, dry):
                self._input = self._input or InputTape(self.engine.clock)
                self._input.hear(message, self.engine.frame)
                self.engine.dry = samples * dry if dry else None
            case Pad(action) if ACTIONS[action].is_held:
                self.pads.press(message)
                self._trace_pads()
                for cut_queue in self._cut_queues:
                    cut_queue.frozen = any(pad.action == "freeze" for pad in self.pads.held)

    def effect_of(self, pad: Pad) -> list[SequencerMessage]:
        """The messages that a pad amounts to, for the caller to note down and hand back."""
        if pad.velocity > 0 and ACTIONS[pad.action].answered_by == "sequencer":
            return list(getattr(self, f"on_{pad.action}")(pad.value))
        return []

    def on_play(self, _: None) -> list[Transport]:
        return [Transport(not self.running, 0)]

    def on_panic(self, _: None) -> list[Pad]:
        return [pad._replace(velocity=0) for pad in self.pads.held]

    def on_mute(self, number: int) -> list[Set]:
        plans = self.scene.layers[number - 1 : number]
        return [Set(plan.name, "mute", not plan.sound.values.get("mute")) for plan in plans]

    def take_trace(self) -> list[TraceRecord]:
        """What has been played since it was last asked."""
        trace, self._trace = self._trace, []
        return trace

    def process(self) -> Samples:
        """The next block."""
        coming = self._before_block()
        block = self.engine.process(self._feed)
        self._trace_tempos(coming)
        return block

    def skip(self) -> None:
        """Go through the next block without making its sound, for the sake of the trace."""
        coming = self._before_block()
        engine, clock = self.engine, self.engine.clock
        engine.frame += engine.block_frames
        while engine.tempos and clock.frame_at(engine.tempos[0][0]) < engine.frame:
            clock.change_tempo(*engine.tempos.popleft())
        for cue in self._feed(clock.beat_at(engine.frame + engine.fade + 1)):
            if isinstance(cue, Setup):
                engine.load(cue, engine.frame)
        self._trace_tempos(coming)

    def for_the_record(self, block: Samples) -> Samples:
        """The part of the last block that lies between the first beat and the end, in stereo and then any stems."""
        first = self.engine.frame - self.engine.delay_frames - len(block)
        block = block[max(-first, 0) : None if self._end_frame is None else max(self._end_frame - first, 0)]
        if self._channels == 2:
            return block
        mix = block[:, : self._channels].reshape(len(block), self._channels // 2, 2).sum(axis=1)
        return np.hstack([mix, block[:, self._channels :]])

    def close(self) -> None:
        self.engine.close()

    @property
    def recorded_frames(self) -> int:
        """How many frames `for_the_record` has given, if it was asked after every block."""
        frames = max(self.engine.frame - self.engine.delay_frames, 0)
        return frames if self._end_frame is None else min(frames, self._end_frame)

    @property
    def _clock_beat(self) -> float:
        """The engine's clock runs on while the music stands still."""
        return self.engine.clock.beat_at(self.engine.frame)

    def _set_clock(self, beat: float, bpm: float, *, is_jump: bool) -> None:
        mark = ClockMark(self.engine.frame, beat, bpm)
        self._trace.append(Jump(self._clock_beat, mark, self.running) if is_jump else mark)
        self.engine.set_clock(beat, bpm)

    def _trace_tempos(self, coming: list[tuple[float, float]]) -> None:
        tempos = self.engine.tempos
        for change in coming:
            if tempos and change is tempos[0]:
                break
            self._trace.append(ClockMark(self.engine.clock.frame_at(change[0]), *change))

    def _trace_pads(self) -> None:
        for index, lane in enumerate(self.engine.lanes):
            if lane.pad_effects:
                self._trace += [PadHeard(index, takeover) for takeover in lane.pad_effects.takeovers]
                lane.pad_effects.takeovers.clear()

    def _before_block(self) -> list[tuple[float, float]]:
        """Sees to the ending, and returns the changes of tempo that may fall in the block."""
        engine = self.engine
        if self._end_frame is None and self.end_beat < math.inf:
            soonest = engine.frame + engine.fade
            frame = engine.clock.frame_at(self.end_beat) if self.running else soonest
            if frame <= soonest + engine.block_frames and (self.running or self.end_beat <= self.cue):
                self._end_frame = max(frame, soonest)
                engine.end_at(self._end_frame)
        self.drum_hits.clear()
        self._has_moved |= self.running
        return list(islice(engine.tempos, 8))

    def _feed(self, until: float) -> Iterator[Cue]:
        if not self.running:
            return
        until = min(until, self.end_beat)
        if self._next and (beat := self._next[0].beat) < until:
            yield from self._cues_until(float(beat))
            yield self._begin_next(beat if beat > self._clock_beat else self._clock_beat)
        yield from self._cues_until(until)

    def _cues_until(self, until: float) -> Iterator[Cue]:
        for cut_queue, plan, lane in zip(self._cut_queues, self.scene.layers, self.engine.lanes, strict=False):
            for cue in cut_queue.until(until, 60 / (plan.sound.tape.bpm * lane.values["misstate"])):
                if isinstance(cue, Event) and cue.drum and not lane.values["mute"]:
                    self.drum_hits.append(cue)
                self._trace.append(cue)
                if isinstance(cue, Event) and not cue.drum and self._input and plan.sound.tape is self._input:
                    cue = self._input.placed(cue, lane.values, self.engine.frame)
                yield cue

    def _queue_scene(self, scene: Scene) -> None:
        if not scene.layers:
            last = self._next[0] if self._next else self.scene
            scene = scene._replace(layers=last.layers, volume_db=last.volume_db)
        self._next = scene, [CutQueue(index, scene) for index in range(len(scene.layers))]
        if not self.running:
            self._begin_now()

    def _begin_next(self, beat: Fraction | float) -> Setup:
        assert self._next
        (scene, cut_queues), self._next = self._next, None
        self._late_before = self.late_events
        if self._input:
            self._input.take_over([plan.sound for plan in scene.layers], scene.origin)
        for plan, cut_queue, last_plan, last_queue in zip(
            scene.layers, cut_queues, self.scene.layers, self._cut_queues, strict=False
        ):
            is_same = plan.name == last_plan.name and plan.sound.tape.seconds == last_plan.sound.tape.seconds
            cut_queue.follow_on(last_queue, is_same_layer=is_same and bool(plan.sound.kit) == bool(last_plan.sound.kit))
        self.scene, self._cut_queues = scene, cut_queues
        values = tuple(dict(plan.sound.values) for plan in scene.layers)
        self._trace.append(SceneBegan(scene.epoch, beat, scene.origin, scene.metre, values, scene.volume_db))
        return Setup(scene.beat, [plan.sound for plan in scene.layers], scene.volume_db)

    def _begin_now(self) -> None:
        frame = self.engine.frame
        self.engine.load(self._begin_next(self._clock_beat), frame and frame + self.engine.fade)

    def _locate(self, beat: float) -> None:
        self.end_beat += round(beat - self.beat)  # what is left to play stays the same, to the beat
        if self._next:
            self._begin_now()
        self.pads.release_all()
        self._trace_pads()
        self.engine.tempos.clear()
        for lane in self.engine.lanes:
            lane.pool.release(self.engine.frame + self.engine.fade)
        for cut_queue in self._cut_queues:
            cut_queue.frozen = False
            cut_queue.abandon(beat)
        self.cue, self._has_moved = beat, False
        self.locates += 1

    def _set(self, change: Set) -> None:
        layer, key, value, driven = change
        engine = self.engine
        is_sound = key in SOUND_PARAMETERS and not any(
            plan.name == layer and key in plan.knobs for plan in self.scene.layers
        )
        if self.scene.layers and (is_sound or key == "volume"):
            self._trace.append(KnobTurned(self._clock_beat, change))
        if key == "bpm":
            self.take(Steer(self._clock_beat, float(value)))
        elif key == "volume":
            self.scene = self.scene._replace(volume_db=float(value))
            self._next = self._next and (self._next[0]._replace(volume_db=float(value)), self._next[1])
            for lane in engine.lanes:
                lane.set(key, value, engine.frame)
        for plan, lane in zip(self.scene.layers, engine.lanes, strict=False):
            if plan.name == layer and is_sound:
                lane.set(key, value, engine.frame, driven=driven)
        for plan in (*self.scene.layers, *(self._next[0].layers if self._next else ())):
            if plan.name == layer and key in plan.knobs:
                plan.values[key] = plan.knobs[key].check(value, clamp=True)
            elif plan.name == layer and key in SOUND_PARAMETERS:
                plan.sound.values[key] = value
