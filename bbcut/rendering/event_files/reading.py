"""Reads event files: cut lists as JSON, which can be edited and played again."""

import json
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from bbcut.breaks.loading import load_break
from bbcut.breaks.options import SourceOptions
from bbcut.core.breaks import Break, Kit
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS, EVENT_PARAMETERS, Event, SoundValue
from bbcut.core.limits import MAX_BARS, MAX_EVENT_FILE_BYTES, MAX_SOURCE_SECONDS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike, check_version, plain_keys, read_text
from bbcut.core.time import Metre
from bbcut.engine.parameters import GLOBAL_PARAMETERS, LAYER_PARAMETERS, SOUND_PARAMETERS
from bbcut.generators.values import Setting
from bbcut.rendering.event_files.embedded_audio import break_from, kit_from
from bbcut.rendering.listing import with_settings
from bbcut.rendering.noted_breaks import NotedBreak, NotedHit
from bbcut.rendering.passages import Passage
from bbcut.rendering.replay import Replay
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.presets import Layer, Preset

VERSION = 2

_MOST_BEATS = 128 * MAX_BARS
_BEAT = Parameter("beat", Fraction(0), 0, _MOST_BEATS)
_LENGTH = Parameter("length", Fraction(1), 0, _MOST_BEATS)
_OVERHANG = replace(_LENGTH, name="overhang")
_BEATS = Parameter("beats", Fraction(4), 0.125, _MOST_BEATS)
_SOURCE = Parameter("source", 0.0, -MAX_SOURCE_SECONDS, 2 * MAX_SOURCE_SECONDS, unit="seconds")
_BREAK_SECONDS = Parameter("seconds", 1.0, 0.001, 2 * MAX_SOURCE_SECONDS)
_STRENGTH = Parameter("strength", 1.0, 0, 1)
_BREAK = Parameter("break", 1, 1, 100_000)
_DRUM = Parameter("drum", "kick", choices=DRUMS)
_LEADS_ON = Parameter("leads_on", False)
_LUCK = Parameter("luck", 0, parse=lambda text: int(str(text), 16) % (1 << 64), form="hexadecimal digits")
_EVENT_KEYS = ("beat", "length", "source", "drum", "layer", "set", "luck", "leads_on", "overhang", *EVENT_PARAMETERS)
_OTHER_FILES = {
    **dict.fromkeys((".wav", ".flac", ".aiff"), "give the .json that was kept with it, or that --events wrote"),
    ".take": "write one from it with 'render --take' and --events",
    ".toml": "give it to --preset or --song",
}
_DAMAGE = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)


class ListedBreak(NamedTuple):
    """A break that an event file names or holds."""

    noted: NotedBreak
    source: Break | str | None  # None is the demo break


class ListedSection(NamedTuple):
    """A stretch of an event file in which the layers stay the same."""

    name: str
    beat: Fraction
    beats: Fraction
    preset: Preset  # whose layers replay its events


@dataclass(frozen=True)
class EventFile:
    """An event file that has been read."""

    sections: tuple[ListedSection, ...]
    breaks: tuple[ListedBreak, ...]
    beats: Fraction

    @property
    def files(self) -> tuple[Source, ...]:
        """Its breaks as they are named or held, without the corrections that they were loaded with."""
        return tuple(one.source for one in self.breaks)

    def sources(self) -> list[Source]:
        """Its breaks as they were played. Any that was loaded with corrections is loaded now."""
        return [
            load_break(source, **dict(noted.options)) if noted.options and not isinstance(source, Break) else source
            for noted, source in self.breaks
        ]

    def through(self, preset: Preset, settings: Mapping[str, Setting]) -> "EventFile":
        """The events played through the effects of a preset's first layer, over its other layers."""
        presets = [with_settings(_in_first_layer(section.preset, preset), settings) for section in self.sections]
        sections = (section._replace(preset=own) for section, own in zip(self.sections, presets, strict=True))
        return replace(self, sections=tuple(sections))

    def passages(self, break_store: BreakStore | None = None, seed: int = 0) -> list[Passage]:
        """A passage for each section, on the file's own breaks unless a store gives others."""
        store = break_store or BreakStore(self.sources())
        return [Passage.of(one.preset, store, one.beats, seed, one.name).at(one.beat) for one in self.sections]


