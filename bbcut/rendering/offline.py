"""Pulls a preset through the engine as fast as it will go."""

import contextlib
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from fractions import Fraction
from itertools import takewhile

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.limits import MAX_OUTPUT_RATE_HZ, MAX_OUTPUT_SECONDS, MIN_OUTPUT_RATE_HZ
from bbcut.engine.clock import Clock
from bbcut.engine.engine import Cue, Engine, Setup
from bbcut.engine.graph import Graph
from bbcut.engine.sounds import layer_sounds
from bbcut.engine.tables import Samples
from bbcut.rendering.parts import Entry, Part
from bbcut.rendering.tempo_changes import tempo_changes
from bbcut.rendering.tracks import Track
from bbcut.settings.break_store import BreakStore, sound_values
from bbcut.settings.presets import Preset

_BLOCK_FRAMES = 131072
_GRAPH_BLOCK_FRAMES = 8192  # pyo's many buffers should fit the processor's cache together
_BATCH_BEATS = 64


class Rendering:
    """`beats` of a preset, then `tail_seconds` in which it rings out."""

    def __init__(
        self,
        preset: Preset,
        break_store: BreakStore,
        beats: Fraction,
        seed: int,
        rate: int | None,
        tail_seconds: float = 0,
    ) -> None:
        self.preset, self.beats, self.seed = preset, beats, seed
        self.tracks = [
            Track(layer.name, break_store.break_for(layer), sound_values(layer), break_store.kit_for(layer))
            for layer in preset.layers
        ]
        source = self.tracks[0].source
        self.rate = rate or min(max(source.rate, MIN_OUTPUT_RATE_HZ), MAX_OUTPUT_RATE_HZ)
        self._entry = Entry(seed, preset.metre)
        self.tempos = list(takewhile(lambda change: change[0] < beats, tempo_changes(preset, source.bpm, self._entry)))
        clock = Clock(self.rate, self.tempos[0][1])
        for change in self.tempos[1:]:
            clock.change_tempo(*change)
        self.frames = clock.frame_at(float(beats)) + round(tail_seconds * self.rate)
        self._has_tail = tail_seconds > 0
        check_length(self.frames / self.rate)

    def blocks(
        self, on_event: Callable[[Event], None] | None = None, *, stems: bool = False, block_frames: int | None = None
    ) -> Generator[Samples, None, None]:
        """Stereo blocks, followed by a pair of channels for each layer if `stems`."""
        bpm = self.tempos[0][1]
        sounds = layer_sounds([(track.source, track.values, track.kit) for track in self.tracks], self.rate, bpm)
        setup = Setup(Fraction(0), sounds, self.preset.constant("volume"))
        needs_graph = setup.needs_graph or stems
        size = block_frames or (_GRAPH_BLOCK_FRAMES if needs_graph else _BLOCK_FRAMES)
        cues = self._cues(setup, on_event)
        waiting: deque[tuple[float, Cue]] = deque()

        def feed(until: float) -> Iterator[Cue]:
            while True:
                while not waiting and (batch := next(cues, None)) is not None:
                    waiting.extend((float(cue.beat), cue) for cue in batch)
                if not waiting or waiting[0][0] >= until:
                    return
                yield waiting.popleft()[1]

        graph = Graph(self.rate, size, len(sounds), stems=stems) if needs_graph else None
        with contextlib.closing(Engine(self.rate, size, bpm, graph)) as engine:
            engine.tempos.extend(self.tempos[1:])
            engine.end_at(self.frames)
            while (first := engine.frame - engine.delay_frames) < self.frames:
                block = engine.process(feed)[max(-first, 0) : self.frames - first]
                if len(block):
                    yield block

    def _cues(self, setup: Setup, on_event: Callable[[Event], None] | None) -> Iterator[Sequence[Cue]]:
        parts = [
            Part(layer, index, track.source, self._entry)
            for index, (layer, track) in enumerate(zip(self.preset.layers, self.tracks, strict=True))
        ]
        yield [setup]
        done = Fraction(0)
        while done < self.beats:
            done = min(done + _BATCH_BEATS, self.beats)
            events = [event for part in parts for event in part.until(done)]
            if len(parts) > 1:
                events.sort(key=lambda event: float(event.beat))
            if on_event:
                for event in events:
                    on_event(event)
            yield events
        if self._has_tail:  # a new setup ends the cuts, and leaves drums and echoes to ring
            yield [Setup(self.beats, setup.layers, setup.volume_db)]


preset_rendering = Rendering


def check_length(seconds: float) -> None:
    """Refuse a render that would be too long."""
    if seconds > MAX_OUTPUT_SECONDS:
        raise BBCutError(
            f"That would last {seconds / 3600:.1f} hours; the limit is {MAX_OUTPUT_SECONDS // 3600}, so use fewer bars."
        )
