"""The input as a tape that the engine can cut. It knows only the blocks that it is given, so takes replay exactly."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter

import numpy as np

from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.engine import effects
from bbcut.engine.clock import Clock
from bbcut.engine.sounds import LayerSound, Tape, Values
from bbcut.live.input.attacks import Attack, AttackFinder
from bbcut.live.input.history import KEPT_SECONDS, BeatMap, InputBlock

_REACH_BEATS = 0.11  # under half a sixteenth, so an attack is never taken from the next grid point
_MOST_DRIFT_BEATS = 1 / 8  # a tied cut reads straight on until it is this far from the beat
_BATCH_HOPS = 32
_NO_MORE_SECONDS = 3600
_frame_of = attrgetter("frame")


class InputTape(Tape):
    """A ring of the input. A place on it, in seconds, is an engine frame over the rate."""

    is_fixed = False

    def __init__(self, clock: Clock) -> None:
        silence = np.zeros((KEPT_SECONDS * clock.rate, 2), np.float32)
        super().__init__(Break(name="", samples=silence, rate=clock.rate, beats=Fraction(1), slices=()), clock.rate, 1)
        self.untouched = False
        self._clock = clock
        self._ring = self.table_for(1)[0]
        self._beat_map = BeatMap()
        self._finder = AttackFinder(clock.rate)
        self._attacks: list[Attack] = []
        self._judged_frames = 0  # attacks are known up to here, and no cut reads further
        self._stand_in: Tape | None = None
        self._origin = 0.0
        self._sliced_at = -1
        self._last_cuts: dict[int, tuple[Event, int, int]] = {}  # each layer's, with the frames it began and ended on

    def take_over(self, sounds: list[LayerSound], origin: Fraction) -> None:
        """Become the tape of each layer whose own is silent, and so stands in for the input."""
        for sound in sounds:
            if sound.tape is not self and not sound.tape.peak:
                self._stand_in, sound.tape = sound.tape, self
        self._origin, self.bpm = float(origin), self._clock.bpm

    def hear(self, block: InputBlock, frame: int) -> None:
        """Take in a block, just before the engine makes `frame`."""
        clock, finder = self._clock, self._finder
        self.bpm = clock.bpm
        self._beat_map.note(beat := clock.beat_at(frame), frame, clock.frames_per_beat)
        self._ring.write(block.first_frame, block.samples)
        ready = block.first_frame + len(block.samples) - finder.after_frames - self._judged_frames
        if ready >= _BATCH_HOPS * finder.hop_frames:
            first, frames = (
                self._judged_frames,
                min(ready, self._ring.frames // 2) // finder.hop_frames * finder.hop_frames,
            )
            sound = self._ring.run(first - finder.before_frames, finder.before_frames + frames + finder.after_frames)
            self._attacks += finder.find(sound, first)
            self._judged_frames += frames
            del self._attacks[: bisect_left(self._attacks, frame - self._ring.frames, key=_frame_of)]
        if self._stand_in and int(beat) != self._sliced_at:
            self._sliced_at = int(beat)
            self._slice_for_pads(self._stand_in, int(beat) - 1)

    def placed(self, event: Event, values: Values, frame: int) -> Event:
        """A cut of the stand-in, as a cut of the latest lap of input that holds all that it will read."""
        assert self._stand_in
        clock, beat = self._clock, float(event.beat)
        lap_beats = self._stand_in.seconds * self._stand_in.bpm / 60
        heard = effects.shape(event, {**values, **event.values})
        frames = float(event.length) * clock.frames_per_beat
        read_frames = frames * 2 ** (heard.pitch / 12)
        # The input goes on coming while a cut plays, but not for one that starts at its own end.
        needed = read_frames if heard.reverse else max(read_frames - frames, 0)
        latest = self._judged_frames - needed - _REACH_BEATS * clock.frames_per_beat
        place = self._latest_beat(event.source_seconds * self._stand_in.bpm / 60, beat, lap_beats)
        while place > beat - 8 * lap_beats and self._beat_map.frame_at(place) > latest:
            place -= lap_beats
        start = self._beat_map.frame_at(place)
        last, last_start, last_end = self._last_cuts.get(event.layer, (event, start, start))
        is_tied = event.tied and abs(last_end - start) < _MOST_DRIFT_BEATS * clock.frames_per_beat
        if is_tied:
            start = last_end
        elif event.index and last is not event and last.source_seconds == event.source_seconds and last_start <= latest:
            start = last_start  # a stutter repeats one hit, though the player has played it anew since
        elif not event.exact:
            start = self._at_attack(start)
        self._last_cuts[event.layer] = (event, start, start + round(frames))
        if not frame - self._ring.frames < start <= self._judged_frames - needed:
            return event.but(gain=0)
        return event.but(source_seconds=start / clock.rate, tied=is_tied)

    def hits_after(self, seconds: float) -> Iterator[float]:
        """The attacks that have been heard, and then one that is never reached."""
        frame = round(seconds * self._clock.rate)
        while (index := bisect_right(self._attacks, frame, key=_frame_of)) < len(self._attacks):
            frame = self._attacks[index].frame
            yield frame / self._clock.rate
        yield seconds + _NO_MORE_SECONDS

    def grid_beat(self, seconds: float) -> float:
        """The sixteenth nearest to when a place was played."""
        return round(self._beat_map.beat_at(seconds * self._clock.rate) * 4) / 4

    def _latest_beat(self, source_beat: float, until: float, lap_beats: float) -> float:
        return until - (until - self._origin - source_beat) % lap_beats

    def _at_attack(self, frame: int) -> int:
        reach = _REACH_BEATS * self._clock.frames_per_beat
        first, last = (bisect_left(self._attacks, edge, key=_frame_of) for edge in (frame - reach, frame + reach))
        return max(self._attacks[first:last], key=attrgetter("power"), default=Attack(frame, 0)).frame

    def _slice_for_pads(self, stand_in: Tape, until: float) -> None:
        lap_beats, slices = stand_in.seconds * stand_in.bpm / 60, []
        for piece in stand_in.slices:
            frame = self._at_attack(self._beat_map.frame_at(self._latest_beat(float(piece.beat), until, lap_beats)))
            start, seconds = (
                frame / self._clock.rate,
                (piece.end_seconds - piece.start_seconds) * stand_in.bpm / self.bpm,
            )
            slices.append(replace(piece, start_seconds=start, end_seconds=start + seconds))
        self.slices = tuple(slices)
