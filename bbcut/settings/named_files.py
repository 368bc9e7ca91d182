"""TOML files found by name: the built-in ones, and the user's beside them."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path

import bbcut.presets
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.core.storage import PathLike, config_folder


def listed_name(text: str) -> str:
    return plain_name(text).replace("_", "-")


@dataclass(frozen=True)
class NamedFiles:
    what: str
    folder: str  # under the user's settings
    first: str  # the default

    @property
    def built_in_folder(self) -> Path:
        presets = Path(bbcut.presets.__file__).parent
        return presets if self.folder == presets.name else presets / self.folder

    @property
    def user_folder(self) -> Path:
        return config_folder() / self.folder

    def files(self) -> dict[str, Path]:
        """By name: the default, the other built-in ones, then the user's, which replace any of the same name."""
        found = {self.first: Path()}
        for folder in (self.built_in_folder, self.user_folder):
            with contextlib.suppress(OSError):
                paths = [path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."]
                found |= sorted((listed_name(path.stem), path) for path in paths)
        return found

    def find(self, given: PathLike) -> Path:
        """The file for a name or a path."""
        text, files = os.fspath(given), self.files()
        if listed_name(text) in files:
            return files[listed_name(text)]
        if os.path.isfile(text) or text.lower().endswith(".toml") or os.path.dirname(text):
            return Path(text)
        raise BBCutError(f"There is no {self.what} called {brief(text)}; {suggest(text, files)}")
