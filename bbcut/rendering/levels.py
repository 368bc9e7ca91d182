"""Measures the gain that brings a layer to one loudness, whatever its break or kit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import Event, SoundValue
from bbcut.core.limits import MAX_OUTPUT_RATE_HZ, MIN_OUTPUT_RATE_HZ
from bbcut.core.time import Metre
from bbcut.engine.clock import Clock
from bbcut.engine.grains import grains_for
from bbcut.engine.loudness import loudness_lufs
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.sounds import layer_sounds
from bbcut.engine.voice_parameters import CUT_PARAMETERS, KIT_PARAMETERS, VOICE_PARAMETERS
from bbcut.engine.voices import VoicePool
from bbcut.generators import PROCEDURES, Procedure
from bbcut.generators.values import Setting
from bbcut.rendering.parts import Entry, Part
from bbcut.rendering.replay import Replay
from bbcut.settings.break_store import is_sound_key, sound_values
from bbcut.settings.presets import Layer

MATCHED_LUFS = -18.0  # leaves a break's peaks room under the limiter

_CUT_BEATS = 64
_LONGEST_SECONDS = 30
_PLACES = 8  # in a long break, where the stretches that are measured start
_MOST_REMEMBERED = 64  # for one break or kit
# Faders and effects are left out, so that they still do what they say.
_HEARD_KEYS = (
    *("mode", "misstate", "pitch.shift", "sampler", "sampler_rate", *CUT_PARAMETERS),
    *(key for key in KIT_PARAMETERS if not key.endswith(("_level", "_pan"))),
)
# A kit is judged on one beat whatever it plays, or a bar of hats would be made as loud as a full one.
_KIT_BEAT = {"kick": "x.........x.....x.x.......x.....", "snare": "....x.......x...", "hat": "..x...x...x...x."}

_measured: WeakKeyDictionary[Break | Kit, dict[str, float]] = WeakKeyDictionary()


def matched_values(layer: Layer, source: Break, kit: Kit | None, bpm: float) -> dict[str, SoundValue]:
    """A layer's settings for the engine, with `match_gain` measured if `match` is on and it needs to be."""
    values = sound_values(layer)
    function = layer.procedure.function
    is_stale = isinstance(function, Replay) and not function.is_on(source)
    if not values.get("match") or ("match_gain" in values and not is_stale):
        return values
    heard = {key: values[key] for key in _HEARD_KEYS if key in values}
    played = None if kit else _stand_in(layer, heard)
    key = repr((heard, bpm, played and (played.procedure.name, played.settings)))
    known = _measured.setdefault(kit or source, {})
    gain = None if isinstance(function, Replay) else known.get(key)
    if gain is None:
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        gain = known[key] = _gain_db(played, source, kit, heard, bpm)
    return values | {"match_gain": gain}


def _stand_in(layer: Layer, heard: Mapping[str, SoundValue]) -> Layer:
    """The layer without its effects, and without the user's code, which may be slow or count its calls."""
    procedure = layer.procedure
    own = {key: one for key, one in layer.settings.items() if not (is_sound_key(layer, key) or _may_run_code(one))}
    if not (PROCEDURES.get(procedure.name) is procedure or isinstance(procedure.function, Replay)):
        procedure, own = PROCEDURES["straight"], {}
    return replace(layer, name="match", procedure=procedure, settings=own | dict(heard))


def _may_run_code(setting: Setting) -> bool:
    if isinstance(setting, Mapping):
        return any(map(_may_run_code, setting.values()))
    if isinstance(setting, list | tuple):
        return any(map(_may_run_code, setting))
    return callable(setting) or isinstance(setting, Procedure)


def _gain_db(layer: Layer | None, source: Break, kit: Kit | None, heard: Mapping[str, SoundValue], bpm: float) -> float:
    rate = min(max(source.rate, MIN_OUTPUT_RATE_HZ), MAX_OUTPUT_RATE_HZ)
    clock, values = Clock(rate, bpm), DEFAULTS | dict(heard)
    (sound,) = layer_sounds([(source, heard, kit)], rate, bpm)
    beats = min(_CUT_BEATS if layer else 16, 4 * math.ceil(_LONGEST_SECONDS * bpm / 240))
    pool = VoicePool(clock)
    for event in _cuts(layer, source, beats) if layer else _kit_beat(beats):
        event.pitch += float(values["pitch.shift"])
        pool.add(grains_for(event, sound, values, clock))
    samples = np.zeros((clock.frame_at(beats), 2), np.float32)
    pool.mix_into(samples, 0, 0, len(samples))
    lufs = loudness_lufs(samples, rate)
    return VOICE_PARAMETERS["match_gain"].check(round(MATCHED_LUFS - lufs, 2), clamp=True) if lufs > -math.inf else 0.0


def _cuts(layer: Layer, source: Break, beats: int) -> list[Event]:
    """The layer's first beats or, if the break is longer than that, as many from all over it."""
    places = _PLACES if source.beats > beats else 1
    length, spacing = Fraction(beats, places), source.beats // (4 * places) * 4
    events = []
    for place in range(places):
        start = Fraction(place * spacing)
        for event in Part(layer, 0, source, Entry(place, Metre(), start)).until(start + length):
            event.length = min(event.length, start + length - event.beat)
            event.beat += place * length - start
            events.append(event)
    return events


def _kit_beat(beats: int) -> list[Event]:
    events: list[Event] = []
    for step in range(4 * beats):
        for drum, row in _KIT_BEAT.items():
            if row[step % len(row)] == "x":
                events.append(Event(beat=Fraction(step, 4), length=Fraction(1, 4), drum=drum, take=len(events)))
    return events
