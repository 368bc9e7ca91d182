"""Puts presets on the stage at the right beat, and keeps what is playing in step with every change."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from bbcut.core.errors import BBCutError
from bbcut.core.gestures import Set
from bbcut.core.time import to_beats
from bbcut.engine.sounds import LayerSound, layer_sounds
from bbcut.generators.values import is_dynamic
from bbcut.live.band import Band
from bbcut.live.messages import End, LayerPlan, Report, Scene, Tempos, Transport
from bbcut.live.scripts import Script
from bbcut.live.session import Session
from bbcut.live.takes import Staged
from bbcut.performance.crate import Crate, sound_values
from bbcut.performance.eventfile import Track
from bbcut.performance.parts import Entry
from bbcut.performance.presets import Layer, Preset
from bbcut.performance.tempo import tempo_changes

_NOTICE_SECONDS = 0.08  # the least time that a scene is given to reach the stage
_PIPE_BYTES_PER_SECOND = 1e8


class Director:
    preset: Preset  # as last sent, with every change since

    def __init__(self, session: Session, crate: Crate, seed: int, complain: Callable[[str], None]) -> None:
        self.seed = seed
        self.rate = 0
        self.note_scene: Callable[[Staged], None] = lambda staged: None
        self.bands: list[Band] = []  # the one being heard, then any that are waiting for their beat
        self._session, self._crate, self._complain = session, crate, complain
        self._lock = threading.RLock()
        self._epochs = count(1)
        self._locates = 0
        self._missed: list[tuple[str | None, str, Any]] | None = None  # changes made while a scene is being prepared
        self._is_led = bool(session.rig.clock_in or session.rig.follow)

    def tracks(self, preset: Preset) -> list[Track]:
        crate = self._crate
        return [Track(one.name, crate.break_for(one), sound_values(one), crate.kit_for(one)) for one in preset.layers]

    def opening(self, preset: Preset, beats: Fraction | None) -> Callable[[], None]:
        """Gets ready, which may fail, and returns the function that begins."""
        tracks, entry = self.tracks(preset), Entry(self.seed, preset.metre)
        tempos = tempo_changes(preset, tracks[0].source.bpm, entry)
        bpm = next(tempos)[1]
        band = Band(preset, [track.source for track in tracks], entry, next(self._epochs), self._session)
        band.tempos = None if self._is_led else tempos
        self._session.report = Report(bpm=bpm)
        sounds = self._sounds(tracks, bpm)
        then: list[Any] = [*band.opening(bpm), Set(None, "bpm", bpm)]
        then += [End(float(beats))] if beats else []
        then += [] if self._session.rig.clock_in else [Transport(True, 0)]
        return lambda: self._stage(band, tracks, sounds, then)

    def launch(self, preset: Preset | None, when: str, *, new_sounds: bool = True, bpm: float | None = None) -> None:
        """Play another preset, or the same one afresh, from the next beat, bar or phrase."""
        with self._lock:
            self._missed = []
            is_same = preset is None or preset.name == self.preset.name
            preset = preset or self.preset
        try:
            tracks = self.tracks(preset)
            sounds = self._sounds(tracks, bpm or self._session.bpm) if new_sounds else []
            notice = _NOTICE_SECONDS + sum(sound.tape.nbytes for sound in sounds) / _PIPE_BYTES_PER_SECOND
            while not self._session.ended.is_set():
                locates = self._session.report.locates
                entry = self._entry(preset, when, notice)
                band = Band(preset, [track.source for track in tracks], entry, next(self._epochs), self._session)
                opening: list[Any] = band.opening(self._session.bpm)
                with self._lock:
                    report = self._session.report
                    is_in_time = not report.running or entry.beat > self._session.beat_in(notice / 2)
                    if is_in_time and locates == report.locates:
                        self._lead(band)
                        if bpm and not self._is_led:
                            opening.append(
                                Tempos([(float(entry.beat), bpm)]) if report.running else Set(None, "bpm", bpm)
                            )
                        missed, self._missed = self._missed, None
                        self._stage(band, tracks, sounds, opening)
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

    def hear(self, report: Report) -> None:
        """Catch up with the stage."""
        with self._lock:
            for change in report.turned:
                self._set_if_legal(change.layer, change.key, change.value, is_on_stage=True)
            if report.locates != self._locates:
                self._locates = report.locates
                self._start_over(to_beats(report.cue))
            while len(self.bands) > 1 and self.bands[0].epoch < report.epoch:
                self.bands.pop(0).stop()

    def scripts_in_use(self) -> list[Script]:
        functions = [layer.procedure.function for band in list(self.bands) for layer in band.preset.layers]
        return [function for function in functions if isinstance(function, Script)]

    def _sounds(self, tracks: list[Track], bpm: float) -> list[LayerSound]:
        return layer_sounds([(track.source, track.values, track.kit) for track in tracks], self.rate, bpm)

    def _entry(self, preset: Preset, when: str, notice_seconds: float) -> Entry:
        playing, report = self.bands[0], self._session.report
        metre, origin = playing.entry.metre, playing.entry.origin
        if not report.running:
            return Entry(self.seed, preset.metre, to_beats(report.cue))
        soonest = self._session.beat_in(notice_seconds)
        bar = metre.bar_at(soonest - origin)
        beat = origin + metre.bar_start(bar + 1)
        if when == "beat" and preset.metre == metre:
            bar_line = origin + metre.bar_start(bar)
            beat = min(bar_line + math.ceil(soonest - bar_line), beat)
        elif when == "phrase":
            beat = playing.phrase_end_after(soonest) or beat
        return Entry(self.seed, preset.metre, beat, origin if preset.metre == metre else beat)

    def _lead(self, band: Band) -> None:
        """A tempo pattern carries on in the new band. A steady tempo is the performer's, and stays as it is."""
        for other in self.bands:
            other.tempos = None
        if not self._is_led and is_dynamic(band.preset.settings.get("bpm")):
            band.tempos = tempo_changes(band.preset, 0, band.entry)

    def _stage(self, band: Band, tracks: list[Track], sounds: list[LayerSound], then: list[Any]) -> None:
        preset, entry = band.preset, band.entry
        if sounds:
            self.note_scene(Staged(band.epoch, tracks, [sound.tape.speed for sound in sounds]))
        plans = tuple(map(_plan, preset.layers, sounds))
        self._session.send(
            Scene(band.epoch, entry.beat, entry.origin, entry.metre, plans, preset.constant("volume")), *then
        )
        self.preset = preset
        self.bands.append(band)
        band.start(self._complain)

    def _start_over(self, beat: Fraction) -> None:
        last = self.bands[-1]
        for band in self.bands:
            band.stop()
        entry = replace(last.entry, seed=self.seed, beat=beat, origin=Fraction(0))
        band = Band(self.preset, last.sources, entry, next(self._epochs), self._session)
        self._lead(band)
        self._stage(band, [], [], [])

    def _set_if_legal(self, layer: str | None, key: str, value: Any, *, is_on_stage: bool = False) -> None:
        try:
            self._set(layer, key, value, is_on_stage=is_on_stage)
        except BBCutError:
            return  # it was meant for a preset that has just been replaced

    def _set(self, layer: str | None, key: str, value: Any, *, is_on_stage: bool = False) -> None:
        self.preset = self.preset.with_setting(f"{layer}.{key}" if layer else key, value)
        if self._missed is not None:
            self._missed.append((layer, key, value))
        for band in self.bands:
            if key == "bpm":
                band.tempos = None
            elif band is self.bands[-1] or _procedure_of(band.preset, layer) is _procedure_of(self.preset, layer):
                band.set(layer, key, value)
        if is_on_stage:
            return
        if layer is None:
            self._session.send(Set(None, key, self.preset.constant(key)))
            return
        parameter = next(one for one in self.preset.layers if one.name == layer).parameters[key]
        if parameter.fits_a_knob:
            driven = is_dynamic(value)
            self._session.send(Set(layer, key, parameter.default if driven else parameter.check(value), driven))


def _procedure_of(preset: Preset, name: str | None) -> object:
    return next((layer.procedure for layer in preset.layers if layer.name == name), None)


def _plan(layer: Layer, sound: LayerSound) -> LayerPlan:
    knobs = {key: parameter for key, parameter in layer.procedure.parameters.items() if parameter.fits_a_knob}
    given = {key: value for key, value in layer.settings.items() if not is_dynamic(value)}
    values = {key: parameter.check(given.get(key, parameter.default)) for key, parameter in knobs.items()}
    return LayerPlan(layer.name, sound, knobs, values)
