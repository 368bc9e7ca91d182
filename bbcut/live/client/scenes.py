"""The scenes that have been sent to the sequencer, kept in step with every change of a setting."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Protocol

from bbcut.core.actions import Set
from bbcut.core.errors import BBCutError
from bbcut.core.time import to_beats
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.engine.sounds import LayerSound, layer_sounds
from bbcut.generators.values import Setting, is_dynamic
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.lookahead import Lookahead
from bbcut.live.client.scene_feed import SceneFeed, ScenePlan
from bbcut.live.client.turned_knobs import TurnedKnobs, setting_of
from bbcut.live.messages import LayerPlan, Scene, SequencerMessage
from bbcut.live.recording.take_writer import SceneContents
from bbcut.live.status import Status
from bbcut.rendering.passages import Passage
from bbcut.rendering.tempo_changes import tempo_changes
from bbcut.settings.break_store import BreakStore
from bbcut.settings.presets import Layer, Preset


class Playlist(Protocol):
    """Passages that follow one another."""

    def after(self, plan: ScenePlan) -> ScenePlan | None:
        """None if the set ends with it."""

    def at(self, beat: Fraction) -> ScenePlan:
        """What plays after a jump to a beat."""


class Scenes:
    """Knows what has been sent. `Launcher` adds the choice of when."""

    preset: Preset  # as last sent, with every change since

    def __init__(
        self, connection: SoundConnection, break_store: BreakStore, seed: int, complain: Callable[[str], None]
    ) -> None:
        self.seed = seed
        self.rate = 0
        self.lookahead = Lookahead()
        self.playlist: Playlist | None = None
        self.on_scene: list[Callable[[SceneContents], None]] = []
        self.feeds: list[SceneFeed] = []  # the one being heard, then any that are waiting for their beat
        self.break_store = break_store  # that the preset's layers take their breaks from
        self._connection, self._complain = connection, complain
        self._lock = threading.RLock()
        self._epochs = count(1)
        self._locates = 0
        self._missed: list[tuple[str | None, str, Setting]] | None = None  # changes made while a scene is prepared
        self._is_led = connection.rig.clock_source.leads
        self.trim_db = 0.0  # how far the performer has moved the master fader; a passage's volume counts from there
        self._turned_knobs = TurnedKnobs()
        self._tempo_passage: Passage | None = None  # the last that had a say in the tempo
        self._overruled_bpm: float | None = None  # what that one asked for, if the performer has since set another

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        """Has the cuts sent well ahead, for as long as this process does something slow."""
        with self.lookahead.busy():
            for feed in self.feeds[:1]:
                feed.wait_until_ahead()
            yield

    def set(self, key: str, value: Setting) -> None:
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
                if self.feeds[0].plan.passage:
                    self._turned_knobs.forget_all_but(feed.plan for feed in self.feeds)

    def _new_feed(self, plan: ScenePlan) -> SceneFeed:
        return SceneFeed(self._turned_knobs.carried_into(plan), next(self._epochs), self._connection, self.lookahead)

    def _sounds(self, plan: ScenePlan, bpm: float | None = None) -> list[LayerSound]:
        if plan.passage and plan.sets_tempo and not self._is_led:
            bpm = plan.passage.bpm
        bpm = bpm or self._connection.bpm
        return layer_sounds([(track.source, track.values, track.kit) for track in plan.tracks], self.rate, bpm)

    def _lead(self, feed: SceneFeed) -> list[SequencerMessage]:
        """Hands the tempo to a new scene. A tempo that the performer has set stays until the music asks for another."""
        heard, passage = self.feeds[0].plan, feed.plan.passage
        follows_on = heard.passage and passage and heard.passage.end == passage.start
        for other in self.feeds[1:] if follows_on else self.feeds:
            other.tempos = None
        if self._is_led or not feed.plan.sets_tempo:
            return []
        if not passage:
            if is_dynamic(feed.preset.settings.get("bpm")):
                feed.tempos = tempo_changes(feed.preset, 0, feed.entry)
            return []
        (beat, bpm), *later = passage.tempos
        is_settled = bpm == self._overruled_bpm
        if heard.passage and follows_on and heard.sets_tempo and len(self.feeds) == 1:
            is_settled |= bpm == heard.passage.tempos[-1][1]
        if later or not is_settled:
            self._overruled_bpm = None
        is_running = self._connection.status.running
        feed.tempos = iter([(beat, bpm), *later] if is_running and not is_settled else later)
        return [] if is_running or is_settled else [Set(None, "bpm", bpm)]

    def _send_plan(self, plan: ScenePlan, sounds: list[LayerSound] | None = None) -> None:
        feed, sounds = self._new_feed(plan), sounds or self._sounds(plan)
        self._send_scene(feed, sounds, [*feed.opening(self._connection.bpm), *self._lead(feed)])

    def _send_scene(self, feed: SceneFeed, sounds: list[LayerSound], then: list[SequencerMessage]) -> None:
        plan, preset = feed.plan, feed.preset
        if plan.passage and self.trim_db:
            preset = preset.with_setting("volume", min(max(plan.passage.volume_db + self.trim_db, -60), 12))
        own_keys = [sorted(layer.procedure.parameters.keys() & SOUND_PARAMETERS.keys()) for layer in preset.layers]
        for note in self.on_scene if sounds else ():
            note(SceneContents(feed.epoch, plan.tracks, [sound.tape.speed for sound in sounds], own_keys))
        for sound, track in zip(sounds, plan.tracks, strict=False):
            sound.values.update(track.values)  # knobs may have turned since it was prepared
        layers = tuple(map(_layer_plan, preset.layers, sounds))
        scene = Scene(
            feed.epoch, plan.entry.beat, plan.entry.origin, plan.entry.metre, layers, preset.constant("volume")
        )
        self._connection.send(scene, *then)
        self.preset = preset
        self.feeds.append(feed)
        feed.start(self._complain)
        if plan.passage and plan.sets_tempo:
            self._tempo_passage = plan.passage
        for layer, key, value in self._turned_knobs.turned_in(plan):
            if setting_of(preset, layer, key) is not value:
                self._set_if_legal(layer, key, value)

    def _start_over(self, beat: Fraction) -> None:
        last = self.feeds[-1].plan
        for feed in self.feeds:
            feed.stop()
        if self.playlist:
            self._send_plan(self.playlist.at(beat))
            return
        entry = replace(last.entry, seed=self.seed, beat=beat, origin=Fraction(0))
        feed = self._new_feed(ScenePlan(self.preset, last.tracks, entry))
        self._send_scene(feed, [], self._lead(feed))

    def _set_if_legal(self, layer: str | None, key: str, value: Setting, *, is_applied: bool = False) -> None:
        with contextlib.suppress(BBCutError):  # it may be meant for a preset that has just been replaced
            self._set(layer, key, value, is_applied=is_applied)

    def _set(self, layer: str | None, key: str, value: Setting, *, is_applied: bool = False) -> None:
        full_key, volume_db = f"{layer}.{key}" if layer else key, self.preset.constant("volume")
        self.preset = self.preset.with_setting(full_key, value)
        self.trim_db += self.preset.constant("volume") - volume_db
        if self._missed is not None:
            self._missed.append((layer, key, value))
        if key == "bpm" and (passage := self._tempo_passage):
            self._overruled_bpm = passage.between(to_beats(self._connection.beat_in(0)), passage.end).tempos[0][1]
        for feed in self.feeds:
            if layer:
                self._turned_knobs.note(feed.plan, layer, key, value)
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


def _layer_plan(layer: Layer, sound: LayerSound) -> LayerPlan:
    knobs = {key: parameter for key, parameter in layer.procedure.parameters.items() if parameter.fits_a_knob}
    given = {key: value for key, value in layer.settings.items() if not is_dynamic(value)}
    values = {key: parameter.check(given.get(key, parameter.default)) for key, parameter in knobs.items()}
    return LayerPlan(layer.name, sound, knobs, values)
