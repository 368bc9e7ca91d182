"""Turns the sequencer's trace into passages, which can be saved, varied, exported and played again.

The music may stop and jump, so a transcript counts beats of its own, which only rise.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from bbcut.core.actions import Set
from bbcut.core.events import Event
from bbcut.core.limits import MAX_LAYERS
from bbcut.core.time import Metre, to_beats
from bbcut.engine.effects import is_baked, shape
from bbcut.engine.engine import Choke
from bbcut.engine.pad_effects import OwnCuts, Repeating
from bbcut.engine.parameters import DEFAULTS, SOUND_PARAMETERS, with_usual_mixes
from bbcut.live.recording.layer_history import LayerHistory, Played
from bbcut.live.recording.tempo_line import TempoLine
from bbcut.live.trace import ClockMark, Jump, KnobTurned, PadHeard, SceneBegan, TraceRecord
from bbcut.rendering.listing import listed_passage, unbaked
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import Track

_KNOB_LAG_SECONDS = 0.009  # a knob glides for 15 ms from its turn, and an event for the 3 ms before its beat
_NO_CUT = Event(beat=Fraction(0), length=Fraction(1))


@dataclass(frozen=True)
class Stretch:
    """From `start` these tracks played, without a jump."""

    start: Fraction
    origin: Fraction  # the beat from which bars count
    metre: Metre
    tracks: Sequence[Track]
    volume_db: float
    running: bool
    jumps: int  # how many came before it
    offset: Fraction  # from the sequencer's beats to the transcript's


class _Settings:
    """A layer's values as the knobs have left them."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.named = dict(values)
        self.turned: set[str] = set()  # taken over from their patterns
        self.drawn: Mapping[str, Any] = {}  # by patterns, for the last cut

    def now(self, volume_db: float) -> tuple[dict[str, Any], dict[str, Any]]:
        """All the values, and those that an event must carry. The master fader is counted into the level."""
        named = with_usual_mixes(self.named) | {k: v for k, v in self.drawn.items() if k not in self.turned}
        level = named.get("level", 0.0)
        carried = unbaked(named)
        return DEFAULTS | named, carried | {"level": -math.inf if min(level, volume_db) <= -60 else level + volume_db}


