"""What the user asks to hear, checked before any audio is read. Rendering and playing share it."""

import os
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bbcut.core.errors import BBCutError, brief
from bbcut.core.limits import MAX_BARS, MAX_SEED
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike
from bbcut.generators import Procedure
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.values import Setting
from bbcut.generators.watchdog import load_script_watched
from bbcut.rendering.arranger import Arranger
from bbcut.rendering.event_files.reading import EventFile, read_event_file
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.preset_file import PRESETS, read_preset
from bbcut.settings.presets import Preset
from bbcut.settings.song_file import read_song
from bbcut.settings.songs import Song

BARS = Parameter("bars", 16, 1, MAX_BARS)

ProcedureLike = Procedure | Callable[..., Any] | str
ScriptLoader = Callable[..., Procedure]


def _load_script(path: PathLike, name: str | None = None) -> Procedure:
    return load_script_watched(path, name=name)


@dataclass(frozen=True, kw_only=True)
class Request:
    """A preset with changes, or a song."""

    preset: PathLike | None = None
    procedure: ProcedureLike | None = None
    script: PathLike | None = None
    replay: PathLike | None = None
    song: PathLike | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)

    def build(self, load: ScriptLoader = _load_script) -> tuple[Preset, EventFile | None]:
        """The preset with everything else applied to it. `load` reads a script, and takes the procedure named."""
        chooses = self.script is not None and isinstance(self.procedure, str)
        if sum(given is not None for given in (self.procedure, self.script, self.replay)) > 1 + chooses:
            raise BBCutError("A procedure, a script and a replay would each play the first layer; give only one.")
        settings = {plain_name(key): value for key, value in self.settings.items()}
        if self.script is None:
            procedure = None if self.procedure is None else as_procedure(self.procedure)
        else:
            wanted = self.procedure or settings.get("procedure")
            procedure = load(self.script, wanted) if isinstance(wanted, str) else load(self.script)
            if isinstance(wanted, str) and plain_name(procedure.name) == plain_name(wanted):
                settings.pop("procedure", None)
            elif chooses:
                raise BBCutError(f"{self.script} has no procedure called {brief(wanted)}; check its name.")
        preset = read_preset(PRESETS.first if self.preset is None else self.preset, procedure)
        event_file = None if self.replay is None else read_event_file(self.replay)
        try:
            if event_file:
                event_file = event_file.through(preset, settings)
                return event_file.sections[0].preset, event_file
            return preset.with_settings(settings), None
        except BBCutError as error:
            message = str(error)
            if message.startswith(("there ", "a ")):  # worded to follow a file's name
                message = message[0].upper() + message[1:]
            raise BBCutError(message) from None

    def read_song(self) -> Song:
        """The song that is asked for."""
        assert self.song is not None
        if any(given is not None for given in (self.preset, self.procedure, self.script, self.replay)):
            raise BBCutError("A song names what each section plays; leave out the preset, script or replay.")
        return read_song(self.song)

    def arranger(
        self,
        sources: Source | Sequence[Source],
        seed: int | None,
        source_options: Mapping[str, Any] | None = None,
        say: Callable[[str], None] = lambda message: None,
    ) -> Arranger:
        """The song, on the breaks given or else on its own."""
        song = self.read_song()
        break_store = BreakStore(sources or song.breaks, source_options, say)
        return Arranger(song, break_store, checked_seed(song.seed if seed is None else seed), self.settings)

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
