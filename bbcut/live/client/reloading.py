"""Notices when a file that is in use is saved, and carries the performer's changes over to the new version."""

import contextlib
import os
import time
from collections.abc import Iterable, Sequence

from bbcut.breaks.corrections import corrections_path
from bbcut.core.errors import BBCutError
from bbcut.generators.values import Setting
from bbcut.settings.presets import Preset

_SETTLE_SECONDS = 0.05


class WatchedFiles:
    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = paths
        self._seen = self._stamps()

    def were_saved(self) -> bool:
        if (stamps := self._stamps()) == self._seen:
            return False
        time.sleep(_SETTLE_SECONDS)
        if stamps != self._stamps():  # an editor is still writing
            return False
        self._seen = stamps
        return True

    def _stamps(self) -> list[tuple[int, int]]:
        stamps = []
        for path in self._paths:
            with contextlib.suppress(OSError):
                stamps.append(((status := os.stat(path)).st_mtime_ns, status.st_size))
        return stamps


class WatchedBreaks:
    """The corrections files of the breaks that have been loaded, whether or not they exist yet."""

    def __init__(self) -> None:
        self._watched: dict[str, WatchedFiles] = {}

    def add(self, paths: Iterable[str | None]) -> None:
        for path in paths:
            if path and path not in self._watched:
                self._watched[path] = WatchedFiles([os.fspath(corrections_path(path))])

    def saved(self) -> list[str]:
        """The audio files whose corrections have changed since it was last asked."""
        return [path for path, files in list(self._watched.items()) if files.were_saved()]


def carried_over(written_before: Preset, playing: Preset, written: Preset) -> Preset:
    """Knobs stay where the performer left them, unless the file has changed that very setting."""
    before, after = _flat(written_before), _flat(written)
    for key, value in _flat(playing).items():
        if value != before.get(key) and after.get(key) == before.get(key):
            with contextlib.suppress(BBCutError):  # it may no longer exist, or no longer be legal
                written = written.with_setting(key, value)
    return written


def _flat(preset: Preset) -> dict[str, Setting]:
    own = {f"{layer.name}.{key}": value for layer in preset.layers for key, value in layer.settings.items()}
    return {**preset.settings, **own}
