"""The breaks and kits that a performance draws on, each loaded once."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bbcut.breaks.loading import load_break
from bbcut.core.breaks import Break, Kit
from bbcut.core.errors import BBCutError, brief
from bbcut.core.storage import PathLike
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.generators.values import is_dynamic
from bbcut.settings.presets import Layer

Source = Break | PathLike | None  # None is the demo break


class BreakStore:
    """`options` describe the first break. `say` is told what each break is found to be."""

    def __init__(
        self,
        sources: Source | Sequence[Source],
        options: Mapping[str, Any] | None = None,
        say: Callable[[str], None] = lambda message: None,
    ) -> None:
        given: Any = sources if isinstance(sources, list | tuple) else [sources]
        self.sources: list[Source] = list(given) or [None]
        for source in self.sources:
            _check_source(source)
        self.first = 0  # which one a layer means by `source = 1`
        self._options = {self.sources[0]: options or {}}
        self._say = say
        self._breaks: dict[Source, Break] = {}
        self._kits: dict[Break | str, Kit] = {}

    def load(self, source: Source) -> Break:
        if isinstance(source, Break):
            return self._breaks.setdefault(source, source)
        if source not in self._breaks:
            found = load_break(source, **self._options.get(source, {}))
            if self._breaks.setdefault(source, found) is found:  # another thread may have been quicker
                self._say(found.summary)
        return self._breaks[source]

    def choose(self, source: Source) -> None:
        """Make a break the first, adding it if it is new."""
        _check_source(source)
        self.load(source)
        if source not in self.sources:
            self.sources.append(source)
        self.first = self.sources.index(source)

    def correct(self, wrong: Break, right: Break) -> None:
        self._breaks |= {source: right for source, found in self._breaks.items() if found is wrong}

    def break_for(self, layer: Layer) -> Break:
        if isinstance(layer.source, str):
            return self.load(layer.source)
        return self.load(self.sources[(self.first + layer.source - 1) % len(self.sources)])

    def kit_for(self, layer: Layer) -> Kit | None:
        if not layer.procedure.plays_drums:
            return None
        from bbcut.breaks.kits import demo_kit, kit_from_break, kit_from_folder

        origin = self.break_for(layer) if layer.kit == "break" else layer.kit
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


def _check_source(source: object) -> None:
    if not (source is None or isinstance(source, Break | str | os.PathLike)):
        raise BBCutError(f"{brief(source)} is not a break; give a file's name, or use break_from_samples for an array.")


def sound_values(layer: Layer) -> dict[str, Any]:
    """A layer's settings for the engine. One drawn afresh for each cut stands at its default here."""
    return {
        key: parameter.default if is_dynamic(value) else parameter.check(value)
        for key, value in layer.settings.items()
        if (parameter := SOUND_PARAMETERS.get(key))
    }
