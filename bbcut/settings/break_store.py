"""The breaks and kits that a performance draws on, each loaded once."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any
from weakref import WeakSet

from bbcut.breaks.loading import load_break
from bbcut.core.breaks import Break, Kit
from bbcut.core.errors import BBCutError, brief
from bbcut.core.events import SoundValue
from bbcut.core.storage import PathLike, same_file
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.parameters import SOUND_PARAMETERS, effect_of
from bbcut.generators.values import is_dynamic
from bbcut.settings.presets import Layer
from bbcut.settings.songs import RampFunction

Source = Break | PathLike | None  # None is the demo break

_USUAL_BARS = 4  # a break no longer than this is not worth a notice


class BreakStore:
    """A folder stands for the breaks in it. `options` describe the first break. `say` is told what is found."""

    def __init__(
        self,
        sources: Source | Sequence[Source],
        options: Mapping[str, Any] | None = None,
        say: Callable[[str], None] = lambda message: None,
    ) -> None:
        given: Any = sources if isinstance(sources, list | tuple) else [sources]
        self.sources: list[Source] = []
        for source in given or [None]:
            _check_source(source)
            self.sources += _files_in(source) if isinstance(source, str | os.PathLike) else [source]
        self.first = 0  # which one a layer means by `source = 1`
        self._options = {self.sources[0]: options or {}}
        self._say = say
        self._breaks: dict[Source, Break] = {}
        self._kits: dict[Break | str, Kit] = {}
        self._noted_as_long: WeakSet[Break] = WeakSet()

    def options_for(self, source: Source) -> Mapping[str, Any]:
        """What the user said of a break, as keywords for `load_break`."""
        return self._options.get(source, {})

    def load(self, source: Source) -> Break:
        """The break, read and analysed if this is the first time."""
        if isinstance(source, Break):
            return self._breaks.setdefault(source, source)
        if source not in self._breaks and (twin := self._loaded_by_another_name(source)):
            self._breaks[source] = twin
        if source not in self._breaks:
            found = load_break(source, **self.options_for(source))
            if self._breaks.setdefault(source, found) is found:  # another thread may have been quicker
                self._say(found.summary)
        return self._breaks[source]

    def _loaded_by_another_name(self, source: PathLike | None) -> Break | None:
        """A song and the event files in it each have their own way to one file."""
        for other, found in list(self._breaks.items()):
            if source is None or other is None or isinstance(other, Break) or found.name != Path(source).stem:
                continue
            if same_file(source, other) and self.options_for(source) == self.options_for(other):
                return found
        return None

    def reload(self, source: Source) -> None:
        """Read a break again, as when its corrections have changed. If that fails, the old one stays."""
        if not isinstance(source, Break):
            found = load_break(source, **self.options_for(source))
            self._kits.pop(self._breaks.get(source, found), None)
            self._breaks[source] = found
            self._say(found.summary)

    def forget(self, source: Source) -> None:
        """Drop a break and its kit, unless it is the only one."""
        if source in self.sources and len(self.sources) > 1:
            index = self.sources.index(source)
            del self.sources[index]
            self.first = (self.first - (index < self.first)) % len(self.sources)
            self._kits.pop(self._breaks.pop(source, ""), None)

    def choose(self, source: Source) -> None:
        """Make a break the first, adding it if it is new."""
        _check_source(source)
        self.load(source)
        if source not in self.sources:
            self.sources.append(source)
        self.first = self.sources.index(source)

    def correct(self, wrong: Break, right: Break) -> None:
        """Put one break in the place of another, whichever sources led to it."""
        self._breaks |= {source: right for source, found in self._breaks.items() if found is wrong}

    def break_for(self, layer: Layer) -> Break:
        """The break that a layer plays."""
        if isinstance(layer.source, str):
            source = self.load(layer.source)
        else:
            source = self.load(self.sources[(self.first + layer.source - 1) % len(self.sources)])
        reach, bars = _bars_in_reach(layer), source.beats / (4 * Fraction(*source.metre))
        if bars > max(reach, _USUAL_BARS) and source not in self._noted_as_long:
            self._noted_as_long.add(source)
            self._say(
                f"{source.name} has {float(bars):g} bars, but {layer.procedure.name} reads only the first {reach}; "
                "to walk through them all, give --set whole_break=true."
            )
        return source

    def kit_for(self, layer: Layer, source: Break | None = None) -> Kit | None:
        """The kit that a layer plays, if it plays one. `source` stands in for its break."""
        if not layer.procedure.plays_drums:
            return None
        from bbcut.breaks.kits import demo_kit, kit_from_break, kit_from_folder

        origin = (source or self.break_for(layer)) if layer.kit == "break" else layer.kit
        if origin not in self._kits:
            if isinstance(origin, Break):
                self._kits[origin] = kit_from_break(origin)
            else:
                self._kits[origin] = demo_kit() if origin == "demo" else kit_from_folder(origin)
            for notice in self._kits[origin].notices:
                self._say(notice)
        return self._kits[origin]

    def files_for(self, layers: Sequence[Layer]) -> list[PathLike | None]:
        """Every audio file that may be read, so that none is written over."""
        files = [source.path if isinstance(source, Break) else source for source in self.sources]
        files += [layer.source for layer in layers if isinstance(layer.source, str)]
        for folder in {layer.kit for layer in layers if layer.procedure.plays_drums} - {"break", "demo"}:
            files += [os.path.join(root, name) for root, _, names in os.walk(folder) for name in names]
        return files


def _files_in(path: PathLike) -> Sequence[PathLike]:
    if not os.path.isdir(path):
        return [path]
    from bbcut.files.folders import find_audio

    return [str(file) for file in find_audio([path])]


def _bars_in_reach(layer: Layer) -> float:
    """How far into a break the layer can read, if each of its phrases starts again from the top."""
    parameters = layer.procedure.parameters
    names = ("anchor", "whole_break", "jump_chance", "phrase_beats", "phrase_bars", "max_phrase_bars")
    settings = {name: layer.settings.get(name, parameters[name].default) for name in names if name in parameters}
    if any(map(is_dynamic, settings.values())):
        return math.inf
    values = {name: parameters[name].check(setting) for name, setting in settings.items()}
    if values.get("anchor") != "phrase" or any(map(values.get, ("whole_break", "jump_chance", "phrase_beats"))):
        return math.inf
    return values.get("phrase_bars") or values.get("max_phrase_bars", math.inf)


def _check_source(source: object) -> None:
    if not (source is None or isinstance(source, Break | str | os.PathLike)):
        raise BBCutError(f"{brief(source)} is not a break; give a file's name, or use break_from_samples for an array.")


def is_sound_key(layer: Layer, key: str) -> bool:
    """Whether a key is for the engine. A script keeps a parameter of its own whose name has since become ours."""
    return key in SOUND_PARAMETERS and key not in layer.procedure.parameters


def sound_values(layer: Layer) -> dict[str, SoundValue]:
    """A layer's settings for the engine. One drawn afresh for each cut stands at its default here."""
    values: dict[str, SoundValue] = {}
    for key, setting in layer.settings.items():
        if is_sound_key(layer, key):
            parameter = SOUND_PARAMETERS[key]
            if isinstance(setting, RampFunction) and (key == "level" or effect_of(key) in SIGNAL_EFFECTS):
                values[key] = setting.at(0)  # which the last section's tails go through until the first cut
            else:
                values[key] = parameter.default if is_dynamic(setting) else parameter.check(setting)
    return values
