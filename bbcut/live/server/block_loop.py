"""All that happens in the audio callback: messages in, one block out, and a note of what was done."""

import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from bbcut.control.controller import Control, Controller
from bbcut.control.maps import MACROS, ControllerMap
from bbcut.control.midi_process import News
from bbcut.core.actions import Pad, Set
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS
from bbcut.engine.tables import Samples
from bbcut.live.messages import Learn, Scene, SequencerMessage
from bbcut.live.rig import Rig
from bbcut.live.server.device_time import DeviceTime
from bbcut.live.server.midi_out import MidiOut
from bbcut.live.server.sequencer import Sequencer
from bbcut.live.status import Status
from bbcut.sync.messages import ClockMessage, DrummerBeat, Transport
from bbcut.sync.source import ClockSource, Playhead

_STATUS_SECONDS = 0.02
Message = SequencerMessage | News | ControllerMap | Learn | DrummerBeat


class BlockLoop:
    """Other threads append lists of messages to `inbox` and take from `statuses`, and touch nothing else."""

    def __init__(
        self, rig: Rig, rate: int, clock: ClockSource, send_midi: Callable[[list[tuple[float, str, bytes]]], None]
    ) -> None:
        self.inbox: deque[list[Message]] = deque()
        self.statuses: SimpleQueue[Status] = SimpleQueue()  # putting never waits
        self.sequencer = Sequencer(rate, rig.block_frames)
        self._rig, self._rate, self._send_midi = rig, rate, send_midi
        self._offset_seconds = rig.offset_ms / 1000
        self._device_frames = 0
        self._time = DeviceTime(rig.block_frames / rate)
        self._round_trip_seconds = 0.0
        self._clock = clock
        self._controller: Controller | None = None
        self._midi_out = MidiOut(clock=bool(rig.clock_out), notes=bool(rig.notes_out))
        self._status = Status()
        self._status_due = 0.0
        self._peaks = np.zeros((rig.block_frames, 2), np.float32)
        self._dropouts = 0

    def play(self, out: Samples, heard: Samples | None, latencies: tuple[float, float], dropped: bool) -> None:
        """Fill one block. `latencies` are the seconds since `heard` came in, and until `out` is heard."""
        started = time.perf_counter()
        seconds = self._device_frames / self._rate
        self._time.note(seconds, started, latencies[1])
        self._round_trip_seconds += (sum(latencies) - self._round_trip_seconds) * 0.05
        self._dropouts += dropped and self.sequencer.engine.frame > 0
        self._device_frames += len(out)
        out.fill(0)
        try:
            self._make_block(out, seconds, seconds - latencies[1])
        except Exception as error:  # one bad block must not end the set
            self._status.notices.append(f"A block of sound failed ({error!r}); the music goes on.")
            self.sequencer.engine.drop_voices()
        if heard is not None:
            if not self._status.heard:
                self._status.heard_frame = self._device_frames - len(out) - round(self._round_trip_seconds * self._rate)
            self._status.heard.append(heard.mean(axis=1))
        status = self._status
        if seconds >= self._status_due or status.locates != self.sequencer.locates:
            self._status_due = seconds + _STATUS_SECONDS
            self._close_status(started)
        status.loads.append((time.perf_counter() - started) * self._rate / len(out))
        if status is not self._status:
            self.statuses.put(status)

    def _make_block(self, out: Samples, seconds: float, now_seconds: float) -> None:
        sequencer, engine = self.sequencer, self.sequencer.engine
        next_frame_seconds = seconds + engine.delay_frames / self._rate - self._offset_seconds
        self._times = (next_frame_seconds, now_seconds, next_frame_seconds + self._time.lead)
        while self.inbox:
            for message in self.inbox.popleft():
                self._take(message)
        if sequencer.scene.layers:
            for move in self._clock.steer(self._playhead()):
                self._apply(move)
        if sequencer.finished or not (sequencer.running or engine.frame):  # so a recording starts on the first beat
            return
        first_frame, first_beat = engine.frame, engine.clock.beat_at(engine.frame)
        block = sequencer.process()
        out[:] = block if out.shape[1] == 2 else block.mean(axis=1, keepdims=True)
        np.maximum(self._peaks, np.abs(block), out=self._peaks)
        if self._rig.records:
            self._status.played.append(sequencer.for_the_record(block))
        if due := self._midi_out.after_block(sequencer, first_beat):
            start = next_frame_seconds + self._time.lead - first_frame / self._rate
            self._send_midi([(start + engine.clock.frame_at(at) / self._rate, role, data) for at, role, data in due])

    def _take(self, message: Message) -> None:
        match message:
            case News():
                self._status.notices += message.notices
                self._status.tick_lateness_seconds += message.lateness_seconds
                for heard in message.heard:
                    self._hear(self._time.of(heard.seconds), heard.role, heard.message)
            case ControllerMap():
                self._controller = Controller(message, self._find)
            case Learn(wanted):
                if self._controller:
                    self._controller.learning = wanted
            case DrummerBeat():
                self._clock.hear(message)
            case _:
                self._request(message)

    def _hear(self, seconds: float, role: str, data: bytes) -> None:
        if role == "clock":
            self._clock.hear(ClockMessage(seconds, data))
        elif controller := self._controller:
            mapping = controller.map
            for gesture in controller.hear(data):
                self._request(gesture)
                self._status.turned += [gesture] if isinstance(gesture, Set) else []
            if controller.map is not mapping:
                self._status.learnt = controller.map

    def _request(self, message: SequencerMessage) -> None:
        """The clock source has a say in the tempo and the transport."""
        if isinstance(message, Transport) or (isinstance(message, Set) and message.key == "bpm"):
            for move in self._clock.ask(message, self._playhead()):
                self._apply(move)
        else:
            self._apply(message)

    def _playhead(self) -> Playhead:
        sequencer, scene = self.sequencer, self.sequencer.scene
        music = (sequencer.beat, sequencer.engine.clock.bpm, sequencer.running)
        bars = (float(scene.origin), float(scene.metre.bar_start(len(scene.metre.signatures))))
        return Playhead(*self._times, self._rig.block_frames / self._rate, *music, *bars)

    def _apply(self, message: SequencerMessage) -> None:
        sequencer = self.sequencer
        sequencer.take(message)
        if self._rig.records or isinstance(message, Pad):
            noted = message._replace(layers=()) if isinstance(message, Scene) else message
            self._status.journal.append((sequencer.engine.frame, noted))
        if isinstance(message, Pad):
            for effect in sequencer.effect_of(message):
                self._request(effect)
                if isinstance(effect, Set):
                    self._status.turned.append(effect)

    def _find(self, target: str) -> Control | None:
        scene = self.sequencer.scene
        if target == "volume" or (target == "bpm" and not self._clock.tempo_from):
            value = scene.volume_db if target == "volume" else self.sequencer.engine.clock.bpm
            return Control([None], target, GLOBAL_PARAMETERS[target], value)
        name, _, key = target.partition(".")
        plans = [plan for plan in scene.layers if plan.name == name]
        if target in MACROS and scene.layers:
            plans = [scene.layers[0]]
            key = ([*plans[0].knobs] + [""] * len(MACROS))[MACROS.index(target)]
        elif not (plans and key):
            plans, key = list(scene.layers), target
        plans = [plan for plan in plans if key in plan.knobs or key in SOUND_PARAMETERS]
        if not plans:
            return None
        if key in SOUND_PARAMETERS:
            lane = next(lane for lane in self.sequencer.engine.lanes if lane.sound is plans[0].sound)
            return Control([plan.name for plan in plans], key, SOUND_PARAMETERS[key], lane.values[key])
        return Control([plan.name for plan in plans], key, plans[0].knobs[key], plans[0].values[key])

    def _close_status(self, seconds: float) -> None:
        status, sequencer = self._status, self.sequencer
        status.seconds, status.frame, status.beat = seconds, sequencer.engine.frame, sequencer.beat
        status.bpm, status.running, status.epoch = sequencer.engine.clock.bpm, sequencer.running, sequencer.scene.epoch
        status.finished = sequencer.finished or (not sequencer.engine.frame and sequencer.end_beat <= sequencer.cue)
        status.locates, status.cue = sequencer.locates, sequencer.cue
        status.sync, status.tempo_from = self._clock.state, self._clock.tempo_from
        status.notices += self._clock.notices
        self._clock.notices.clear()
        status.held, status.looping = tuple(sequencer.pads.held), sequencer.is_starved
        status.is_learning = bool(self._controller and self._controller.learning)
        status.dropouts, status.late_events = self._dropouts, sequencer.late_events
        status.peaks = (float(self._peaks[:, 0].max()), float(self._peaks[:, 1].max()))
        self._peaks.fill(0)
        self._status = Status(locates=sequencer.locates)
