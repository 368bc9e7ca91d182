"""What the user asks to hear, checked before any audio is read. Rendering and playing share it."""

import os
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bbcut.core.errors import BBCutError, brief
from bbcut.core.limits import MAX_BARS, MAX_SEED
from bbcut.core.parameters import Parameter
from bbcut.core.storage import PathLike
from bbcut.generators import Procedure
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.values import Setting
from bbcut.generators.watchdog import load_script_watched
from bbcut.rendering.event_file import EventFile, read_event_file
from bbcut.settings.preset_file import PRESETS, read_preset
from bbcut.settings.presets import Preset

BARS = Parameter("bars", 16, 1, MAX_BARS)

ProcedureLike = Procedure | Callable[..., Any] | str


@dataclass(frozen=True, kw_only=True)
class Request:
    preset: PathLike | None = None
    procedure: ProcedureLike | None = None
    script: PathLike | None = None
    replay: PathLike | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)

    def build(self, load: Callable[[PathLike], Procedure] = load_script_watched) -> tuple[Preset, EventFile | None]:
        """The preset with everything else applied to it. `load` reads a script."""
        if sum(given is not None for given in (self.procedure, self.script, self.replay)) > 1:
            raise BBCutError("A procedure, a script and a replay would each play the first layer; give only one.")
        procedure = None if self.procedure is None else as_procedure(self.procedure)
        name = PRESETS.first if self.preset is None else self.preset
        preset = read_preset(name, procedure if self.script is None else load(self.script))
        event_file = None if self.replay is None else read_event_file(self.replay)
        if event_file:
            preset = event_file.in_place_of_first_layer(preset)
        try:
            return preset.with_settings(self.settings), event_file
        except BBCutError as error:
            message = str(error)
            if message.startswith(("there ", "a ")):  # worded to follow a file's name
                message = message[0].upper() + message[1:]
            raise BBCutError(message) from None

    def files(self, preset: Preset) -> list[str]:
        """The text files that it was built from."""
        return [os.fspath(path) for path in (preset.path, self.script, self.replay) if path is not None]


def with_tempo(settings: Mapping[str, Setting] | None, bpm: Setting) -> dict[str, Setting]:
    """The settings with `bpm` among them, if it is given."""
    return {**(settings or {}), **({} if bpm is None else {"bpm": bpm})}


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one short enough to type."""
    if seed is None:
        return random.SystemRandom().randrange(1_000_000)
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed <= MAX_SEED:
        raise BBCutError(f"The seed cannot be {brief(seed)}; use a whole number from 0 to {MAX_SEED}.")
    return int(seed)


def parse_setting(text: str) -> tuple[str, Setting]:
    """A key and a value written as in a preset. Text needs no quotes."""
    import tomllib

    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise BBCutError(f"A setting cannot be {brief(text)}; write KEY=VALUE, such as repeat_chance=0.5.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        if value.startswith(("{", "[")):
            example = '[1, 2] or { pattern = "white", high = 0.5 }'
            raise BBCutError(f"{key} cannot be {brief(value)}; write it as in a preset, such as {example}.") from None
        return key, value
