"""Event files: a cut list as JSON, one event a line, that can be edited and played again."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS, EVENT_PARAMETERS, Event
from bbcut.core.limits import MAX_BARS, MAX_EVENT_FILE_BYTES, MAX_LAYERS, MAX_SOURCE_SECONDS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike, atomic_path, check_version, plain_keys, read_text
from bbcut.core.time import Metre
from bbcut.engine.parameters import GLOBAL_PARAMETERS, LAYER_PARAMETERS
from bbcut.generators import Procedure
from bbcut.rendering.replay import NotedBreak, NotedHit, Replay
from bbcut.rendering.tracks import Track
from bbcut.settings.presets import Layer, Preset

VERSION = 1

_MOST_BEATS = 128 * MAX_BARS
_BEAT = Parameter("beat", Fraction(0), 0, _MOST_BEATS)
_LENGTH = Parameter("length", Fraction(1), 0, _MOST_BEATS)
_BEATS = Parameter("beats", Fraction(4), 0.125, _MOST_BEATS)
_SOURCE = Parameter("source", 0.0, -MAX_SOURCE_SECONDS, 2 * MAX_SOURCE_SECONDS, unit="seconds")
_BREAK_SECONDS = Parameter("seconds", 1.0, 0.001, 2 * MAX_SOURCE_SECONDS)
_BREAK = Parameter("break", 1, 1, MAX_LAYERS)
_DRUM = Parameter("drum", "kick", choices=DRUMS)
EXTRAS = EVENT_PARAMETERS
_EVENT_KEYS = ("beat", "length", "source", "drum", "layer", *EVENT_PARAMETERS)


@contextlib.contextmanager
def event_writer(
    path: PathLike,
    tracks: Sequence[Track],
    *,
    tempos: Sequence[tuple[float, float]],
    beats: Fraction,
    seed: int | None = None,
    metre: str = "4/4",
) -> Iterator[Callable[[Event], None]]:
    """Gives a function to call with each event, whose `layer` is its place in `tracks`. `tempos` are (beat, bpm)."""
    sources = list(dict.fromkeys(track.source for track in tracks))
    header: dict[str, Any] = {
        "version": VERSION,
        "bpm": tempos[0][1],
        "seed": seed,
        "beats": float(beats),
        "metre": metre,
    }
    if len(tempos) > 1:
        header["tempos"] = tempos
    header["layers"] = [
        {"name": track.name, "break": sources.index(track.source) + 1}
        | {key: value for key, value in track.values.items() if key in LAYER_PARAMETERS}
        for track in tracks
    ]
    header["breaks"] = [_described(source, Path(path).parent) for source in sources]
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="\n") as file:
        file.write("{\n" + "".join(f'"{key}": {json.dumps(value)},\n' for key, value in header.items()) + '"events": [')
        separator = "\n"

        def write(event: Event) -> None:
            nonlocal separator
            file.write(separator + json.dumps(_record(event, tracks[event.layer], len(tracks) > 1)))
            separator = ",\n"

        yield write
        file.write("\n]\n}\n")


def _described(source: Break, folder: Path) -> dict[str, Any]:
    file = source.path and os.path.abspath(source.path)
    with contextlib.suppress(ValueError):  # on Windows, another drive has no relative path
        file = file and Path(os.path.relpath(os.path.realpath(file), os.path.realpath(folder))).as_posix()
    offset = source.offset_seconds
    return {
        "name": source.name,
        "file": file,
        "offset": offset,
        "seconds": source.seconds,
        "beats": float(source.beats),
        "hits": [[round(offset + hit.start_seconds, 5), float(hit.beat), " ".join(hit.drums)] for hit in source.slices],
    }


def _record(event: Event, track: Track, name_layer: bool) -> dict[str, Any]:
    seconds = track.source.offset_seconds + event.source_seconds
    if event.drum and track.kit and (takes := track.kit.shots.get(event.drum)):
        event = event.but(take=event.take % len(takes))
        seconds = takes[event.take].source_seconds
    record = {
        "beat": float(event.beat),
        "length": float(event.length),
        "source": round(seconds, 9),
        "gain": event.gain,
        "drum": event.drum,
    }
    if name_layer:
        record["layer"] = track.name
    return record | {
        key: getattr(event, key) for key, own in EVENT_PARAMETERS.items() if getattr(event, key) != own.default
    }


@dataclass(frozen=True)
class EventFile:
    """An event file that has been read."""

    layers: tuple[Layer, ...]
    files: tuple[str | None, ...]  # of its breaks; None is the demo break
    beats: Fraction
    metre: str

    def in_place_of_first_layer(self, preset: Preset) -> Preset:
        """The events played through the effects of a preset's first layer, over its other layers."""
        first, *others = preset.layers
        effects = {key: value for key, value in first.settings.items() if "." in key}
        preset = replace(preset, layers=(), settings={**preset.settings, "metre": self.metre})
        for layer in self.layers:
            preset = preset.with_layer(replace(layer, settings={**effects, **layer.settings}))
        taken = [layer.name for layer in self.layers]
        for layer in others:
            preset = preset.with_layer(replace(layer, name=f"{layer.name[:23]}2") if layer.name in taken else layer)
        return preset


