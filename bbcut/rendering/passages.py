"""A passage is a preset playing from one beat to another. Renders are made of them, and so are songs played live."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, takewhile
from random import Random

from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.generators.values import Setting
from bbcut.rendering.editing.fills import Fill, fill_events
from bbcut.rendering.editing.mutation import Mutation, mutated
from bbcut.rendering.editing.splicing import Material, remainder
from bbcut.rendering.parts import Entry, Part
from bbcut.rendering.replay import Replay
from bbcut.rendering.tempo_changes import tempo_changes
from bbcut.rendering.tracks import Track, load_tracks
from bbcut.settings.break_store import BreakStore
from bbcut.settings.presets import Preset

Tempos = Sequence[tuple[float, float]]  # (beat, bpm), in order

_RECENT_EVENTS = 32  # from which a fill takes its level and swing


@dataclass(frozen=True, kw_only=True)
class Passage:
    """Its music is made from `entry.origin` for `made_beats`, and heard from `start` to `end`."""

    name: str = ""  # for a marker
    preset: Preset
    tracks: Sequence[Track]  # one for each layer
    entry: Entry
    end: Fraction
    made_beats: Fraction
    own_tempos: Tempos  # counted from `entry.origin`
    mutations: Sequence[Mutation] = ()
    fill: Fill | None = None

    @classmethod
    def of(cls, preset: Preset, break_store: BreakStore, beats: Fraction, seed: int, name: str = "") -> "Passage":
        """`beats` of a preset, from beat 0."""
        entry = Entry(seed, preset.metre)
        own_bpm = break_store.break_for(preset.layers[0]).bpm
        tempos = list(takewhile(lambda change: change[0] < beats, tempo_changes(preset, own_bpm, entry)))
        tracks = load_tracks(preset, break_store, tempos[0][1])
        return cls(name=name, preset=preset, tracks=tracks, entry=entry, end=beats, made_beats=beats, own_tempos=tempos)

    @property
    def start(self) -> Fraction:
        return self.entry.beat

    @property
    def beats(self) -> Fraction:
        return self.end - self.start

    @property
    def metre(self) -> Metre:
        """Its bars count from `entry.origin`."""
        return self.entry.metre

    @property
    def metre_from_start(self) -> Metre:
        """The metre turned round so that its first bar is the first that is heard."""
        signatures = self.metre.signatures
        first = self.metre.bar_at(self.start - self.entry.origin) % len(signatures)
        return Metre(signatures[first:] + signatures[:first])

    @property
    def volume_db(self) -> float:
        return float(self.preset.constant("volume"))

    @property
    def bpm(self) -> float:
        """The tempo that its breaks are prepared for."""
        return self.own_tempos[0][1]

    @property
    def tempos(self) -> list[tuple[float, float]]:
        """The tempo at `start`, and each change after that."""
        origin, start, end = float(self.entry.origin), float(self.start), float(self.end)
        found = [(start, self.bpm)]
        for own_beat, bpm in self.own_tempos:
            if origin + own_beat <= start:
                found[0] = (start, bpm)
            elif origin + own_beat < end:
                found.append((origin + own_beat, bpm))
        return found

    def at(self, beat: Fraction) -> "Passage":
        """The same music, starting at another beat."""
        shift = beat - self.start
        entry = replace(self.entry, beat=beat, origin=self.entry.origin + shift)
        return replace(self, entry=entry, end=self.end + shift)

    def between(self, start: Fraction, end: Fraction) -> "Passage":
        """What it plays between two beats."""
        return replace(self, entry=replace(self.entry, beat=max(start, self.start)), end=min(end, self.end))

    def part(self, index: int, patience_seconds: float = 5) -> "PassagePart":
        """The source of one layer's events."""
        return PassagePart(self, index, patience_seconds)

    def material(self, index: int) -> Material:
        """What editing needs to know of a layer."""
        audible = [place for place, layer in enumerate(self.preset.layers) if not layer.is_muted]
        track = self.tracks[index]
        misstate = float(track.values.get("misstate", 1))
        return Material(track.source, misstate, plays_drums=bool(track.kit), leads=index == min(audible, default=0))


