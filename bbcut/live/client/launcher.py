"""Sends presets to the sequencer at the right beat, and keeps what is playing in step with every change."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from bbcut.core.actions import Set
from bbcut.core.errors import BBCutError
from bbcut.core.time import to_beats
from bbcut.engine.sounds import LayerSound, layer_sounds
from bbcut.generators.values import is_dynamic
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.scene_feed import SceneFeed
from bbcut.live.client.scripts import Script
from bbcut.live.messages import End, LayerPlan, Scene, SequencerMessage, Tempos, Transport
from bbcut.live.recording.takes import SceneContents
from bbcut.live.status import Status
from bbcut.rendering.parts import Entry
from bbcut.rendering.tempo_changes import tempo_changes
from bbcut.rendering.tracks import Track
from bbcut.settings.break_store import BreakStore, sound_values
from bbcut.settings.presets import Layer, Preset

_NOTICE_SECONDS = 0.08  # the least time that a scene is given to reach the sequencer
_PIPE_BYTES_PER_SECOND = 1e8


class Launcher:
    preset: Preset  # as last sent, with every change since

    def __init__(
        self, connection: SoundConnection, break_store: BreakStore, seed: int, complain: Callable[[str], None]
    ) -> None:
        self.seed = seed
        self.rate = 0
        self.note_scene: Callable[[SceneContents], None] = lambda contents: None
        self.feeds: list[SceneFeed] = []  # the one being heard, then any that are waiting for their beat
        self._connection, self._break_store, self._complain = connection, break_store, complain
        self._lock = threading.RLock()
        self._epochs = count(1)
        self._locates = 0
        self._missed: list[tuple[str | None, str, Any]] | None = None  # changes made while a scene is being prepared
        self._is_led = connection.rig.clock_source.leads

    def tracks(self, preset: Preset) -> list[Track]:
        break_store = self._break_store
        return [
            Track(one.name, break_store.break_for(one), sound_values(one), break_store.kit_for(one))
            for one in preset.layers
        ]

    def opening(self, preset: Preset, beats: Fraction | None) -> Callable[[], None]:
        """Gets ready, which may fail, and returns the function that begins."""
        tracks, entry = self.tracks(preset), Entry(self.seed, preset.metre)
        tempos = tempo_changes(preset, tracks[0].source.bpm, entry)
        bpm = next(tempos)[1]
        feed = SceneFeed(preset, [track.source for track in tracks], entry, next(self._epochs), self._connection)
        feed.tempos = None if self._is_led else tempos
        self._connection.status = Status(bpm=bpm)
        sounds = self._sounds(tracks, bpm)
        then: list[SequencerMessage] = [*feed.opening(bpm), Set(None, "bpm", bpm)]
        if beats:
            then.append(End(float(beats)))
        then.append(Transport(True, 0))
        return lambda: self._send_scene(feed, tracks, sounds, then)

    def launch(self, preset: Preset | None, when: str, *, new_sounds: bool = True, bpm: float | None = None) -> None:
        """Play another preset, or the same one afresh, from the next beat, bar or phrase."""
        with self._lock:
            self._missed = []
            is_same = preset is None or preset.name == self.preset.name
            preset = preset or self.preset
        try:
            tracks = self.tracks(preset)
            sounds = self._sounds(tracks, bpm or self._connection.bpm) if new_sounds else []
            notice = _NOTICE_SECONDS + sum(sound.tape.nbytes for sound in sounds) / _PIPE_BYTES_PER_SECOND
            while not self._connection.ended.is_set():
                locates = self._connection.status.locates
                entry = self._entry(preset, when, notice)
                feed = SceneFeed(
                    preset, [track.source for track in tracks], entry, next(self._epochs), self._connection
                )
                opening: list[SequencerMessage] = [*feed.opening(self._connection.bpm)]
                with self._lock:
                    status = self._connection.status
                    is_in_time = not status.running or entry.beat > self._connection.beat_in(notice / 2)
                    if is_in_time and locates == status.locates:
                        self._lead(feed)
                        if bpm and not self._is_led:
                            opening.append(
                                Tempos([(float(entry.beat), bpm)]) if status.running else Set(None, "bpm", bpm)
                            )
                        missed, self._missed = self._missed, None
                        self._send_scene(feed, tracks, sounds, opening)
                        for change in missed if is_same else ():
                            self._set_if_legal(*change)
                        return
                notice *= 2
        finally:
            self._missed = None

    def set(self, key: str, value: Any) -> None:
        """`key` is a parameter's plain name, with or without its layer's."""
        with self._lock:
            self.preset.with_setting(key, value)
            if key in ("bpm", "volume"):
                self._set(None, key, value)
                return
            names, key = self.preset.reached_by(key)
            for name in names:
                self._set(name, key, value)

    def hear(self, status: Status) -> None:
        """Catch up with the sequencer."""
        with self._lock:
            for change in status.turned:
                self._set_if_legal(change.layer, change.key, change.value, is_applied=True)
            if status.locates != self._locates:
                self._locates = status.locates
                self._start_over(to_beats(status.cue))
            while len(self.feeds) > 1 and self.feeds[0].epoch < status.epoch:
                self.feeds.pop(0).stop()

    def scripts_in_use(self) -> list[Script]:
        functions = [layer.procedure.function for feed in list(self.feeds) for layer in feed.preset.layers]
        return [function for function in functions if isinstance(function, Script)]

    def _sounds(self, tracks: list[Track], bpm: float) -> list[LayerSound]:
        return layer_sounds([(track.source, track.values, track.kit) for track in tracks], self.rate, bpm)

    def _entry(self, preset: Preset, when: str, notice_seconds: float) -> Entry:
        playing, status = self.feeds[0], self._connection.status
        metre, origin = playing.entry.metre, playing.entry.origin
        if not status.running:
            return Entry(self.seed, preset.metre, to_beats(status.cue))
        soonest = self._connection.beat_in(notice_seconds)
        bar = metre.bar_at(soonest - origin)
        beat = origin + metre.bar_start(bar + 1)
        if when == "beat" and preset.metre == metre:
            bar_line = origin + metre.bar_start(bar)
            beat = min(bar_line + math.ceil(soonest - bar_line), beat)
        elif when == "phrase":
            beat = playing.phrase_end_after(soonest) or beat
        return Entry(self.seed, preset.metre, beat, origin if preset.metre == metre else beat)

    def _lead(self, feed: SceneFeed) -> None:
        """A tempo pattern carries on in the new scene. A steady tempo is the performer's, and stays as it is."""
        for other in self.feeds:
            other.tempos = None
        if not self._is_led and is_dynamic(feed.preset.settings.get("bpm")):
            feed.tempos = tempo_changes(feed.preset, 0, feed.entry)

    def _send_scene(
        self, feed: SceneFeed, tracks: list[Track], sounds: list[LayerSound], then: list[SequencerMessage]
    ) -> None:
        preset, entry = feed.preset, feed.entry
        if sounds:
            self.note_scene(SceneContents(feed.epoch, tracks, [sound.tape.speed for sound in sounds]))
        plans = tuple(map(_plan, preset.layers, sounds))
        self._connection.send(
            Scene(feed.epoch, entry.beat, entry.origin, entry.metre, plans, preset.constant("volume")), *then
        )
        self.preset = preset
        self.feeds.append(feed)
        feed.start(self._complain)

    def _start_over(self, beat: Fraction) -> None:
        last = self.feeds[-1]
        for feed in self.feeds:
            feed.stop()
        entry = replace(last.entry, seed=self.seed, beat=beat, origin=Fraction(0))
        feed = SceneFeed(self.preset, last.sources, entry, next(self._epochs), self._connection)
        self._lead(feed)
        self._send_scene(feed, [], [], [])

    def _set_if_legal(self, layer: str | None, key: str, value: Any, *, is_applied: bool = False) -> None:
        try:
            self._set(layer, key, value, is_applied=is_applied)
        except BBCutError:
            return  # it was meant for a preset that has just been replaced

    def _set(self, layer: str | None, key: str, value: Any, *, is_applied: bool = False) -> None:
        self.preset = self.preset.with_setting(f"{layer}.{key}" if layer else key, value)
        if self._missed is not None:
            self._missed.append((layer, key, value))
        for feed in self.feeds:
            if key == "bpm":
                feed.tempos = None
            elif feed is self.feeds[-1] or _procedure_of(feed.preset, layer) is _procedure_of(self.preset, layer):
                feed.set(layer, key, value)
        if is_applied:
            return
        if layer is None:
            self._connection.send(Set(None, key, self.preset.constant(key)))
            return
        parameter = next(one for one in self.preset.layers if one.name == layer).parameters[key]
        if parameter.fits_a_knob:
            driven = is_dynamic(value)
            self._connection.send(Set(layer, key, parameter.default if driven else parameter.check(value), driven))


def _procedure_of(preset: Preset, name: str | None) -> object:
    return next((layer.procedure for layer in preset.layers if layer.name == name), None)


def _plan(layer: Layer, sound: LayerSound) -> LayerPlan:
    knobs = {key: parameter for key, parameter in layer.procedure.parameters.items() if parameter.fits_a_knob}
    given = {key: value for key, value in layer.settings.items() if not is_dynamic(value)}
    values = {key: parameter.check(given.get(key, parameter.default)) for key, parameter in knobs.items()}
    return LayerPlan(layer.name, sound, knobs, values)