def read_event_file(path: PathLike) -> EventFile:
    """Check a whole file. No audio is read."""
    try:
        data = json.loads(read_text(path, max_bytes=MAX_EVENT_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise BBCutError(f"{path} is not valid JSON: {error}; correct that place.") from None
    if not isinstance(data, dict) or not isinstance((data := plain_keys(data)).get("events"), list):
        raise BBCutError(f"{path} has no list of events; give a file written by --events.")
    check_version(data.get("version"), VERSION, path)
    try:
        return _contents(data, Path(path))
    except BBCutError as error:
        raise BBCutError(f"{path}: {error}") from None
    except (TypeError, ValueError, KeyError, AttributeError, IndexError):
        raise BBCutError(f"{path} has damaged layers, breaks or tempos; correct or remove those lines.") from None


read_edit = read_event_file


def _contents(data: dict[str, Any], path: Path) -> EventFile:
    bpm = GLOBAL_PARAMETERS["bpm"].check
    tempos = [(0.0, bpm(data.get("bpm")))]
    tempos += sorted((float(_BEAT.check(beat)), bpm(tempo)) for beat, tempo in data.get("tempos", ())[1:])
    metre = Metre.parse(str(data.get("metre", "4/4")))
    breaks = [_noted(plain_keys(table), path.parent) for table in data.get("breaks", ())]
    tables = [plain_keys(table) for table in data.get("layers") or [{"name": "edit"}]]
    listed: dict[str, list[Event]] = {plain_name(table["name"]): [] for table in tables}
    for number, record in enumerate(data["events"], start=1):
        try:
            name, event = _event(record, list(listed))
        except BBCutError as error:
            raise BBCutError(f"event {number}: {error}") from None
        listed[name].append(event)
    last = max((event.beat for events in listed.values() for event in events), default=Fraction(0))
    beats = _BEATS.check(data["beats"]) if "beats" in data else Fraction(0)
    if last >= beats:  # events were added past the end
        beats = metre.bar_start(metre.bar_at(last) + 1)
    layers = []
    for table, (name, events) in zip(tables, listed.items(), strict=True):
        number = _BREAK.check(table.get("break", 1))
        replay = Replay(_in_blocks(events), beats, tempos, breaks[number - 1] if breaks else None)
        plays_drums = any(event.drum for event in events)
        procedure = Procedure(name=path.stem, help="", parameters={}, plays_drums=plays_drums, function=replay)
        layer = Layer(name=name, procedure=procedure, source=number)
        for key in LAYER_PARAMETERS.keys() & table.keys():
            layer = layer.with_setting(key, LAYER_PARAMETERS[key].check(table[key]))
        layers.append(layer)
    return EventFile(tuple(layers), tuple(noted.file for noted in breaks), beats, str(metre))


def _noted(table: dict[str, Any], folder: Path) -> NotedBreak:
    hits = [
        NotedHit(_SOURCE.check(seconds), _BEAT.check(beat), tuple(plain_name(drums).split()))
        for seconds, beat, drums in table["hits"]
    ]
    file = None if table["file"] is None else str(folder / table["file"])
    offset, seconds = _SOURCE.check(table["offset"]), _BREAK_SECONDS.check(table["seconds"])
    return NotedBreak(str(table["name"]), file, offset, seconds, _BEATS.check(table["beats"]), tuple(sorted(hits)))


def _event(record: object, layers: list[str]) -> tuple[str, Event]:
    if not isinstance(record, dict):
        raise BBCutError(f'it is {brief(record)}; write one such as {{"beat": 0, "length": 1, "source": 0}}.')
    record = plain_keys(record)
    for key in record:
        if key not in _EVENT_KEYS:
            raise BBCutError(f"it has no key {brief(key)}; {suggest(key, _EVENT_KEYS)}")
    name = plain_name(str(record.get("layer", layers[0])))
    if name not in layers:
        raise BBCutError(f"there is no layer {brief(name)}; {suggest(name, layers)}")
    extras = {key: EVENT_PARAMETERS[key].check(value) for key, value in record.items() if key in EVENT_PARAMETERS}
    extras["index"] = min(extras.get("index", 0), extras.get("count", 1) - 1)
    return name, Event(
        beat=_BEAT.check(record.get("beat")),
        length=_LENGTH.check(record.get("length")),
        source_seconds=_SOURCE.check(record.get("source", 0)),
        drum=_DRUM.check(record["drum"]) if record.get("drum") else None,
        **extras,
    )


def _in_blocks(events: list[Event]) -> list[Event]:
    """In order of beat, with the cuts of each block numbered alike so that effects treat them alike."""
    events = sorted((event for event in events if event.length), key=lambda event: event.beat)
    return [event.but(block=place - min(event.index, place)) for place, event in enumerate(events)]