class PassagePart:
    """Like a `Part`, with the passage's variation and fill. However it is asked, it gives the same events."""

    def __init__(self, passage: Passage, index: int, patience_seconds: float) -> None:
        layer, entry = passage.preset.layers[index], passage.entry
        if isinstance(replay := layer.procedure.function, Replay):
            stopping = replace(replay, last_beat=passage.made_beats)
            layer = replace(layer, procedure=replace(layer.procedure, function=stopping))
        self._passage, self._name, self._material = passage, layer.name, passage.material(index)
        # It always starts from the top, so that joining later lands on the same cuts.
        from_the_top = Entry(entry.seed, entry.metre)
        self._part = Part(layer, index, self._material.source, from_the_top, patience_seconds=patience_seconds)
        self._made: list[Event] = []  # but not given yet
        self._made_until = Fraction(0)
        self._recent: deque[Event] = deque(maxlen=_RECENT_EVENTS)

    def set(self, key: str, value: Setting) -> None:
        """Change a setting, for the cuts that have not been chosen yet."""
        self._part.set(key, value)

    def until(self, beat: Fraction | float) -> list[Event]:
        """The events before `beat` that have not been given yet."""
        passage, origin = self._passage, self._passage.entry.origin
        limit, first = min(Fraction(beat), passage.end) - origin, passage.start - origin
        if limit > self._made_until:
            self._make(limit)
        given = len(self._made)
        while given and self._made[given - 1].beat >= limit:
            given -= 1
        events, self._made = self._made[:given], self._made[given:]
        if events and events[0].beat < first:
            events = [rest for event in events if (rest := remainder(event, first, self._material))]
        if origin:
            return [event.but(beat=event.beat + origin, phrase_start=event.phrase_start + origin) for event in events]
        return events

    def _make(self, limit: Fraction) -> None:
        passage = self._passage
        if passage.mutations:
            self._made = self._part.until(passage.made_beats)
            for mutation in passage.mutations:
                self._made = mutated(
                    self._made, self._material, passage.metre, passage.made_beats, mutation, self._name
                )
            self._made_until = passage.made_beats
        else:
            self._made += self._part.until(limit)
            self._made_until = limit
        if passage.fill and passage.fill.is_played_by(self._material):
            self._add_fill(passage.fill, limit)

    def _add_fill(self, fill: Fill, limit: Fraction) -> None:
        """Once a cut reaches into the fill, or its time has come, settle all that is left."""
        end = self._passage.made_beats
        start = float(end - fill.beats) - 1e-9  # floats, since every event is tried
        early = list(takewhile(lambda event: float(event.beat) + float(event.length) < start, self._made))
        if len(early) == len(self._made) and limit <= end - fill.beats:
            self._recent.extend(early)
            return
        recent = [*self._recent, *early][-_RECENT_EVENTS:]
        self._made_until = end
        if closing := [*recent, *self._made[len(early) :], *self._part.until(end)]:
            random = Random(f"{self._passage.entry.seed}/{self._name}/fill")
            self._made = early + fill_events(closing, self._material, fill, end, random)[len(recent) :]


def repeated(passages: Sequence[Passage], start: Fraction, end: Fraction) -> list[Passage]:
    """What passages that go round for ever, both ways, play between two beats. It is moved to begin at beat 0."""
    beats = passages[-1].end

    def laps() -> Iterator[Passage]:
        for lap in count(start // beats):
            for passage in passages:
                yield passage.at(passage.start + lap * beats - start)

    reached = takewhile(lambda passage: passage.start < end - start, laps())
    return [passage.between(Fraction(0), end - start) for passage in reached if passage.end > 0]
