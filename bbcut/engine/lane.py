"""A lane plays one layer: its voices, its pads and its effects' controls."""

from collections.abc import MutableSet
from fractions import Fraction
from typing import Any

import numpy as np

from bbcut.core.events import Event
from bbcut.engine.clock import Clock
from bbcut.engine.effects import SIGNAL_EFFECTS, shape
from bbcut.engine.grains import grains_for
from bbcut.engine.graph import Strip
from bbcut.engine.pad_effects import PadEffects
from bbcut.engine.parameters import DEFAULTS, LAYER_PARAMETERS, effect_of, with_usual_mixes
from bbcut.engine.ramps import Ramp, fade_frames
from bbcut.engine.sounds import LayerSound
from bbcut.engine.voices import VoicePool

_KNOB_SECONDS = 0.015  # smooths the steps of a 7-bit controller
_NO_CUT = Event(beat=Fraction(0), length=Fraction(1))


class Lane:
    def __init__(self, clock: Clock, block_frames: int, *, live: bool) -> None:
        self._clock = clock
        self._block_frames = block_frames
        self._fade = fade_frames(clock.rate)
        self._ramps: dict[str, Ramp] = {}
        self._cut = _NO_CUT  # the latest, whose effects are being heard
        self._turned: MutableSet[str] = set()  # keys that a knob has taken over from their patterns
        self._volume_db = 0.0
        self._shapes = False
        self.sound: LayerSound | None = None
        self.values: dict[str, Any] = DEFAULTS | {"mute": True}
        self.pool = VoicePool(clock)
        self.pad_effects = PadEffects(clock, block_frames) if live else None
        self.block = np.zeros((block_frames, 2), np.float32)

    @property
    def used(self) -> bool:
        return bool(self._ramps)

    def load(self, sound: LayerSound | None, volume_db: float, frame: int) -> None:
        """From `frame`, play another layer or none. What the effects hold rings on."""
        self.pool.release(frame)
        self._turned.clear()
        self._volume_db = volume_db
        self.sound = sound
        if sound:
            self._cut = _NO_CUT
            self._use(sound.values)
            self._aim(list(self._ramps), frame - self._fade, self._fade)

    def set(self, key: str, value: Any, frame: int, *, driven: bool = False) -> None:
        """A knob has moved or, if `driven`, handed its parameter to a pattern."""
        if key == "volume":
            self._volume_db = value
        elif self.sound:
            (self._turned.discard if driven else self._turned.add)(key)
            self.sound.values[key] = value
            self._use(self.sound.values)
        part = "level" if key in ("level", "mute", "volume") else effect_of(key)
        if part in self._ramps:
            self._aim([part], frame, round(_KNOB_SECONDS * self._clock.rate))

    def play(self, event: Event, now: int) -> None:
        if not self.sound:
            return
        values = self._values_for(event)
        shaped = shape(event, values) if self._shapes else event
        self.pool.add(grains_for(shaped, self.sound, values, self._clock))
        self._cut = event
        if len(self._ramps) > 1 or event.values:
            start = max(self._clock.frame_at(float(event.beat)), now) - self._fade
            self._aim([part for part in self._ramps if part != "level" or event.values], start, self._fade)

    def feed(self, strip: Strip, first: int) -> None:
        """Hand the finished block and its controls to pyo."""
        if self.pad_effects:
            self.pad_effects.process(self.block, first)
        for part, ramp in self._ramps.items():
            if ramp.advance(first):
                strip.wake(part)
                strip.controls[part].put(ramp.block)
        strip.input.put(self.block.T)

    def _use(self, settings: dict[str, Any]) -> None:
        self.values = DEFAULTS | with_usual_mixes(settings)
        named = {effect_of(key) for key in settings if key not in LAYER_PARAMETERS}
        self._shapes = bool(named - SIGNAL_EFFECTS.keys())
        for part in ("level", *SIGNAL_EFFECTS):
            if part not in self._ramps and (part == "level" or part in named):
                self._ramps[part] = Ramp((0, *self._controls(part, self.values)[1:]), self._block_frames)

    def _values_for(self, event: Event) -> dict[str, Any]:
        if not event.values:
            return self.values
        return self.values | {key: value for key, value in event.values.items() if key not in self._turned}

    def _aim(self, parts: list[str], start: int, frames: int) -> None:
        values = self._values_for(self._cut)
        for part in parts:
            self._ramps[part].move(start, frames, self._controls(part, values))

    def _controls(self, part: str, values: dict[str, Any]) -> tuple[float, ...]:
        if part != "level":
            return SIGNAL_EFFECTS[part].controls_for(self._cut, values, self._clock.bpm, self._clock.rate)
        silent = values["mute"] or min(values["level"], self._volume_db) <= -60
        return (0.0 if silent else 10 ** ((values["level"] + self._volume_db) / 20),)
