"""Pulls passages through the engine as fast as it will go. Every output is written from a `Rendering`."""

import contextlib
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.limits import MAX_OUTPUT_RATE_HZ, MAX_OUTPUT_SECONDS, MAX_TAIL_SECONDS, MIN_OUTPUT_RATE_HZ
from bbcut.engine.engine import Choke, Cue, Engine, Setup
from bbcut.engine.sounds import layer_sounds
from bbcut.engine.tables import Samples
from bbcut.rendering.editing.splicing import remainder
from bbcut.rendering.passages import Passage, repeated
from bbcut.rendering.tracks import Track

OnEvent = Callable[[Event, Track], None]
Blocks = Generator[Samples, None, None]

_BATCH_BEATS = 64
_NAMES_IN_A_LANE = 3
_RING_SECONDS = 12  # longer than any room or drum
_DIED_AWAY = 1e-4


class Rendering:
    """Passages from beat 0, then `tail_seconds` in which they ring out.

    The first layer of each passage plays in the first lane, and so on, so that its effects' tails carry on.
    """

    def __init__(self, passages: Sequence[Passage], rate: int | None = None, *, tail_seconds: float = 0) -> None:
        self.passages, self.beats, self.seed = passages, passages[-1].end, passages[0].entry.seed
        self.rate = rate or min(max(passages[0].tracks[0].source.rate, MIN_OUTPUT_RATE_HZ), MAX_OUTPUT_RATE_HZ)
        self.is_loop = False
        self.tempos: list[tuple[float, float]] = []
        for passage in passages:
            first, *changes = passage.tempos
            self.tempos += changes if self.tempos and self.tempos[-1][1] == first[1] else [first, *changes]
        self.markers = [(passage.start, passage.name) for passage in passages if passage.name]
        self.layer_names = _lane_names(passages)
        self._first_frame = 0.0  # where beat 0 falls, within the first frame
        self._has_tail = tail_seconds > 0
        self.frames = round(self.frame_at(self.beats)) + round(tail_seconds * self.rate)
        check_length(self.frames / self.rate)

    @cached_property
    def signatures(self) -> list[tuple[Fraction, int, int]]:
        """(beat, n, d) for the first time signature and each change."""
        found: list[tuple[Fraction, int, int]] = []
        for passage in self.passages:
            metre = passage.metre_from_start
            for bar in range(1 if len(metre.signatures) == 1 else metre.bar_at(float(passage.beats) - 1e-6) + 1):
                signature = metre.signatures[bar % len(metre.signatures)]
                if not found or found[-1][1:] != signature:
                    found.append((passage.start + metre.bar_start(bar), *signature))
        return found

    def bar_lines(self) -> Iterator[Fraction]:
        """The beat on which each bar starts, and then the end."""
        ends = [beat for beat, _, _ in self.signatures[1:]] + [self.beats]
        for (beat, n, d), end in zip(self.signatures, ends, strict=True):
            while beat < end:
                yield beat
                beat += Fraction(4 * n, d)
        yield self.beats

    def frame_at(self, beat: Fraction) -> float:
        """Where a beat falls, between frames."""
        frame, (since, bpm) = self._first_frame, self.tempos[0]
        for change in self.tempos[1 : bisect_right(self.tempos, float(beat), key=lambda change: change[0])]:
            frame += (change[0] - since) * (self.rate * 60 / bpm)
            since, bpm = change
        return frame + (float(beat) - since) * (self.rate * 60 / bpm)

    def excerpt(self, first_bar: int, bars: int | None = None) -> "Rendering":
        """Exactly what it plays in `bars` bars, or in all the rest, from one that is counted from 1."""
        lines = list(islice(self.bar_lines(), None if bars is None else first_bar + bars))
        if first_bar >= len(lines):
            raise BBCutError(f"There is no bar {first_bar}: the music has {len(lines) - 1}; lower --from-bar.")
        start, end = lines[first_bar - 1], lines[-1]
        return self if (start, end) == (0, self.beats) else _Excerpt(self, start, end)

    def looped(self) -> "Rendering":
        """One lap of the same music going round for ever: the last bar's tails are in the first, and nothing fades."""
        lead = Fraction(math.ceil(_ring_seconds(self.passages) * max(bpm for _, bpm in self.tempos) / 60))
        laps = Rendering(repeated(self.passages, -lead, self.beats + 1), self.rate)
        laps._first_frame = -laps.frame_at(lead) % 1  # so that each cut falls on the frame that it has unlooped
        lap = _Excerpt(laps, lead, lead + self.beats)
        lap.is_loop, lap.seed = True, self.seed
        return lap

    def blocks(
        self, on_event: OnEvent | None = None, *, stems: bool = False, block_frames: int | None = None
    ) -> Blocks:
        """Stereo blocks, followed by a pair of channels for each of `layer_names` if `stems`.

        `on_event` is given each event before it sounds, not yet shaped by its track's effects.
        """
        return self.sound(on_event, stems, block_frames)

    def events(self) -> Iterator[tuple[Event, Track]]:
        """Every event with its track, without the sound."""
        for passage in self.passages:
            for batch in _batches(passage):
                yield from ((event, passage.tracks[event.layer]) for event in batch)

    def sound(self, on_event: OnEvent | None, stems: bool, block_frames: int | None) -> Blocks:
        """What `blocks` gives. A rendering whose sound is made some other way replaces this."""
        cues = self._cues(on_event)
        waiting: deque[tuple[float, Cue]] = deque()

        def feed(until: float) -> Iterator[Cue]:
            while True:
                while not waiting and (batch := next(cues, None)) is not None:
                    waiting.extend((float(cue.beat), cue) for cue in batch)
                if not waiting or waiting[0][0] >= until:
                    return
                yield waiting.popleft()[1]

        bpm, lanes = self.tempos[0][1], len(self.layer_names) if stems else 0
        engine = Engine.for_render(self.rate, bpm, stems=lanes, block_frames=block_frames)
        with contextlib.closing(engine):
            engine.clock.set(self._first_frame, 0, bpm)
            engine.tempos.extend(self.tempos[1:])
            engine.end_at(self.frames)
            while (first := engine.frame - engine.delay_frames) < self.frames:
                block = engine.process(feed)[max(-first, 0) : self.frames - first]
                if len(block):
                    yield block

    def _cues(self, on_event: OnEvent | None) -> Iterator[Sequence[Cue]]:
        for passage in self.passages:
            layers = [(track.source, track.values, track.kit) for track in passage.tracks]
            setup = Setup(passage.start, layer_sounds(layers, self.rate, passage.bpm), passage.volume_db)
            yield [setup]
            for batch in _batches(passage):
                if on_event:
                    for event in batch:
                        on_event(event, passage.tracks[event.layer])
                yield batch
        if self._has_tail:  # drums and echoes ring on, with the faders and effects as the last cuts left them
            yield [Choke(float(self.beats), lane) for lane in range(len(setup.layers))]


