"""A track is a layer with its break and kit loaded."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import Event, SoundValue
from bbcut.engine.effects import shape
from bbcut.engine.parameters import DEFAULTS
from bbcut.rendering.levels import matched_values
from bbcut.rendering.noted_breaks import as_noted
from bbcut.rendering.replay import Replay
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.presets import Layer, Preset


@dataclass(frozen=True)
class Track:
    """`values` are the layer's settings for the engine."""

    name: str
    source: Break
    values: Mapping[str, SoundValue]
    kit: Kit | None = None
    kit_name: str = ""  # "break", "demo" or a folder; empty if the kit cannot be made again

    def shaped(self, event: Event) -> Event:
        """An event as it sounds, with the effects that act on its own voice applied."""
        return shape(event, {**DEFAULTS, **self.values, **event.values})

    def heard(self, event: Event, end: Fraction) -> Event | None:
        """The same, cut short at the beat `end`; None if it is a rest or is muted."""
        shaped = self.shaped(event.but(length=min(event.length, end - event.beat)))
        return shaped if shaped.gain and not event.values.get("mute", self.values.get("mute")) else None


def load_tracks(preset: Preset, break_store: BreakStore, bpm: float | None = None) -> list[Track]:
    """A track for each layer, ready to play at `bpm`, or else at its break's own tempo."""
    return [_track(layer, break_store, bpm) for layer in preset.layers]


def store_of(sources: Sequence[Source], break_store: BreakStore) -> BreakStore:
    """A store in which layers' numbers mean other breaks. It shares all that has been loaded."""
    other = copy.copy(break_store)
    other.sources, other.first = list(sources) or [None], 0
    return other


def _track(layer: Layer, break_store: BreakStore, bpm: float | None) -> Track:
    source, replay, held_kit = break_store.break_for(layer), layer.procedure.function, None
    if isinstance(replay, Replay) and replay.noted:
        source = as_noted(source, replay.noted)
        held_kit = replay.kit if layer.kit == "break" and replay.is_on(source) else None
    kit = held_kit or break_store.kit_for(layer, source)
    values = matched_values(layer, source, kit, bpm or source.bpm)
    return Track(layer.name, source, values, kit, "" if held_kit else layer.kit)