class Transcript:
    def __init__(self, rate: int) -> None:
        self.line = TempoLine(rate)
        self.stretches: list[Stretch] = []
        self._offset = Fraction(0)  # from the clock's beats to ours
        self._tracks: dict[int, Sequence[Track]] = {}  # by epoch
        self._layers = [LayerHistory() for _ in range(MAX_LAYERS)]
        self._settings: list[_Settings] = []
        self._volume_db = 0.0
        self._running, self._jumps = False, 0
        self._silent_since: Fraction | None = None  # the stop after which no pad has been played

    def expect(self, epoch: int, tracks: Sequence[Track]) -> None:
        """Say what a scene is made of, before it begins. One that is not named keeps the last one's tracks."""
        self._tracks[epoch] = tracks

    def add(self, records: Iterable[TraceRecord]) -> None:
        for record in records:
            match record:
                case Event():
                    self._settings[record.layer].drawn = record.values
                    played = self._played(record.layer, record)
                    shaped = shape(record, played.values).but(beat=self._ours(record.beat), values=played.event.values)
                    self._layers[record.layer].add(played._replace(event=shaped))
                case Choke(beat, layer):
                    self._layers[layer].choke(self._ours(beat))
                case ClockMark():
                    self.line.add(record._replace(beat=record.beat + float(self._offset)))
                case Jump():
                    self._jump(record)
                case SceneBegan():
                    self._begin(record)
                case KnobTurned(beat, change):
                    self._turn(self._ours(beat + _KNOB_LAG_SECONDS * self.line.marks[-1].bpm / 60), change)
                case PadHeard():
                    self._pad(record)

    def forget(self, beat: Fraction) -> None:
        """Drop what came before a beat."""
        while len(self.stretches) > 1 and self.stretches[1].start <= beat:
            del self.stretches[0]
        self.line.forget(float(beat))
        for layer in self._layers:
            layer.forget(beat)

    def passages(self, start: Fraction, end: Fraction, name: str = "") -> list[Passage]:
        """What was heard between two beats, counted from the first. Each change of tracks begins a passage."""
        changes: list[Stretch] = []
        for stretch in self.stretches:
            stretch = replace(stretch, start=max(stretch.start, start) if changes else start)
            if stretch.start >= end:
                break
            if changes and changes[-1].start >= stretch.start:
                changes.pop()
            if not (changes and changes[-1].tracks is stretch.tracks):
                changes.append(stretch)
        ends = [*(stretch.start for stretch in changes[1:]), end]
        return [self._passage(one, last, name).at(one.start - start) for one, last in zip(changes, ends, strict=True)]

    def _passage(self, stretch: Stretch, end: Fraction, name: str) -> Passage:
        start, tracks, events = stretch.start, [], []
        for index, (track, layer) in enumerate(zip(stretch.tracks, self._layers, strict=False)):
            heard = layer.heard(start, end)
            if (cut := layer.under_way(start)) and not (heard and heard[0].beat == start):
                heard.insert(0, _silent(cut, start))  # the effects as they stood
            fixed, moving = _split_values(heard, stretch.volume_db)
            tracks.append(replace(track, values={**track.values, **fixed}))
            for event, values in zip(heard, moving, strict=True):
                events.append(event.but(beat=event.beat - start, layer=index, values=values))
        events.sort(key=lambda event: event.beat)
        tempos, metre = self.line.tempos(float(start), float(end)), stretch.metre
        return listed_passage(
            tracks, events, beats=end - start, metre=metre, tempos=tempos, volume_db=stretch.volume_db, name=name
        )

    def _ours(self, beat: Fraction | float) -> Fraction:
        return to_beats(beat) + self._offset

    def _played(self, layer: int, event: Event) -> Played:
        values, carried = self._settings[layer].now(self._volume_db)
        return Played(event.but(values=carried), self.stretches[-1].tracks[layer], values, self.line.marks[-1].bpm)

    def _begin(self, scene: SceneBegan) -> None:
        for epoch in sorted(epoch for epoch in list(self._tracks) if epoch <= scene.epoch)[:-1]:
            del self._tracks[epoch]
        tracks, beat = self._tracks[min(list(self._tracks))], self._ours(scene.beat)
        for layer in self._layers:
            layer.choke(beat)
        self._settings, self._volume_db = list(map(_Settings, scene.values)), scene.volume_db
        music = (self._ours(scene.origin), scene.metre, tracks, scene.volume_db)
        self.stretches.append(Stretch(beat, *music, self._running, self._jumps, self._offset))

    def _jump(self, jump: Jump) -> None:
        beat = landing = self._ours(jump.beat)
        for index, layer in enumerate(self._layers[: len(self._settings)]):
            layer.choke(beat)
            layer.take_over(beat, None, self._played(index, _NO_CUT))
        offset = beat - to_beats(jump.to.beat)
        bar = self.stretches[-1].metre.bar_length(0) if self.stretches else 0
        if bar and jump.running and self._silent_since is not None and beat - self._silent_since > bar:
            bend = round(offset / bar) * bar - offset  # of the silence, so that the bars stay on the grid
            offset, landing = offset + bend, landing + bend
        self._offset, self._running, self._jumps = offset, jump.running, self._jumps + 1
        self._silent_since = None if jump.running else self._silent_since or landing
        self.line.add(jump.to._replace(beat=float(landing)))
        if self.stretches:
            last = replace(self.stretches[-1], running=jump.running, jumps=self._jumps)
            self.stretches.append(replace(last, start=landing, origin=offset, offset=offset))

    def _turn(self, beat: Fraction, change: Set) -> None:
        if change.key == "volume":
            self._volume_db = float(change.value)
        for index, (settings, track) in enumerate(zip(self._settings, self.stretches[-1].tracks, strict=True)):
            if track.name == change.layer:
                settings.named[change.key] = change.value
                (settings.turned.discard if change.driven else settings.turned.add)(change.key)
            if change.key == "volume" or (track.name == change.layer and not is_baked(change.key)):
                cut = self._layers[index].under_way(beat) or _NO_CUT
                move = self._played(index, _silent(cut, beat))
                self._layers[index].add(move)
                if change.key == "mute":  # what is muted is left out of files and exports
                    self._layers[index].split(beat, move.event.values)

    def _pad(self, heard: PadHeard) -> None:
        if heard.layer >= len(self._settings):
            return
        beat, sound = heard.takeover
        if isinstance(sound, Repeating):
            sound = sound._replace(anchor=float(self._ours(sound.anchor)))
        elif isinstance(sound, OwnCuts):
            sound = sound._replace(events=tuple(event.but(beat=self._ours(event.beat)) for event in sound.events))
        self._layers[heard.layer].take_over(self._ours(beat), sound, self._played(heard.layer, _NO_CUT))
        if sound:
            self._silent_since = None


def _silent(cut: Event, beat: Fraction) -> Event:
    """An event that only sets the effects, which go on treating it as part of `cut`."""
    silence = Event(beat=beat, length=Fraction(1, 32), gain=0.0, values=cut.values)
    return silence.but(index=cut.index, count=cut.count, roll=cut.roll, luck=cut.luck)


def _split_values(events: Sequence[Event], volume_db: float) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The layer's values at the first event, and for each event those that do not stay the same."""
    level = SOUND_PARAMETERS["level"]
    usual = {key: DEFAULTS[key] for event in events for key in event.values}
    each = [usual | dict(event.values) for event in events]
    for values in each:
        values["level"] = level.check(max(round(float(values["level"]) - volume_db, 9), -60), clamp=True)
    moving = [key for key in usual if any(values[key] != each[0][key] for values in each)]
    return each[0] if each else {}, [{key: values[key] for key in moving} for values in each]
