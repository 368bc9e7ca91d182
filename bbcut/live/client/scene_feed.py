"""Generates one scene's cuts ahead of the playhead. Each layer has a thread, so none holds up another."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.generators.values import Setting
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.failures import failure_sentence
from bbcut.live.client.lookahead import SAFE_SECONDS, Lookahead
from bbcut.live.client.scripts import PATIENCE_SECONDS, RemotePart, Script
from bbcut.live.messages import Cuts, Tempos
from bbcut.rendering.arranger import Visit
from bbcut.rendering.parts import Entry, Part
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import Track
from bbcut.settings.presets import Preset

_STEP_BEATS = Fraction(1, 8)
_POLL_SECONDS = 0.015
_MOST_BEATS_BEHIND = 32
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ScenePlan:
    """What is to play from `entry.beat`: a preset for as long as it is left, or a passage to its end."""

    preset: Preset
    tracks: Sequence[Track]
    entry: Entry
    passage: Passage | None = None
    visit: Visit | None = None  # that the passage belongs to, in a song
    sets_tempo: bool = True  # if not, the passage plays at whatever tempo it finds

    @classmethod
    def of(cls, passage: Passage, visit: Visit | None = None, *, sets_tempo: bool = True) -> "ScenePlan":
        return cls(passage.preset, passage.tracks, passage.entry, passage, visit, sets_tempo)

    @property
    def section(self) -> str:
        """What the passages of one section, or of one loop, have in common."""
        return self.visit.name if self.visit else self.preset.name


class _Part(Protocol):
    def set(self, key: str, value: Setting) -> None: ...

    def until(self, beat: Fraction) -> list[Event]: ...


class _LayerFeed:
    def __init__(self, plan: ScenePlan, index: int) -> None:
        self.layer, self.index, self._plan = plan.preset.layers[index], index, plan
        self.changes: dict[str, Setting] = {}
        self.recent: deque[Event] = deque(maxlen=512)
        self.done = plan.entry.beat
        self.part: _Part | None = None

    def until(self, epoch: int, beat: Fraction) -> Cuts:
        self.part = self.part or self._new_part()
        while self.changes:
            self.part.set(*self.changes.popitem())
        events = self.part.until(beat)
        self.recent.extend(events)
        self.done = beat
        # Nothing is known beyond a passage's end, so if the next one is late the sequencer loops and is not silent.
        known = min(beat, self._plan.passage.end) if self._plan.passage else beat
        return Cuts(epoch, self.index, events, float(known))

    def _new_part(self) -> _Part:
        plan, function = self._plan, self.layer.procedure.function
        if plan.passage:
            return replace(plan.passage, preset=plan.preset).part(self.index, PATIENCE_SECONDS)
        source = plan.tracks[self.index].source
        if isinstance(function, Script):
            return function.part(self.layer, self.index, source, plan.entry)
        return Part(self.layer, self.index, source, plan.entry, patience_seconds=PATIENCE_SECONDS)


class SceneFeed:
    """Sends a plan's cuts to the sequencer, from `start` until `stop`."""

    def __init__(self, plan: ScenePlan, epoch: int, connection: SoundConnection, lookahead: Lookahead) -> None:
        self.plan, self.epoch = plan, epoch
        self.preset, self.entry = plan.preset, plan.entry
        self.sources: Sequence[Break] = [track.source for track in plan.tracks]
        self.tempos: Iterator[tuple[float, float]] | None = None
        self._next_tempo: tuple[float, float] | None = None
        self._connection, self._lookahead = connection, lookahead
        self._layer_feeds = [_LayerFeed(plan, index) for index in range(len(plan.tracks))]
        self._stopped = threading.Event()

    def opening(self, bpm: float) -> list[Cuts]:
        """The first cuts. A script must get through a whole bar, so that there is something to fall back on."""
        beats = math.ceil(SAFE_SECONDS * bpm / 60 / _STEP_BEATS) * _STEP_BEATS
        if any(isinstance(layer.procedure.function, Script) for layer in self.preset.layers):
            beats = max(beats, Fraction(4))
        return [layer_feed.until(self.epoch, self.plan.entry.beat + beats) for layer_feed in self._layer_feeds]

    def start(self, complain: Callable[[str], None]) -> None:
        """Go on until stopped. If a layer fails, the sequencer plays its last good bars round."""

        def feed(layer_feed: _LayerFeed) -> None:
            try:
                self._feed(layer_feed)
            except Exception as error:
                if not self._stopped.is_set():
                    complain(failure_sentence(error))

        for layer_feed in self._layer_feeds:
            threading.Thread(target=feed, args=(layer_feed,), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def wait_until_ahead(self) -> None:
        """Gives the cuts a moment to reach the safe lookahead."""
        deadline, connection = time.perf_counter() + 4 * _POLL_SECONDS, self._connection
        while time.perf_counter() < deadline and not self._stopped.is_set():
            if min(layer_feed.done for layer_feed in self._layer_feeds) > connection.beat_in(0.8 * SAFE_SECONDS):
                return
            time.sleep(_POLL_SECONDS / 4)

    def set(self, layer: str | None, key: str, value: Setting) -> None:
        for layer_feed in self._layer_feeds:
            if layer_feed.layer.name == layer and key in layer_feed.layer.parameters:
                layer_feed.changes[key] = value

    def recent(self, layer: int) -> list[Event]:
        """A layer's last events, up to those that are about to be heard."""
        return list(self._layer_feeds[layer].recent.copy())

    def phrase_end_after(self, beat: float) -> Fraction | None:
        """None if the first layer's phrase has not been chosen yet."""
        ends = (event.phrase_start + event.phrase_length for event in self.recent(0))
        return next((end for end in ends if end >= beat), None)

    def send_tempos(self) -> None:
        """Those that are nearly due."""
        while (tempos := self.tempos) and self._connection.status.running:
            change = self._next_tempo = self._next_tempo or next(tempos, None)
            if change is None or change[0] > self._connection.beat_in(SAFE_SECONDS) or not self.tempos:
                return
            self._connection.send(Tempos([change]))
            self._next_tempo = None

    def _feed(self, layer_feed: _LayerFeed) -> None:
        while True:
            wanted = math.ceil(self._horizon(layer_feed) / _STEP_BEATS) * _STEP_BEATS
            if isinstance(layer_feed.part, RemotePart) and wanted - layer_feed.done > _MOST_BEATS_BEHIND:
                raise BBCutError(
                    f"{layer_feed.layer.procedure.name} is too slow to keep up; make it do less for each cut."
                )
            is_due = wanted > layer_feed.done
            if is_due:
                self._connection.send(layer_feed.until(self.epoch, min(wanted, layer_feed.done + 2)))
            if self._stopped.wait(0 if is_due else _POLL_SECONDS):
                break
        if isinstance(layer_feed.part, RemotePart):
            layer_feed.part.close()

    def _horizon(self, layer_feed: _LayerFeed) -> float:
        """The beat up to which cuts should have been sent."""
        connection, status = self._connection, self._connection.status
        seconds = self._lookahead.seconds(status.bpm)
        if seconds < SAFE_SECONDS and status.running and layer_feed.done < connection.beat_in(seconds / 2):
            _logger.info("The cuts for %s were nearly late.", layer_feed.layer.name)
            self._lookahead.note_stall()
        return connection.beat_in(self._lookahead.seconds(status.bpm))
