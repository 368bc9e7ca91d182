"""Passages whose layers play lists of events: kept bars, event files and variations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from bbcut.core.events import Event, SoundValue
from bbcut.core.time import Metre
from bbcut.engine.effects import is_baked
from bbcut.generators.values import Setting
from bbcut.rendering.noted_breaks import NotedBreak
from bbcut.rendering.parts import Entry
from bbcut.rendering.passages import Passage, Tempos
from bbcut.rendering.replay import Replay
from bbcut.rendering.tracks import Track
from bbcut.settings.presets import Layer, Preset


def listed_passage(
    tracks: Sequence[Track],
    events: Iterable[Event],
    *,
    beats: Fraction,
    metre: Metre,
    tempos: Tempos,
    volume_db: float = 0.0,
    name: str = "",
) -> Passage:
    """A passage that plays events as they were heard: from beat 0, and shaped already by their tracks' effects."""
    tracks = [replace(track, values=still_to_apply(track.values)) for track in tracks]
    unshaped = (before_shift(event, tracks[event.layer].values) for event in events)
    return replaying(tracks, unshaped, beats=beats, metre=metre, tempos=tempos, volume_db=volume_db, name=name)


def replaying(
    tracks: Sequence[Track],
    events: Iterable[Event],
    *,
    beats: Fraction,
    metre: Metre,
    tempos: Tempos,
    volume_db: float,
    name: str,
) -> Passage:
    """A passage that plays events through all of their tracks' effects."""
    listed: list[list[Event]] = [[] for _ in tracks]
    for event in sorted(events, key=lambda event: event.beat):
        offset = tracks[event.layer].source.offset_seconds
        if event.beat < beats:
            listed[event.layer].append(event.but(source_seconds=event.source_seconds + offset))
    sources = list(dict.fromkeys(track.source for track in tracks))
    layers = []
    for track, own in zip(tracks, listed, strict=True):
        kit = None if track.kit_name else track.kit
        replay = Replay(own, beats, tempos, NotedBreak.of(track.source), states_ties=True, clips=True, kit=kit)
        layer = Layer(name=track.name, procedure=replay.procedure(name or "replay", plays_drums=bool(track.kit)))
        source = sources.index(track.source) + 1
        layers.append(replace(layer, settings=track.values, source=source, kit=track.kit_name or layer.kit))
    preset = Preset(name=name or "replay", layers=tuple(layers), settings={"metre": str(metre), "volume": volume_db})
    entry = Entry(0, metre)
    return Passage(name=name, preset=preset, tracks=tracks, entry=entry, end=beats, made_beats=beats, own_tempos=tempos)


def still_to_apply(values: Mapping[str, SoundValue]) -> dict[str, SoundValue]:
    """A layer's values without those that shaped events hold already."""
    left = unbaked(values)
    if "pitch.shift" in values:  # the break is prepared at this pitch, so it stays, and is taken off each event
        left["pitch.shift"] = values["pitch.shift"]
    if len(left) < len(values) and not any("." in key for key in left):
        left["gain.amount"] = 1.0  # a break with any effect is limited, where one with none keeps its own peaks
    return left


def unbaked(values: Mapping[str, SoundValue]) -> dict[str, SoundValue]:
    """The values that act after an event has been shaped."""
    return {key: value for key, value in values.items() if not is_baked(key)}


def before_shift(event: Event, values: Mapping[str, Setting]) -> Event:
    """A shaped event, ready for a layer whose values are `still_to_apply`."""
    shift = values.get("pitch.shift", 0.0)
    assert isinstance(shift, float | int)
    return event.but(pitch=event.pitch - shift, values=unbaked(event.values))


def with_settings(preset: Preset, settings: Mapping[str, Setting]) -> Preset:
    """A preset with settings that also overrule what its listed events say of the same keys."""
    changed = preset.with_settings(settings)
    layers = list(changed.layers)
    for place, (old, new) in enumerate(zip(preset.layers, changed.layers, strict=False)):
        keys = {key for key, value in new.settings.items() if value is not old.settings.get(key)}
        if keys and isinstance(replay := new.procedure.function, Replay):
            listed = [_without(event, keys) for event in replay.listed]
            layers[place] = replace(new, procedure=replace(new.procedure, function=replace(replay, listed=listed)))
    return replace(changed, layers=tuple(layers))


def _without(event: Event, keys: set[str]) -> Event:
    if keys.isdisjoint(event.values):
        return event
    return event.but(values={key: value for key, value in event.values.items() if key not in keys})