class _Excerpt(Rendering):
    """The whole is played from its start, so that what rings into the excerpt is there."""

    def __init__(self, whole: Rendering, start: Fraction, end: Fraction) -> None:
        super().__init__(repeated(whole.passages, start, end), whole.rate)
        self._whole, self._start, self._skipped = whole, start, round(whole.frame_at(start))
        self.seed, self.layer_names = whole.seed, whole.layer_names
        self.frames = (whole.frames if end == whole.beats else round(whole.frame_at(end))) - self._skipped

    def sound(self, on_event: OnEvent | None, stems: bool, block_frames: int | None) -> Blocks:
        first, start = self.passages[0], self._start

        def report(event: Event, track: Track) -> None:
            heard: Event | None = event
            if event.beat < start:  # a cut under way is heard, unless it belongs to a passage that has ended
                is_under_way = first.entry.origin + start <= event.beat and first.tracks[event.layer] is track
                heard = remainder(event, start, first.material(event.layer)) if is_under_way else None
            if on_event and heard and heard.beat < start + self.beats:
                on_event(heard.but(beat=heard.beat - start, phrase_start=heard.phrase_start - start), track)

        done = -self._skipped
        with contextlib.closing(self._whole.sound(report if on_event else None, stems, block_frames)) as blocks:
            for block in blocks:
                if done + len(block) > 0:
                    yield block[max(-done, 0) : self.frames - done]
                done += len(block)
                if done >= self.frames:
                    return


def check_length(seconds: float) -> None:
    """Refuse a render that would be too long."""
    if seconds > MAX_OUTPUT_SECONDS:
        raise BBCutError(
            f"That would last {seconds / 3600:.1f} hours; the limit is {MAX_OUTPUT_SECONDS // 3600}, so use fewer bars."
        )


def _batches(passage: Passage) -> Iterator[list[Event]]:
    parts = [passage.part(index) for index in range(len(passage.tracks))]
    done = passage.start
    while done < passage.end:
        done += _BATCH_BEATS
        events = [event for part in parts for event in part.until(done)]
        if len(parts) > 1:
            events.sort(key=lambda event: float(event.beat))
        yield events


def _lane_names(passages: Sequence[Passage]) -> list[str]:
    """Each lane is called after the layers that play in it."""
    names: list[str] = []
    for lane in range(max(len(passage.tracks) for passage in passages)):
        own = dict.fromkeys(passage.tracks[lane].name for passage in passages if lane < len(passage.tracks))
        name = "+".join(islice(own, _NAMES_IN_A_LANE))
        names.append(f"{name}-{lane + 1}" if name in names else name)
    return names


def _ring_seconds(passages: Sequence[Passage]) -> float:
    """How long the end of the music may ring on."""
    seconds = float(_RING_SECONDS)
    for passage in passages:
        for track in passage.tracks:
            for key, feedback in track.values.items():
                if key.endswith(".feedback") and isinstance(feedback, float) and feedback > 0:
                    echo = float(track.values.get(key.replace("feedback", "time"), 1)) * 60 / passage.bpm
                    seconds = max(seconds, echo * math.log(_DIED_AWAY, feedback))
    return min(seconds, MAX_TAIL_SECONDS)
