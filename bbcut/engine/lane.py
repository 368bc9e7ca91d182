"""A lane plays one layer: its voices, its pads, its effects and its fader."""

from fractions import Fraction
from typing import Any

import numpy as np

from bbcut.core.events import Event
from bbcut.engine.circuit import FRAMES_WORTH_A_THREAD
from bbcut.engine.clock import Clock
from bbcut.engine.effects import SIGNAL_EFFECTS, VOICE_EFFECTS, shape
from bbcut.engine.effects.records import VERSION_1, Controls, Values, VoiceEffect
from bbcut.engine.grains import grains_for
from bbcut.engine.graph import Graph, Treated
from bbcut.engine.mixer import Fader
from bbcut.engine.pad_effects import PadEffects
from bbcut.engine.parameters import DEFAULTS, effect_of, with_usual_mixes
from bbcut.engine.ramps import Ramp, fade_frames
from bbcut.engine.sounds import LayerSound
from bbcut.engine.voices import VoicePool

_KNOB_SECONDS = 0.015  # smooths the steps of a 7-bit controller
_LAST_HIT_SECONDS = 10  # a layer that has gone keeps its effects this long, for the drum hits that ring on
_NO_CUT = Event(beat=Fraction(0), length=Fraction(1))
_FADER_KEYS = ("level", "mute", "output", "volume")


class Lane:
    """Without `effects`, as when there is no pyo, it plays as if no signal effect were named."""

    def __init__(self, clock: Clock, block_frames: int, channels: int, *, live: bool, effects: bool = True) -> None:
        self._clock = clock
        self._fade = fade_frames(clock.rate)
        self._has_pyo = effects
        self._cut = _NO_CUT  # the latest, whose effects are being heard
        self._turned: set[str] = set()  # keys that a knob has taken over from their patterns
        self._volume_db = 0.0
        self._voice_effects: list[VoiceEffect] = []
        self._signal_effects: list[str] = []  # those that the layer names; the graph may hold others' tails
        # A layer that comes in muted is shut before its effects, so that the last one's tails ring on.
        self._came_in_muted = False
        self._gate = Ramp((1.0,), block_frames)
        self.used = False
        self.names_signal_effects = False
        self.sound: LayerSound | None = None
        self.values: dict[str, Any] = DEFAULTS | {"mute": True}
        self.pool = VoicePool(clock)
        self.pad_effects = PadEffects(clock, block_frames) if live else None
        self.graph = Graph(clock.rate, block_frames, threaded=not live and block_frames >= FRAMES_WORTH_A_THREAD)
        self.fader = Fader(block_frames, channels)
        self.block = np.zeros((block_frames, 2), np.float32)
        if live and effects:
            self.graph.build_ahead({name: self._controls(name, DEFAULTS) for name in SIGNAL_EFFECTS})

    def load(self, sound: LayerSound | None, volume_db: float, frame: int) -> None:
        """From `frame`, play another layer or none. What the effects hold rings on as it was."""
        self.pool.release(frame)
        self._turned.clear()
        self._volume_db = volume_db
        self.sound = sound
        start = frame - self._fade
        if not sound:
            self._shut(self._signal_effects, start + _LAST_HIT_SECONDS * self._clock.rate)
            return
        was_heard = self._came_in_muted or not self.values["mute"]
        self._came_in_muted = bool(sound.values.get("mute") and self.graph.units and was_heard)
        self.used = True
        self._cut = _NO_CUT
        self._use(sound)
        self._shut([name for name in self.graph.units if name not in self._signal_effects], start)
        self._aim_effects(self._signal_effects, self.values, start, self._fade)
        self._aim_fader(self.values, start, self._fade)

    def set(self, key: str, value: Any, frame: int, *, driven: bool = False) -> None:
        """A knob has moved or, if `driven`, handed its parameter to a pattern."""
        if key == "volume":
            self._volume_db = value
        elif self.sound:
            if driven:
                self._turned.discard(key)
            else:
                self._turned.add(key)
            self.sound.values[key] = value
            self._use(self.sound)
            self._came_in_muted &= bool(self.values["mute"])
        values, frames = self._values_for(self._cut), round(_KNOB_SECONDS * self._clock.rate)
        if key in _FADER_KEYS and self.used:
            self._aim_fader(values, frame, frames)
        elif effect_of(key) in self._signal_effects and self.sound:
            self._aim_effects([effect_of(key)], values, frame, frames)

    def play(self, event: Event, now: int) -> None:
        """Sound an event on its beat, or at the frame `now` if that has passed."""
        if not self.sound:
            return
        values = self._values_for(event)
        shaped = shape(event, values, self._voice_effects) if self._voice_effects else event
        self.pool.add(grains_for(shaped, self.sound, values, self._clock))
        moves_fader = event.values or self._cut.values
        self._cut = event
        if self._signal_effects or moves_fader:
            start = max(self._clock.frame_at(float(event.beat)), now) - self._fade
            self._aim_effects(self._signal_effects, values, start, self._fade)
            if moves_fader:
                self._aim_fader(values, start, self._fade)

    def finish_block(self, first: int) -> Treated:
        """Take the block that the voices have filled, and pass it through the pads and the effects."""
        block, self.block = self.block, np.zeros(self.block.shape, np.float32)
        if self.pad_effects:
            self.pad_effects.process(block, first)
        self._gate.advance(first)
        if not (self._gate.is_steady and self._gate.block[0, 0] == 1):
            block *= self._gate.block.T
        return self.graph.treat(block, first)

    def _use(self, sound: LayerSound) -> None:
        self.values = DEFAULTS | with_usual_mixes(sound.values) | {VERSION_1: sound.is_version_1}
        named = {effect_of(key) for key in sound.values if "." in key}
        self._voice_effects = [effect for effect in VOICE_EFFECTS if effect.name in named]
        self.names_signal_effects = not named.isdisjoint(SIGNAL_EFFECTS)
        self._signal_effects = [name for name in SIGNAL_EFFECTS if name in named and self._has_pyo]
        for name in self._signal_effects:
            if name not in self.graph.units:
                self.graph.add(name, self._controls(name, self.values))

    def _values_for(self, event: Event) -> dict[str, Any]:
        if not event.values:
            return self.values
        return self.values | {key: value for key, value in event.values.items() if key not in self._turned}

    def _controls(self, name: str, values: Values) -> Controls:
        return SIGNAL_EFFECTS[name].controls_for(self._cut, values, self._clock.bpm, self._clock.rate)

    def _aim_effects(self, names: list[str], values: Values, start: int, frames: int) -> None:
        for name in names:
            self.graph.units[name].move(start, frames, self._controls(name, values))

    def _shut(self, names: list[str], start: int) -> None:
        for name in names:
            self.graph.units[name].shut(start, self._fade)

    def _aim_fader(self, values: Values, start: int, frames: int) -> None:
        level_db = values["level"]
        is_silent = (values["mute"] and not self._came_in_muted) or min(level_db, self._volume_db) <= -60
        self.fader.move(
            start, frames, values["output"], 0.0 if is_silent else 10 ** ((level_db + self._volume_db) / 20)
        )
        self._gate.move(start, frames, (0.0 if self._came_in_muted else 1.0,))
