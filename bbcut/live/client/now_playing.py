"""What is being heard at this moment, for lights and for OSC."""

from bisect import bisect_right
from collections.abc import Sequence

from bbcut.control.lights import PadStates
from bbcut.core.actions import Pad
from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.live.client.live_set import LiveSet

_ATTACK_SECONDS = 0.005  # a cut may start reading this much before its slice


def heard_beat(live_set: LiveSet) -> float:
    """The beat that is leaving the speakers."""
    return live_set.connection.beat_in(-live_set.ready.latency_seconds)


def slice_number(source: Break, seconds: float) -> int:
    """Of the slice at a place in the loop, from 1. It is 0 for a break with none."""
    place = (seconds + _ATTACK_SECONDS) % source.seconds
    return bisect_right(source.slices, place, key=lambda piece: piece.start_seconds) or len(source.slices)


def pad_states(live_set: LiveSet) -> PadStates:
    """What a controller's pads should show."""
    status, feed = live_set.connection.status, live_set.launcher.feeds[0]
    layers = live_set.launcher.preset.layers
    muted = [number for number, layer in enumerate(layers, start=1) if layer.is_muted]
    audible = [index for index in range(len(feed.sources)) if index + 1 not in muted]
    source = feed.sources[audible[0] if audible else 0]  # as for the pads themselves
    held = {pad._replace(velocity=1.0) for pad in status.held}
    playhead: set[Pad] = set()
    for index in audible if status.running else ():
        for pad in _sounding(feed.recent(index), feed.sources[index], heard_beat(live_set)):
            if feed.sources[index] is source or not isinstance(pad.value, int):
                playhead.add(pad)
    song = live_set.song
    sections = song.names if song else []
    playing = {Pad("preset", feed.preset.name), *_section_pads(sections, song.current if song else None)}
    if status.running:
        playing.add(Pad("play"))
    if slot := live_set.kept_playing:
        playing.add(Pad("kept", slot))
    if song and song.is_held:
        playing.add(Pad("hold"))
    return PadStates(
        slice_drums=tuple(piece.drums for piece in source.slices),
        counts={"mute": len(layers), "section": len(sections)},
        empty={Pad("kept", number) for number, slot in enumerate(live_set.kept.slots, start=1) if slot is None},
        playhead=playhead,
        playing=playing,
        queued=_section_pads(sections, song.next if song else None),
        muted={Pad("mute", number) for number in muted},
        held=held,
    )


def _section_pads(names: Sequence[str], index: int | None) -> set[Pad]:
    return set() if index is None else {Pad("section", index + 1), Pad("section", names[index])}


def _sounding(events: list[Event], source: Break, beat: float) -> list[Pad]:
    """The slice that a layer is reading, or the drums that it has just struck."""
    pads = []
    for event in reversed(events):
        beats_ago = beat - float(event.beat)
        if beats_ago < 0:
            continue
        if event.drum is None:
            seconds = event.source_seconds + (0 if event.reverse else beats_ago % event.length * 60 / source.bpm)
            return [Pad("slice", slice_number(source, seconds))] if event.gain > 0 else []
        if beats_ago > 0.25:
            break
        pads.append(Pad("slice", event.drum))
    return pads
