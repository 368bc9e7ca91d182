"""Writes event files: a cut list as JSON, one event a line, with all that its sound needs."""

import contextlib
import json
import os
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import EVENT_PARAMETERS, Event, SoundValue
from bbcut.core.storage import PathLike, atomic_path
from bbcut.engine.parameters import LAYER_PARAMETERS
from bbcut.rendering.event_files.embedded_audio import break_table, kit_table
from bbcut.rendering.event_files.reading import VERSION
from bbcut.rendering.listing import still_to_apply, unbaked
from bbcut.rendering.offline import OnEvent, Rendering
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import Track


def write_events(path: PathLike, *passages: Passage) -> None:
    """Write passages that follow on from beat 0, without making their sound."""
    rendering = Rendering(passages)
    with event_writer(path, rendering) as write:
        for event, track in rendering.events():
            write(event, track)


@contextlib.contextmanager
def event_writer(path: PathLike, rendering: Rendering) -> Iterator[OnEvent]:
    """Gives the function that `rendering.blocks` calls with each event. The file appears if the block finishes."""
    header, audio = _header(rendering, Path(path).parent)
    names_layers = len(header["layers"]) > 1
    ends = [passage.end for passage in rendering.passages]
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="\n") as file:
        file.write("{\n" + "".join(f'"{key}": {_text(key, value)},\n' for key, value in header.items()) + '"events": [')
        separator = "\n"

        def write(event: Event, track: Track) -> None:
            nonlocal separator
            if record := _record(track.shaped(event), track, ends[bisect_right(ends, event.beat)], names_layers):
                file.write(separator + json.dumps(record, default=_plain))
                separator = ",\n"

        yield write
        file.write("\n]" + "".join(f',\n"{key}": {json.dumps(value)}' for key, value in audio.items()) + "\n}\n")


def _header(rendering: Rendering, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """What goes before the events, and the audio that goes after them, out of an editor's way."""
    passages = rendering.passages
    tracks = [track for passage in passages for track in passage.tracks]
    sources = list(dict.fromkeys(track.source for track in tracks))
    kits = list(dict.fromkeys(track.kit for track in tracks if track.kit and not track.kit_name))

    def layer(track: Track) -> dict[str, Any]:
        return _layer(track, sources, kits, folder)

    header: dict[str, Any] = {"version": VERSION, "bpm": rendering.tempos[0][1], "seed": rendering.seed}
    header |= {"beats": float(rendering.beats), "metre": str(passages[0].metre_from_start)}
    header["volume"] = passages[0].volume_db
    if len(rendering.tempos) > 1:
        header["tempos"] = rendering.tempos
    first_of_each_name: dict[str, Track] = {}
    for track in tracks:
        first_of_each_name.setdefault(track.name, track)
    header["layers"] = list(map(layer, first_of_each_name.values()))
    if len(passages) > 1 or passages[0].name:
        header["sections"] = [_section(passage, layer) for passage in passages]
    header["breaks"] = [_described(source, folder) for source in sources]
    audio: dict[str, Any] = {"kits": list(map(kit_table, kits))} if kits else {}
    for source, table in zip(sources, header["breaks"], strict=True):
        if not _can_be_loaded(source):
            audio.setdefault("audio", []).append(break_table(source))
            table["audio"] = len(audio["audio"])
    return header, audio


def _text(key: str, value: Any) -> str:
    if key in ("sections", "layers", "breaks") and len(value) > 1:
        return "[\n" + ",\n".join(json.dumps(table, default=_plain) for table in value) + "\n]"
    return json.dumps(value, default=_plain)


def _plain(value: Fraction | np.generic) -> object:
    return str(value) if isinstance(value, Fraction) else value.item()


def _section(passage: Passage, layer: Callable[[Track], dict[str, Any]]) -> dict[str, Any]:
    facts = {"beat": float(passage.start), "name": passage.name, "metre": str(passage.metre_from_start)}
    return facts | {"volume": passage.volume_db, "layers": list(map(layer, passage.tracks))}


def _layer(track: Track, sources: list[Break], kits: list[Kit], folder: Path) -> dict[str, Any]:
    table: dict[str, Any] = {"name": track.name, "break": sources.index(track.source) + 1}
    if track.kit and not track.kit_name:
        table["kit"] = kits.index(track.kit) + 1
    elif track.kit:
        table["kit"] = (
            track.kit_name if track.kit_name in ("break", "demo") else _relative(track.kit_name, folder, "./")
        )
    values = still_to_apply(track.values)
    table |= {key: value for key, value in values.items() if key in LAYER_PARAMETERS}
    if effects := {key: value for key, value in values.items() if key not in LAYER_PARAMETERS}:
        table["set"] = effects
    return table


def _relative(path: str, folder: Path, prefix: str = "") -> str:
    try:
        return prefix + Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
    except ValueError:  # on Windows, another drive has no relative path
        return os.path.abspath(path)


def _can_be_loaded(source: Break) -> bool:
    if source.path:
        return os.path.isfile(source.path)
    from bbcut.breaks.demo import demo_break

    return source.name == "demo" and (bool(source.options) or np.array_equal(source.samples, demo_break().samples))


def _described(source: Break, folder: Path) -> dict[str, Any]:
    offset = source.offset_seconds
    table: dict[str, Any] = {"name": source.name, "file": source.path and _relative(source.path, folder)}
    if source.options:
        table["options"] = dict(source.options)
    hits = [
        [round(offset + hit.start_seconds, 6), float(hit.beat), " ".join(hit.drums), round(float(hit.strength), 4)]
        for hit in source.slices
    ]
    return table | {"offset": offset, "seconds": source.seconds, "beats": float(source.beats), "hits": hits}


def _record(event: Event, track: Track, end: Fraction, names_layer: bool) -> dict[str, Any] | None:
    """A shaped event's line, or None if it makes no difference to the sound."""
    values = unbaked(event.values)
    by_chance = _leaves_to_chance(track.values) or _leaves_to_chance(values)
    if values.get("mute", track.values.get("mute")):
        if "mute" not in values:
            return None
        event = event.but(gain=0.0, drum=None)
    if track.kit and not (event.gain or values or by_chance):
        return None
    seconds = track.source.offset_seconds + event.source_seconds
    if event.drum and track.kit and (takes := track.kit.shots.get(event.drum)):
        event = event.but(take=event.take % len(takes))
        seconds = takes[event.take].source_seconds
    length = min(event.length, end - event.beat)
    record: dict[str, Any] = {"beat": float(event.beat), "length": float(length), "source": round(seconds, 12)}
    record |= {"gain": event.gain, "drum": event.drum}
    if names_layer:
        record["layer"] = track.name
    for key, parameter in EVENT_PARAMETERS.items():
        if (value := getattr(event, key)) != parameter.default:
            record[key] = round(value, 12) if key == "pitch" else value  # a shift is taken off and put on again
    more = {"leads_on": event.leads_on, "overhang": float(event.length - length), "set": values}
    more["luck"] = by_chance and f"{event.luck:x}"  # as text, which no reader rounds
    return record | {key: value for key, value in more.items() if value}


def _leaves_to_chance(values: Mapping[str, SoundValue]) -> bool:
    return any(key.endswith(".chance") for key in unbaked(values))
