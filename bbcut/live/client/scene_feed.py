"""Generates one scene's cuts ahead of the playhead. Each layer has a thread, so none holds up another."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError, sentence
from bbcut.core.events import Event
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.scripts import PATIENCE_SECONDS, RemotePart, Script
from bbcut.live.messages import Cuts, Tempos
from bbcut.rendering.parts import Entry, Part
from bbcut.settings.presets import Layer, Preset

_LOOKAHEAD_SECONDS = 0.5  # also how long a procedure takes to answer a knob
_STEP_BEATS = Fraction(1, 2)
_MOST_BEATS_BEHIND = 32


class _LayerFeed:
    def __init__(self, layer: Layer, index: int, source: Break, entry: Entry) -> None:
        self.layer, self.index, self._source, self._entry = layer, index, source, entry
        self.changes: dict[str, Any] = {}
        self.recent: deque[Event] = deque(maxlen=512)
        self.done = entry.beat
        self.part: Part | RemotePart | None = None

    def until(self, epoch: int, beat: Fraction) -> Cuts:
        if self.part is None:
            made_of = (self.layer, self.index, self._source, self._entry)
            script = self.layer.procedure.function
            start = script.part if isinstance(script, Script) else partial(Part, patience_seconds=PATIENCE_SECONDS)
            self.part = start(*made_of)
        while self.changes:
            self.part.set(*self.changes.popitem())
        events = self.part.until(beat)
        self.recent.extend(events)
        self.done = beat
        return Cuts(epoch, self.index, events, float(beat))


class SceneFeed:
    def __init__(
        self, preset: Preset, sources: Sequence[Break], entry: Entry, epoch: int, connection: SoundConnection
    ) -> None:
        self.preset, self.sources, self.entry, self.epoch = preset, sources, entry, epoch
        self.tempos: Iterator[tuple[float, float]] | None = None
        self._connection = connection
        self._layer_feeds = [
            _LayerFeed(layer, index, sources[index], entry) for index, layer in enumerate(preset.layers)
        ]
        self._stopped = threading.Event()

    def opening(self, bpm: float) -> list[Cuts]:
        """The first cuts. A script must get through a whole bar, so that there is something to fall back on."""
        beats = math.ceil(_LOOKAHEAD_SECONDS * bpm / 60 / _STEP_BEATS + 1) * _STEP_BEATS
        if any(isinstance(layer.procedure.function, Script) for layer in self.preset.layers):
            beats = max(beats, Fraction(4))
        return [layer_feed.until(self.epoch, self.entry.beat + beats) for layer_feed in self._layer_feeds]

    def start(self, complain: Callable[[str], None]) -> None:
        def guarded(work: Callable[..., None], *arguments: Any) -> None:
            try:
                work(*arguments)
            except Exception as error:  # the sequencer plays the last good bars round
                if not self._stopped.is_set():
                    complain(sentence(error))

        for layer_feed in self._layer_feeds:
            threading.Thread(target=guarded, args=(self._feed, layer_feed), daemon=True).start()
        if self.tempos:
            threading.Thread(target=guarded, args=(self._lead,), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def set(self, layer: str | None, key: str, value: Any) -> None:
        for layer_feed in self._layer_feeds:
            if layer_feed.layer.name == layer and key in layer_feed.layer.parameters:
                layer_feed.changes[key] = value

    def recent(self, layer: int) -> list[Event]:
        return list(self._layer_feeds[layer].recent.copy())

    def phrase_end_after(self, beat: float) -> Fraction | None:
        ends = (event.phrase_start + event.phrase_length for event in self.recent(0))
        return next((end for end in ends if end >= beat), None)

    def _feed(self, layer_feed: _LayerFeed) -> None:
        while True:
            wanted = math.ceil(self._connection.beat_in(_LOOKAHEAD_SECONDS) / _STEP_BEATS) * _STEP_BEATS
            if isinstance(layer_feed.part, RemotePart) and wanted - layer_feed.done > _MOST_BEATS_BEHIND:
                raise BBCutError(
                    f"{layer_feed.layer.procedure.name} is too slow to keep up; make it do less for each cut."
                )
            is_due = wanted > layer_feed.done
            if is_due:
                self._connection.send(layer_feed.until(self.epoch, min(wanted, layer_feed.done + 2)))
            if self._stopped.wait(0 if is_due else 0.03):
                break
        if isinstance(layer_feed.part, RemotePart):
            layer_feed.part.close()

    def _lead(self) -> None:
        for change in self.tempos or ():
            while not (self._connection.status.running and self._connection.beat_in(_LOOKAHEAD_SECONDS) >= change[0]):
                if self._stopped.wait(0.03):
                    return
            if self.tempos is None or self._stopped.is_set():  # the performer has taken the tempo over
                return
            self._connection.send(Tempos([change]))