def read_event_file(path: PathLike) -> EventFile:
    """Check a whole file. No audio file is read."""
    try:
        text, data = _parsed(path)
    except BBCutError:
        if os.path.isfile(path) and (remedy := _OTHER_FILES.get(Path(path).suffix.lower())):
            raise BBCutError(f"{path} is not an event file; {remedy}.") from None
        raise
    if not isinstance(data, dict) or not isinstance((data := plain_keys(data)).get("events"), list):
        raise BBCutError(f"{path} has no list of events; give a file written by --events.")
    check_version(data.get("version"), VERSION, path)
    reader = _Reader(data, Path(path))
    try:
        return reader.read()
    except BBCutError as error:
        raise BBCutError(f"{path}{_place(text, *reader.at)}: {error}") from None
    except KeyError as error:
        raise BBCutError(f"{path}{_place(text, *reader.at)}: it has no {brief(error.args[0])}; put that in.") from None
    except _DAMAGE:
        raise BBCutError(f"{path}{_place(text, *reader.at)}: it is damaged; correct or remove that line.") from None


def _parsed(path: PathLike) -> tuple[str, object]:
    text = read_text(path, max_bytes=MAX_EVENT_FILE_BYTES)
    try:
        return text, json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BBCutError(f"{path} is not valid JSON: {error}; correct that place.") from None


