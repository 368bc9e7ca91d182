"""The last bars that were heard, as sound and as events, in bounded memory."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.breaks.loading import break_from_samples
from bbcut.core.errors import BBCutError
from bbcut.core.time import to_beats
from bbcut.engine.ramps import fade_frames, rise
from bbcut.engine.tables import Samples
from bbcut.generators.catalogue import as_procedure
from bbcut.live.recording.take_writer import SceneContents
from bbcut.live.recording.transcript import Stretch, Transcript
from bbcut.live.status import Status
from bbcut.rendering.passages import Passage
from bbcut.settings.break_store import BreakStore
from bbcut.settings.presets import Layer, Preset

MOST_BARS = 8
_MOST_SECONDS = 120
_EARLY_BEATS = 1  # asked for this near to its end, a bar is waited for
_PATIENCE_SECONDS = 5


class HeardBars(NamedTuple):
    passages: Sequence[Passage]  # from beat 0
    samples: Samples  # they loop
    bars: int
    beat: Fraction  # on which the sequencer began them
    first_frame: int


class RecentBars:
    """Listens to a set. `is_led` says that the tempo is another clock's, whose small corrections are not music."""

    def __init__(self, rate: int, *, is_led: bool) -> None:
        self._rate, self._is_led = rate, is_led
        self._transcript = Transcript(rate)
        self._blocks: deque[tuple[int, Samples]] = deque()  # each with its first frame
        self._frames = self._running_until = self._forgot_at = 0
        self._has_ended = False
        self._changed = threading.Condition()

    def expect(self, contents: SceneContents) -> None:
        with self._changed:
            self._transcript.expect(contents.epoch, contents.tracks)

    def hear(self, status: Status) -> None:
        with self._changed:
            frame = status.recorded_frames - sum(map(len, status.played))
            if frame != self._frames:  # this process was suspended, and statuses were dropped
                self._blocks.clear()
            self._transcript.add(status.trace)
            if status.running:
                self._running_until = status.recorded_frames + self._rate // 4
            for block in status.played if frame < self._running_until else ():
                self._blocks.append((frame, block))
                frame += len(block)
            self._frames, self._has_ended = status.recorded_frames, status.finished
            if status.running and self._frames > self._forgot_at + self._rate:
                self._forget()
            self._changed.notify_all()

    def close(self) -> None:
        """It holds nothing open."""

    def last(self, bars: int, frame: int | None = None) -> HeardBars:
        """The whole bars before a frame or before now, or as many as there are. It may wait for one to end."""
        with self._changed:
            line, frame = self._transcript.line, self._frames if frame is None else frame
            now = to_beats(line.beat_at(frame))
            while True:
                stretch, start, end, found = self._window(bars, now)
                first, last = line.at(float(start)).frame, line.at(float(end)).frame
                if last <= self._frames:
                    break
                if self._has_ended or not self._changed.wait(_PATIENCE_SECONDS):
                    raise BBCutError("The sound has ended, so there is nothing to keep.")
            passages = self._transcript.passages(start, end, "kept")
            samples = self._loop(first, last)
        if not all(track.source.samples.any() for passage in passages for track in passage.tracks):
            passages = [_sampled(samples, self._rate, passages)]
        elif self._is_led:
            bpm = round(float(end - start) * 60 * self._rate / len(samples), 3)
            passages = [replace(passage, own_tempos=[(0.0, bpm)]) for passage in passages]
        return HeardBars(passages, samples, found, start - stretch.offset, first)

    def _window(self, bars: int, now: Fraction) -> tuple[Stretch, Fraction, Fraction, int]:
        stretches = self._transcript.stretches
        played = [one for one in stretches if one.running and one.start <= now]
        if played and self._blocks:
            last = played[-1]
            reach = next((one.start for one in stretches if one.jumps > last.jumps), now + _EARLY_BEATS)
            since = last.start
            for earlier in reversed(played):
                if (earlier.jumps, earlier.metre) != (last.jumps, last.metre):
                    break
                since = earlier.start
            since = max(since, to_beats(self._transcript.line.beat_at(self._blocks[0][0])))
            end_bar = last.metre.bar_at(reach - last.origin)
            for found in (number for number in (8, 4, 2, 1) if number <= bars):
                start = last.origin + last.metre.bar_start(end_bar - found)
                if start >= since:
                    return last, start, last.origin + last.metre.bar_start(end_bar), found
        raise BBCutError("No whole bar has been played yet; let one finish.")

    def _loop(self, first: int, last: int) -> Samples:
        """Its end is blended into what came just before its start, so that it goes round without a click."""
        fade = fade_frames(self._rate)
        samples = np.zeros((last - first + fade, 2), np.float32)
        for frame, block in self._blocks:
            start, stop = max(frame, first - fade), min(frame + len(block), last)
            if start < stop:
                samples[start - first + fade : stop - first + fade] = block[start - frame : stop - frame, :2]
        samples[-fade:] += (samples[:fade] - samples[-fade:]) * rise(fade)[:, None]
        return samples[fade:]

    def _forget(self) -> None:
        self._forgot_at, line = self._frames, self._transcript.line
        metre = self._transcript.stretches[-1].metre
        beats = (MOST_BARS + 2) * max(map(metre.bar_length, range(len(metre.signatures))))
        beat = max(line.beat_at(self._frames) - beats, line.beat_at(self._frames - _MOST_SECONDS * self._rate))
        frame = line.at(beat).frame
        while self._blocks and self._blocks[0][0] < frame:
            self._blocks.popleft()
        self._transcript.forget(to_beats(beat))


def _sampled(samples: Samples, rate: int, passages: Sequence[Passage]) -> Passage:
    """The sound itself as an uncut break. The live input is gone once it has been played, so its cuts will not do."""
    first, beats = passages[0], passages[-1].end
    gain = 10 ** (first.volume_db / 20)
    source = break_from_samples(samples / gain, rate, name="kept", bpm=float(beats) * 60 * rate / len(samples))
    settings = {"metre": str(first.metre), "volume": first.volume_db}
    preset = Preset(name="kept", layers=(Layer(name="break", procedure=as_procedure("straight")),), settings=settings)
    return Passage.of(preset, BreakStore(source), beats, 0, "kept")
