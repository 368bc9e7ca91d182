"""Songs as TOML files. They hold names and numbers, and nothing in one is ever run."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_SECTION_BARS, MAX_SECTIONS, MAX_SEED
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike, at_place, check_version, plain_keys, read_text, read_toml
from bbcut.generators.values import Setting, is_dynamic
from bbcut.settings.named_files import NamedFiles, listed_name
from bbcut.settings.preset_file import PRESETS, read_preset
from bbcut.settings.presets import Preset
from bbcut.settings.songs import FILL_STYLES, NEW_SEED, Ramp, Section, Song, Variation

VERSION = 1
SONGS = NamedFiles("song", "songs", first="jungle")

_SETTING_KEYS = ("bpm", "metre", "set")
_TOP_KEYS = ("version", "description", "breaks", "seed", "preset", *_SETTING_KEYS, "sections")
_MUSIC_KEYS = ("like", "bars", "preset", "replay", "breaks", "seed", "vary", *_SETTING_KEYS)
_SECTION_KEYS = ("name", *_MUSIC_KEYS, "fill", "fill_style", "next", "program")
_MAX_NAME_LENGTH = 60
_MAX_KEY_DOTS = 2  # as in break.filter.cutoff
_USUAL_FILL_BEATS = Fraction(2)

_BARS = Parameter("bars", 8, 1, MAX_SECTION_BARS)
_SEED = Parameter("seed", 0, 0, MAX_SEED, form=f"a whole number from 0 to {MAX_SEED}")
_VARY = Parameter("vary", 0.3, 0, 1)
_FILL = Parameter("fill", _USUAL_FILL_BEATS, 0, 64, form="true, or its length from 0 to 64 beats")
_FILL_STYLE = Parameter("fill_style", FILL_STYLES[0], choices=FILL_STYLES)
_PROGRAM = Parameter("program", 1, 1, 128)
_WEIGHT = Parameter("a weight", 1.0, 0, 1e6)
_BREAK = Parameter("a break", 1, 1, 1000, form="its number among the song's breaks, or a file's name")

_SECTION_LINE = re.compile(r"""\s*\[\[\s*["']?\s*sections\s*["']?\s*\]\]""", re.IGNORECASE)


def read_song(given: PathLike) -> Song:
    """A song by name or path. Its presets are read too; its breaks and kept bars are not."""
    path = SONGS.find(given)
    if path.suffix.lower() == ".json":
        raise BBCutError(f"{path} is not a song; give it to --replay, or name it in a section's replay.")
    return _Reader(path).song(read_toml(path))


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = read_text(path).split("\n")
        self._starts = [number for number, line in enumerate(self._lines) if _SECTION_LINE.match(line)]
        self._presets: dict[str, Preset] = {}

    def song(self, data: dict[str, Any]) -> Song:
        path = self._path
        with at_place(str(path)):
            data = plain_keys(data)
        check_version(data.get("version", VERSION), VERSION, path)
        tables = data.get("sections")
        if not (tables and isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
            remedy = "give it to --preset" if "layers" in data else "add a line [[sections]] and under it bars = 8"
            raise BBCutError(f"{path} has no sections, so it is not a song; {remedy}.")
        if len(tables) > MAX_SECTIONS:
            raise BBCutError(f"{path} has {len(tables)} sections; the limit is {MAX_SECTIONS}, so join some.")
        places = self._places(data, None)
        song = Song(name=listed_name(path.stem), path=str(path), sections=(), places=places)
        preset = None
        for key, value in data.items():
            with at_place(places[key]):
                if key not in _TOP_KEYS:
                    raise BBCutError(f"there is no key {brief(key)} outside a section; {suggest(key, _TOP_KEYS)}")
                if key in _SETTING_KEYS:
                    song = replace(song, settings={**song.settings, **self._settings(key, value)})
                    if any(isinstance(setting, Ramp) for setting in song.settings.values()):
                        raise BBCutError("a ramp needs a length; move it into a section.")
                elif key == "breaks":
                    song = replace(song, breaks=tuple(self._file(one, "a break") for one in _listed(value)))
                elif key == "seed":
                    song = replace(song, seed=_SEED.check(value))
                elif key == "preset":
                    preset = self._preset(value)
        sections: list[Section] = []
        for index, table in enumerate(tables):
            with at_place(self._places({}, index)[""]):
                tables[index] = plain_keys(table)
            sections.append(self._section(tables[index], sections, preset))
        for index, table in enumerate(tables):
            with at_place(sections[index].place("next")):
                sections[index] = replace(sections[index], successors=_successors(table.get("next"), index, sections))
        return replace(song, sections=tuple(sections), description=str(data.get("description", "")))

    def _section(self, table: dict[str, Any], earlier: Sequence[Section], preset: Preset | None) -> Section:
        places = self._places(table, len(earlier))
        with at_place(places.get("name", places[""])):
            name = _name(table.get("name", f"section {len(earlier) + 1}"))
        if "like" in table:
            with at_place(places["like"]):
                model = earlier[_places_of(table["like"], earlier, "earlier ")[-1]]
            own: dict[str, Any] = {"name": name, "fill_beats": Fraction(0), "fill_style": _FILL_STYLE.default}
            section = replace(model, places={**model.places, **places}, program=None, **own)
        else:
            # Kept bars bring their own effects, so only a preset that their section names adds any.
            usual = (None if "replay" in table else preset) or self._preset(PRESETS.first)
            section = Section(name=name, preset=usual, places=places, seed_name=plain_name(name))
        for key, value in table.items():
            with at_place(places[key]):
                section = self._with_key(section, key, value)
        if "fill_style" in table and "fill" not in table:
            section = replace(section, fill_beats=_USUAL_FILL_BEATS)
        if section.program and any(other.program == section.program for other in earlier):
            raise BBCutError(f"{places['program']}: two sections have program {section.program}; change one.")
        return section

    def _with_key(self, section: Section, key: str, value: Any) -> Section:
        match key:
            case "name" | "like" | "next":
                return section
            case "bars":
                return replace(section, bars=_BARS.check(value))
            case "preset":
                return replace(section, preset=self._preset(value))
            case "replay":
                return replace(section, replay=self._file(value, key))
            case "breaks":
                return replace(section, breaks=tuple(map(self._break, _listed(value))))
            case "seed":
                return replace(section, seed=NEW_SEED if plain_name(str(value)) == NEW_SEED else _SEED.check(value))
            case "bpm" | "metre" | "set":
                return replace(section, settings={**section.settings, **self._settings(key, value)})
            case "vary":
                return replace(
                    section, variations=(*section.variations, Variation(_VARY.check(value), plain_name(section.name)))
                )
            case "fill":
                beats = _USUAL_FILL_BEATS * value if isinstance(value, bool) else _FILL.check(value)
                return replace(section, fill_beats=beats)
            case "fill_style":
                return replace(section, fill_style=_FILL_STYLE.check(value))
            case "program":
                return replace(section, program=_PROGRAM.check(value))
        remedy = suggest(key, _SECTION_KEYS)
        remedy = remedy if remedy.endswith("?") else f"put a parameter inside set = {{ ... }}, or {remedy}"
        raise BBCutError(f"a section has no key {brief(key)}; {remedy}")

    def _settings(self, key: str, value: Any) -> dict[str, Setting]:
        """Settings by their whole names, whether written "filter.cutoff" or as a table in a table."""
        if key == "set" and not isinstance(value, dict):
            raise BBCutError(f'set cannot be {brief(value)}; write a table, such as {{ "filter.cutoff" = 800 }}.')
        settings = dict(_flattened(value if key == "set" else {key: value}, ""))
        for name, setting in settings.items():
            own = name.rpartition(".")[2]
            if own == "source" and isinstance(setting, str):
                settings[name] = self._break(setting)
            elif own == "kit" and isinstance(setting, str) and plain_name(setting) not in ("break", "demo"):
                settings[name] = self._file(setting, name)
        return settings

    def _preset(self, value: Any) -> Preset:
        if not isinstance(value, str):
            raise BBCutError(f"preset cannot be {brief(value)}; give a preset's name or file.")
        is_file = value.strip().lower().endswith(".toml") or os.path.dirname(value)
        if value not in self._presets:
            self._presets[value] = read_preset(self._file(value, "preset") if is_file else value)
        return self._presets[value]

    def _break(self, value: Any) -> int | str:
        is_file = isinstance(value, str) and not value.strip().isdecimal()
        return self._file(value, "a break") if is_file else int(_BREAK.check(value))

    def _file(self, value: Any, what: str) -> str:
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise BBCutError(f"{what} cannot be {brief(value)}; give a file's name, in quotes.")
        return str(self._path.parent / os.path.expanduser(value.strip()))

    def _places(self, table: Mapping[str, Any], index: int | None) -> dict[str, str]:
        """The line of each key of a section, or of the top of the file, and of each of its settings."""
        edges = [0, *self._starts, len(self._lines)]
        place = 0 if index is None else index + 1
        if place >= len(edges) - 1:  # they are not written as [[sections]]
            return dict.fromkeys(["", *table], f"{self._path}, section {place}")
        lines = [plain_name(line.partition("#")[0]) for line in self._lines[edges[place] : edges[place + 1]]]
        places = {"": f"{self._path}, line {edges[place] + 1}" if place else str(self._path)}
        names = list(table)
        if isinstance(table.get("set"), dict):
            with contextlib.suppress(BBCutError):
                names += [name for name, _ in _flattened(table["set"], "")]
        for name in names:
            written = re.compile(rf"""(?<!\w){re.escape(name.rpartition(".")[2])}["']?\s*[=.\]]""")
            found = [number for number, line in enumerate(lines) if written.search(line)]
            number = min(found, key=lambda number: not lines[number].lstrip("\"'").startswith(name), default=None)
            places[name] = places[""] if number is None else f"{self._path}, line {edges[place] + number + 1}"
        return places


def _flattened(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Setting]]:
    for key, value in plain_keys(table).items():
        name = prefix + key
        if not isinstance(value, dict) or is_dynamic(value):
            yield name, value
        elif (ends := plain_keys(value)).keys() == {"from", "to"}:
            yield name, Ramp(ends["from"], ends["to"])
        elif ends.keys() & {"from", "to"} or name.count(".") >= _MAX_KEY_DOTS:
            raise BBCutError(f"{name} cannot be {brief(value)}; write a ramp as {{ from = 300, to = 8000 }}.")
        else:
            yield from _flattened(value, f"{name}.")


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _name(value: Any) -> str:
    name = str(value).strip() if isinstance(value, str | int) else ""
    if not 0 < len(name) <= _MAX_NAME_LENGTH or re.search("[\0-\x1f\x7f-\x9f]", name):
        raise BBCutError(f"a section cannot be called {brief(value)}; use up to {_MAX_NAME_LENGTH} characters of text.")
    return name


def _places_of(name: Any, sections: Sequence[Section], which: str = "") -> list[int]:
    found = [index for index, section in enumerate(sections) if plain_name(section.name) == plain_name(str(name))]
    if not found:
        names = dict.fromkeys(section.name for section in sections)
        raise BBCutError(f"there is no {which}section called {brief(name)}; {suggest(str(name), names)}")
    return found


def _successors(value: Any, index: int, sections: Sequence[Section]) -> dict[int | None, float]:
    if value is None:
        return {index + 1 if index + 1 < len(sections) else None: 1.0}
    pairs = value.items() if isinstance(value, dict) else [(name, 1) for name in _listed(value)]
    weights: dict[int | None, float] = {}
    for name, weight in pairs:
        place = None
        if plain_name(str(name)) != "end" or any(plain_name(section.name) == "end" for section in sections):
            place, *others = _places_of(name, sections)
            if others:
                raise BBCutError(f"several sections are called {brief(name)}; rename all but the one that is meant.")
        if share := _WEIGHT.check(weight):
            weights[place] = weights.get(place, 0) + share
    if not weights:
        raise BBCutError('next leads nowhere; write next = "end", or weights such as { drop = 3, breakdown = 1 }.')
    return weights