class _Reader:
    def __init__(self, data: dict[str, Any], path: Path) -> None:
        self._data, self._path = data, path
        self._is_first_version = float(data["version"]) == 1
        self.at: tuple[str, int | None] = ("", None)  # the key that is being read, and the place in its list

    def read(self) -> EventFile:
        bpm = GLOBAL_PARAMETERS["bpm"].check
        tempos = [(0.0, bpm(self._get("bpm")))]
        tempos += sorted((float(_BEAT.check(beat)), bpm(tempo)) for beat, tempo in self._get("tempos", ())[1:])
        self._breaks = [self._break(table) for table in self._tables("breaks")]
        self._kits = [kit_from(table) for table in self._tables("kits")]
        whole: dict[str, Any] = {"metre": str(Metre.parse(str(self._get("metre", "4/4"))))}
        whole |= {"volume": GLOBAL_PARAMETERS["volume"].check(self._get("volume", 0))}
        layers = [self._layer(table) for table in self._tables("layers")] or [self._layer({"name": "edit"})]
        tables = [self._section(whole | table, layers) for table in self._tables("sections")]
        self.at = ("sections" if tables else "layers", None)
        tables = tables or [self._section(whole | {"beat": 0}, layers)]
        starts = [table.beat for table in tables]
        if starts[0] or starts != sorted(set(starts)):
            raise BBCutError("its sections are out of order; start the first at beat 0, and each after the last.")
        listed, stating_ties = self._events(tables, starts)
        ends = [*starts[1:], self._end(tables[-1], listed[-1].values())]
        sections = []
        for table, events, end in zip(tables, listed, ends, strict=True):
            start = float(table.beat)
            first = bisect_right(tempos, start, key=lambda change: change[0]) - 1
            own = [(max(beat - start, 0), tempo) for beat, tempo in tempos[first:] if beat < end]
            section = table._replace(beats=end - table.beat)
            layers_made = [
                self._playing(one, events[one.name], section, own, stating_ties) for one in table.preset.layers
            ]
            sections.append(section._replace(preset=replace(table.preset, layers=tuple(layers_made))))
        return EventFile(tuple(sections), tuple(self._breaks), ends[-1])

    def _get(self, key: str, default: Any = None) -> Any:
        self.at = (key, None)
        return self._data.get(key, default)

    def _tables(self, key: str) -> Iterable[dict[str, Any]]:
        for index, table in enumerate(self._get(key) or ()):
            self.at = (key, index)
            yield plain_keys(table)

    def _break(self, table: dict[str, Any]) -> ListedBreak:
        noted = NotedBreak(
            name=str(table["name"]),
            offset_seconds=_SOURCE.check(table["offset"]),
            seconds=_BREAK_SECONDS.check(table["seconds"]),
            beats=_BEATS.check(table["beats"]),
            hits=tuple(sorted((_hit(*row) for row in table["hits"]), key=lambda hit: hit.seconds)),
            options=tuple(sorted(SourceOptions(**plain_keys(table.get("options", {}))).keywords.items())),
        )
        if "audio" in table:
            return ListedBreak(noted, break_from(self._data["audio"][_BREAK.check(table["audio"]) - 1], noted))
        return ListedBreak(noted, None if table["file"] is None else str(self._path.parent / table["file"]))

    def _section(self, table: dict[str, Any], usual_layers: Sequence[Layer]) -> ListedSection:
        """A section whose layers have no events yet, and whose length is not known."""
        preset = Preset(name=self._path.stem).with_settings({key: table[key] for key in ("metre", "volume")})
        for layer in [self._layer(plain_keys(own)) for own in table.get("layers", ())] or usual_layers:
            preset = preset.with_layer(layer)
        return ListedSection(str(table.get("name") or ""), _BEAT.check(table["beat"]), Fraction(0), preset)

    def _layer(self, table: dict[str, Any]) -> Layer:
        number, kit = _BREAK.check(table.get("break", 1)), table.get("kit", "break")
        held: Kit | None = None
        if not isinstance(kit, str):
            held, kit = self._kits[_BREAK.check(kit) - 1], "break"
        kit = plain_name(kit) if plain_name(kit) in ("break", "demo") else os.path.normpath(self._path.parent / kit)
        noted = self._breaks[number - 1].noted if self._breaks else None
        replay = Replay((), Fraction(1), (), noted, clips=not self._is_first_version, kit=held)
        settings = _values({key: table[key] for key in LAYER_PARAMETERS if key in table}) | _values(
            table.get("set", {})
        )
        procedure = replay.procedure(self._path.stem, plays_drums="kit" in table)
        return Layer(name=plain_name(table["name"]), procedure=procedure, settings=settings, source=number, kit=kit)

    def _events(
        self, sections: Sequence[ListedSection], starts: Sequence[Fraction]
    ) -> tuple[list[dict[str, list[Event]]], bool]:
        """Each section's events by layer, and whether any says that it leads on."""
        listed: list[dict[str, list[Event]]] = [{layer.name: [] for layer in one.preset.layers} for one in sections]
        stating_ties = False
        for index, record in enumerate(self._get("events")):
            self.at = ("events", index)
            name, event = _event(record)
            place = bisect_right(starts, event.beat) - 1
            name = next(iter(listed[place])) if name is None else name
            if name not in listed[place]:
                raise BBCutError(f"there is no layer {brief(name)}; {suggest(name, listed[place])}")
            listed[place][name].append(event.but(beat=event.beat - starts[place]) if place else event)
            stating_ties |= event.leads_on
        return listed, stating_ties

    def _end(self, section: ListedSection, layers: Iterable[list[Event]]) -> Fraction:
        last, metre = max((event.beat for own in layers for event in own), default=Fraction(0)), section.preset.metre
        beats = _BEATS.check(self._get("beats")) if "beats" in self._data else Fraction(0)
        if section.beat + last >= beats:  # events were added past the end
            return section.beat + metre.bar_start(metre.bar_at(last) + 1)
        return Fraction(beats)

    def _playing(
        self, layer: Layer, events: list[Event], section: ListedSection, tempos: list[tuple[float, float]], ties: bool
    ) -> Layer:
        if shift := layer.settings.get("pitch.shift"):  # the layer puts it on again
            events = [event.but(pitch=event.pitch - shift) for event in events]  # type: ignore[operator]
        empty = layer.procedure.function
        assert isinstance(empty, Replay)
        replay = replace(empty, listed=_in_blocks(events), beats=section.beats, tempos=tempos, states_ties=ties)
        plays_drums = layer.procedure.plays_drums or any(event.drum for event in events)
        return replace(layer, procedure=replay.procedure(layer.procedure.name, plays_drums=plays_drums))


