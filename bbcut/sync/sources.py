"""Keeps the sequencer in time with something else, and something else in time with the sequencer.

Times here are device seconds: the moment at which a frame is heard, counted in frames since the stream began.
"""

from bisect import bisect_left
from collections import deque

from bbcut.control.midi_messages import DRUM_CHANNEL, NOTE_OFF, NOTE_ON
from bbcut.core.events import GENERAL_MIDI_NOTES, note_velocity
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.live.messages import DrummerBeat, SequencerMessage, Steer, Transport
from bbcut.live.server.sequencer import Sequencer
from bbcut.sync.midi_follower import ClockFollower
from bbcut.sync.midi_ticker import Ticker

_CLOSE_ENOUGH_SECONDS = 0.0001
_TRANSIT_SECONDS = 0.05  # a tick that has come may take this long to reach us
_NOTE_SECONDS = 0.05


class DeviceTime:
    """The wall clock's lead on device seconds. A callback can be late but never early, so the least is trusted."""

    _SLIP_SECONDS = 0.002  # any more is a dropout, not jitter

    def __init__(self, block_seconds: float) -> None:
        length = max(round(0.1 / block_seconds), 3)
        self._called_at: deque[float] = deque(maxlen=length)
        self._leads: deque[float] = deque(maxlen=length)
        self.lead = 0.0

    def note(self, device_seconds: float, called_at: float, latency_seconds: float) -> None:
        self._called_at.append(called_at)
        self._leads.append(called_at + latency_seconds - device_seconds)
        error = min(self._leads) - self.lead
        self.lead += error if abs(error) > self._SLIP_SECONDS else 0.1 * error

    def of(self, wall_seconds: float) -> float:
        """A recent moment in device seconds. Around a dropout, the lead is that of the next callback after it."""
        lead = self._leads[min(bisect_left(self._called_at, wall_seconds - 0.001), len(self._leads) - 1)]
        return wall_seconds - (lead if abs(lead - self.lead) > self._SLIP_SECONDS else self.lead)


class ClockSync:
    def __init__(self, bpm: float, least_jitter_seconds: float) -> None:
        self.follower = ClockFollower(bpm, least_jitter_seconds)
        self._seen = (False, 0.0, 0)

    @property
    def state(self) -> str:
        return f"clock {self.follower.state}"

    def steer(self, sequencer: Sequencer, next_frame_seconds: float, now_seconds: float) -> list[SequencerMessage]:
        follower, clock = self.follower, sequencer.engine.clock
        follower.wait(now_seconds - _TRANSIT_SECONDS)
        steer = Steer(follower.beat_at(next_frame_seconds), follower.bpm)
        if self._seen != (seen := (follower.running, follower.cue, follower.starts)):
            self._seen = seen
            return [Transport(follower.running, follower.cue), *[steer] * follower.running]
        is_off = abs(steer.beat - sequencer.beat) * 60 / clock.bpm > _CLOSE_ENOUGH_SECONDS or steer.bpm != clock.bpm
        return [steer] * (is_off and follower.running and sequencer.running)


class DrummerSync:
    """Slides onto the drummer's nearest beat. The bar stays ours: a pulse does not say where the one is."""

    _STEP_SECONDS = 0.03
    _SETTLE_SECONDS = 0.5
    _MOST_HURRY = 0.2  # of the tempo

    def __init__(self) -> None:
        self.drummer_beat: DrummerBeat | None = None  # in device seconds
        self.state = "listening"
        self._steered_at = 0.0

    def steer(self, sequencer: Sequencer, next_frame_seconds: float, now_seconds: float) -> list[SequencerMessage]:
        elapsed = next_frame_seconds - self._steered_at
        if elapsed < self._STEP_SECONDS:
            return []
        self._steered_at = next_frame_seconds
        if not (self.drummer_beat and sequencer.running):
            return []
        age = next_frame_seconds - self.drummer_beat.seconds
        self.state = "following" if age < 4 else "drummer lost"
        bpm, own = min(max(self.drummer_beat.bpm, MIN_BPM), MAX_BPM), sequencer.engine.clock.bpm
        share = min(elapsed / self._SETTLE_SECONDS, 1)
        error = (age * bpm / 60 - sequencer.beat + 0.5) % 1 - 0.5
        most = self._MOST_HURRY * min(elapsed, 1) * bpm / 60
        if abs(bpm - own) < 0.03 * own:  # small changes glide, so that the pitch does not flutter
            bpm = own + (bpm - own) * share / 2
        return [Steer(sequencer.beat + min(max(error * share, -most), most), bpm)]


class MidiOut:
    """The ticks, transport and drum notes of each block, with the beats on which they are due."""

    def __init__(self, *, clock: bool, notes: bool) -> None:
        self._ticker = Ticker() if clock else None
        self._notes = notes
        self._seen = (False, 0)

    def after_block(self, sequencer: Sequencer, first_beat: float) -> list[tuple[float, str, bytes]]:
        due = [(beat, "clock", message) for beat, message in self._clock(sequencer, first_beat)]
        for hit in sequencer.drum_hits if self._notes else ():
            if hit.drum and hit.gain > 0:
                note, beat = GENERAL_MIDI_NOTES[hit.drum], float(hit.beat)
                beats = min(float(hit.length) / 2, _NOTE_SECONDS * sequencer.engine.clock.bpm / 60)
                due.append((beat, "notes", bytes([NOTE_ON | DRUM_CHANNEL, note, note_velocity(hit.gain)])))
                due.append((beat + beats, "notes", bytes([NOTE_OFF | DRUM_CHANNEL, note, 0])))
        return due

    def _clock(self, sequencer: Sequencer, first_beat: float) -> list[tuple[float, bytes]]:
        if not (ticker := self._ticker):
            return []
        due = []
        if self._seen != (seen := (sequencer.running, sequencer.locates)):
            self._seen = seen
            due += ticker.stop(first_beat - 1 / 48) + (ticker.start(sequencer.cue) if sequencer.running else [])
        due += ticker.until(min(sequencer.beat, sequencer.end_beat))
        return due + (ticker.stop(sequencer.end_beat) if sequencer.beat >= sequencer.end_beat else [])
