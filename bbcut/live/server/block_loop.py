"""The work of the sound process: messages in, one block out, and a note of what was done."""

import heapq
import logging
import time
from collections.abc import Callable
from functools import cached_property
from itertools import count

import numpy as np

from bbcut.control.controller import Controllers, PortMaps
from bbcut.control.knobs import Control
from bbcut.control.wiring import Display, Heard, MidiOrder, News
from bbcut.core.actions import Pad, Set
from bbcut.live.input.history import InputBlock
from bbcut.live.messages import Learn, Scene, SequencerMessage
from bbcut.live.rig import Rig
from bbcut.live.server.knob_targets import find_control
from bbcut.live.server.midi_out import MidiOut
from bbcut.live.server.sequencer import Sequencer
from bbcut.live.server.sound_card import SoundCard
from bbcut.live.status import Status
from bbcut.sync.messages import ClockMessage, DrummerBeat, Timed, Transport
from bbcut.sync.source import ClockSource, Playhead

_STATUS_SECONDS = 0.02
_MOST_TIMED = 4096
_MOST_LOGGED_FAILURES = 5
_logger = logging.getLogger(__name__)

Message = SequencerMessage | News | PortMaps | Display | Learn | DrummerBeat | Timed


class BlockLoop:
    """Plays a sequencer through a sound card, in time with a clock source."""

    def __init__(
        self, rig: Rig, card: SoundCard, clock: ClockSource, send_midi: Callable[[MidiOrder | Display], None]
    ) -> None:
        self.sequencer = Sequencer(card.rate, rig.block_frames, card.paired_channels)
        self._rig, self._card, self._clock, self._send_midi = rig, card, clock, send_midi
        self._controllers: Controllers | None = None
        self._midi_out = MidiOut(clock=bool(rig.clock_out), notes=bool(rig.notes_out))
        self._timed: list[tuple[float, int, Set | Pad]] = []
        self._serial = count()
        self._status = Status()
        self._status_due_frame = 0
        self._silence = np.zeros((rig.block_frames, 2), np.float32)
        self._failures = 0
        self._input_delay_frames = 0
        if rig.input:  # so that the sequencer has a tape for the input before any scene needs it
            self._apply(InputBlock(0, self._silence[:0]))

    @cached_property
    def latency_seconds(self) -> float:
        """From the making of a frame to its being heard, once the card is open."""
        card = self._card
        return (card.ahead_frames + self.sequencer.engine.delay_frames) / card.rate + card.output_latency_seconds

    def take(self, message: Message) -> None:
        """Act on a message before the next block."""
        try:
            self._take(message)
        except Exception as error:
            self._survive(error)

    def play(self) -> Status | None:
        """Make one block. Gives a status when one is due."""
        started, card = time.perf_counter(), self._card
        try:
            self._make_block()
        except Exception as error:
            self._survive(error)
            self.sequencer.engine.drop_voices()
            card.write(self._silence)
        status = self._status
        status.loads.append((time.perf_counter() - started) * card.rate / self._rig.block_frames)
        if card.frame < self._status_due_frame and status.locates == self.sequencer.locates:
            return None
        self._status_due_frame = card.frame + round(_STATUS_SECONDS * card.rate)
        self._status = Status(locates=self.sequencer.locates)
        return self._completed(status)

    def _make_block(self) -> None:
        sequencer, engine, card = self.sequencer, self.sequencer.engine, self._card
        playhead = self._playhead()
        while self._timed and self._timed[0][0] < playhead.wall_seconds + playhead.block_seconds / 2:
            self._request(heapq.heappop(self._timed)[2])
        if sequencer.scene.layers:
            for move in self._clock.steer(self._playhead()):
                self._apply(move)
        first_frame, first_beat = engine.frame, engine.clock.beat_at(engine.frame)
        has_begun = sequencer.running or first_frame > 0  # the engine waits, so that a recording starts on the beat
        if card.input_device:
            self._listen(has_begun)
        block = self._silence
        if has_begun and not sequencer.finished:
            block = sequencer.process()
            self._status.played.append(sequencer.for_the_record(block))
        if not first_frame:  # getting ready is slow, and must not cost the first hit
            card.forgive_delay()
        if engine.frame > first_frame and (due := self._midi_out.after_block(sequencer, first_beat)):
            start = self._playhead().wall_seconds - first_frame / card.rate
            self._send_midi([(start + engine.clock.frame_at(beat) / card.rate, role, data) for beat, role, data in due])
        card.write(block)

    def _listen(self, has_begun: bool) -> None:
        """Take a block of input, from just so far back that it has always come."""
        card, block_frames = self._card, self._rig.block_frames
        self._input_delay_frames = max(self._input_delay_frames, card.ahead_frames + block_frames)
        first = card.frame - self._input_delay_frames
        heard = card.heard(first, block_frames)
        if self._clock.listens:
            self._status.heard.append(heard.mean(axis=1))
            self._status.heard_frame = first - card.round_trip_frames - (len(self._status.heard) - 1) * block_frames
        if self._rig.input and has_begun:
            engine = self.sequencer.engine
            frames_ago = self._input_delay_frames + card.round_trip_frames + engine.delay_frames
            self._apply(InputBlock(engine.frame - frames_ago, heard, self._rig.input_dry))

    def _take(self, message: Message) -> None:
        match message:
            case News():
                self._status.notices += message.notices
                self._status.tick_lateness_seconds += message.lateness_seconds
                for heard in message.heard:
                    self._hear(heard)
            case PortMaps():
                self._controllers = Controllers(message, self._find)
            case Display():
                self._send_midi(message)
            case Learn(wanted):
                if self._controllers:
                    self._controllers.learning = wanted
            case DrummerBeat():
                self._clock.hear(message)
            case Timed(seconds, gesture):
                if len(self._timed) < _MOST_TIMED:
                    heapq.heappush(self._timed, (seconds - self._rig.offset_ms / 1000, next(self._serial), gesture))
            case _:
                self._request(message)

    def _hear(self, heard: Heard) -> None:
        if heard.role == "clock":
            self._clock.hear(ClockMessage(self._card.time.of(heard.seconds), heard.message))
        elif self._controllers:
            for gesture in self._controllers.hear(heard):
                self._request(gesture)
                if isinstance(gesture, Set):
                    self._status.turned.append(gesture)
            self._status.learnt = self._controllers.take_learnt() or self._status.learnt

    def _find(self, target: str) -> Control | None:
        return None if target == "bpm" and self._clock.tempo_from else find_control(self.sequencer, target)

    def _request(self, message: SequencerMessage) -> None:
        """The clock source has a say in the tempo and the transport."""
        if isinstance(message, Transport) or (isinstance(message, Set) and message.key == "bpm"):
            for move in self._clock.ask(message, self._playhead()):
                self._apply(move)
        else:
            self._apply(message)

    def _apply(self, message: SequencerMessage) -> None:
        sequencer = self.sequencer
        sequencer.take(message)
        if self._rig.records or isinstance(message, Pad | InputBlock):
            noted = message._replace(layers=()) if isinstance(message, Scene) else message
            self._status.journal.append((sequencer.engine.frame, noted))
        if isinstance(message, Pad):
            self._clock.hear(message)
            for effect in sequencer.effect_of(message):
                self._request(effect)
                if isinstance(effect, Set):
                    self._status.turned.append(effect)

    def _playhead(self) -> Playhead:
        sequencer, card, metre = self.sequencer, self._card, self.sequencer.scene.metre
        seconds = (card.frame + sequencer.engine.delay_frames) / card.rate - self._rig.offset_ms / 1000
        return Playhead(
            seconds=seconds,
            now_seconds=card.played_frames / card.rate - card.output_latency_seconds,
            wall_seconds=seconds + card.time.lead,
            block_seconds=self._rig.block_frames / card.rate,
            beat=sequencer.beat,
            bpm=sequencer.engine.clock.bpm,
            running=sequencer.running,
            origin=float(sequencer.scene.origin),
            bar_beats=float(metre.bar_start(len(metre.signatures))),
            phrase_end=sequencer.phrase_end,
        )

    def _survive(self, error: Exception) -> None:
        """One bad block must not end the set."""
        self._failures += 1
        if self._failures <= _MOST_LOGGED_FAILURES:
            _logger.exception("a block failed")
        self._status.notices.append(f"A block of sound failed ({error!r}); the music goes on.")

    def _completed(self, status: Status) -> Status:
        sequencer, engine, card, clock = self.sequencer, self.sequencer.engine, self._card, self._clock
        heard_at = (card.frame + engine.delay_frames) / card.rate + card.time.lead
        status.seconds, status.frame, status.beat = heard_at - self.latency_seconds, engine.frame, sequencer.beat
        status.bpm, status.running, status.epoch = engine.clock.bpm, sequencer.running, sequencer.scene.epoch
        status.finished = sequencer.finished or (not engine.frame and sequencer.end_beat <= sequencer.cue)
        status.trace, status.recorded_frames = sequencer.take_trace(), sequencer.recorded_frames
        status.locates, status.cue = sequencer.locates, sequencer.cue
        status.sync, status.tempo_from, status.peers = clock.state, clock.tempo_from, clock.peers
        for notices in (card.notices, clock.notices, engine.notices):
            status.notices += notices
            notices.clear()
        status.held, status.looping = tuple(sequencer.pads.held), sequencer.is_starved
        status.is_learning = bool(self._controllers and self._controllers.learning)
        status.dropouts, status.late_events = card.dropouts, sequencer.late_events
        if status.played:
            status.played = [np.concatenate(status.played)]
            left, right = np.abs(status.played[0].T)
            status.peaks = (float(left.max(initial=0)), float(right.max(initial=0)))
        return status