def _in_first_layer(listed: Preset, preset: Preset) -> Preset:
    first, *others = preset.layers
    effects = {key: value for key, value in first.settings.items() if "." in key}
    settings = {**listed.settings, **preset.settings, "metre": str(listed.metre)}
    joined = with_settings(replace(preset, layers=listed.layers, settings=settings), effects)
    taken = [layer.name for layer in listed.layers]
    for layer in others:
        joined = joined.with_layer(replace(layer, name=f"{layer.name[:23]}2") if layer.name in taken else layer)
    return joined


def _hit(seconds: object, beat: object, drums: str, strength: object = None) -> NotedHit:
    checked = None if strength is None else _STRENGTH.check(strength)
    return NotedHit(_SOURCE.check(seconds), _BEAT.check(beat), tuple(plain_name(drums).split()), checked)


def _values(table: Mapping[str, Any]) -> dict[str, SoundValue]:
    values = plain_keys(table)
    for key in values.keys() - SOUND_PARAMETERS.keys():
        raise BBCutError(f"there is no parameter {brief(key)}; {suggest(key, SOUND_PARAMETERS)}")
    return {key: SOUND_PARAMETERS[key].check(value) for key, value in values.items()}


def _event(record: object) -> tuple[str | None, Event]:
    """An event, and its layer's name if it has one."""
    if not isinstance(record, dict):
        raise BBCutError(f'it is {brief(record)}; write one such as {{"beat": 0, "length": 1, "source": 0}}.')
    record = plain_keys(record)
    for key in record:
        if key not in _EVENT_KEYS:
            raise BBCutError(f"it has no key {brief(key)}; {suggest(key, _EVENT_KEYS)}")
    fields = {key: EVENT_PARAMETERS[key].check(value) for key, value in record.items() if key in EVENT_PARAMETERS}
    fields["index"] = min(fields.get("index", 0), fields.get("count", 1) - 1)
    fields |= {one.name: one.check(record[one.name]) for one in (_LUCK, _LEADS_ON) if one.name in record}
    length = _LENGTH.check(record.get("length"))
    event = Event(
        beat=_BEAT.check(record.get("beat")),
        length=length + _OVERHANG.check(record["overhang"]) if "overhang" in record else length,
        source_seconds=_SOURCE.check(record.get("source", 0)),
        drum=_DRUM.check(record["drum"]) if record.get("drum") else None,
        values=_values(record["set"]) if "set" in record else {},
        **fields,
    )
    return plain_name(str(record["layer"])) if "layer" in record else None, event


def _in_blocks(events: list[Event]) -> list[Event]:
    """In order of beat, with the cuts of each block numbered alike so that effects treat them alike."""
    events = sorted((event for event in events if event.length), key=lambda event: event.beat)
    return [event.but(block=place - min(event.index, place)) for place, event in enumerate(events)]


def _place(text: str, key: str, index: int | None) -> str:
    """Where a key of the file's one object is, or an item of its list, such as ", line 12, event 3"."""
    decoder, gap = json.JSONDecoder(), re.compile(r"[\s,:]*")

    def after(at: int) -> int:
        return gap.match(text, decoder.raw_decode(text, at)[1]).end()  # type: ignore[union-attr]

    at = text.index('"')
    while text[at] == '"' and plain_name(decoder.raw_decode(text, at)[0]) != key:
        at = after(after(at))
    if text[at] != '"':
        return ""
    if index is None or text[at := after(at)] != "[":
        return f", line {text.count(chr(10), 0, at) + 1}"
    at = len(text) - len(text[at + 1 :].lstrip())
    for _ in range(index):
        at = after(at)
    return f", line {text.count(chr(10), 0, at) + 1}, {key[:-1]} {index + 1}"
