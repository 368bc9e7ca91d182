"""Bars that the performer has kept: a pair of files for each, and a pad for each of the last few."""

import contextlib
import os
import re
from pathlib import Path

from bbcut.core.actions import KEPT_PADS
from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, atomic_path, reason
from bbcut.files.writing import loop_chunks, wav_bytes
from bbcut.live.client.loops import Loop
from bbcut.live.recording.recent_bars import HeardBars
from bbcut.rendering.event_files.reading import read_event_file
from bbcut.rendering.event_files.writing import write_events

_NAME = re.compile(r"kept-([0-9]{1,9})\.(json|wav)", re.IGNORECASE)
_DEPTH = 24


class KeptBars:
    """The files are numbered, and the numbers go round the pads. So those of an earlier set are on the pads too."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).absolute()
        self.bars = 4  # how many the key keeps
        self.slots: list[Loop | Path | None] = [None] * KEPT_PADS  # a file is read when it is first played
        self._number = 0
        self._last_saved: tuple[int, int, Path] | None = None  # its first frame, its bars and its file
        for number, path in self._files():
            if path.suffix.lower() == ".json":
                self.slots[(number - 1) % KEPT_PADS], self._number = path, number

    @property
    def latest(self) -> int:
        """The slot that was filled last."""
        return (self._number - 1) % KEPT_PADS + 1

    def add(self, heard: HeardBars, rate: int) -> Path:
        """Put bars on the next pad, and save them. Returns the event file, beside which is the WAV."""
        if (last := self._last_saved) and last[:2] == (heard.first_frame, heard.bars) and last[2].exists():
            return last[2]  # a key that repeats must not push everything else off the pads
        self._last_saved = None
        self._number = max([self._number, *(number for number, _ in self._files())]) + 1
        path = self.folder / f"kept-{self._number:03}.json"
        self.slots[self.latest - 1] = Loop(path.stem, heard.passages, self.latest)
        beats, frames, metre = heard.passages[-1].end, len(heard.samples), heard.passages[0].metre.signatures[0]
        try:
            os.makedirs(self.folder, exist_ok=True)
            with atomic_path(path.with_suffix(".wav")) as temporary:
                tags = loop_chunks(frames, rate, round(beats), metre, float(beats) * 60 * rate / frames)
                Path(temporary).write_bytes(wav_bytes(heard.samples, rate, _DEPTH, tags))
            write_events(path, *heard.passages)
        except (OSError, BBCutError) as error:
            cause = f"Cannot write in {self.folder}: {reason(error)}" if isinstance(error, OSError) else str(error)
            raise BBCutError(
                f"The bars are on pad {self.latest}, but are not saved. {cause.rstrip('.')}; see --keep-in."
            ) from None
        self._last_saved = heard.first_frame, heard.bars, path
        return path

    def loop(self, slot: int) -> Loop:
        """What is on a pad, counting from 1; 0 is the latest."""
        slot = slot or self.latest
        found = self.slots[slot - 1]
        if found is None:
            raise BBCutError(f"Nothing is kept on pad {slot}; keep some bars first.")
        if isinstance(found, Path):
            found = self.slots[slot - 1] = Loop(found.stem, read_event_file(found).passages(), slot)
        return found

    def _files(self) -> list[tuple[int, Path]]:
        with contextlib.suppress(OSError):
            matches = ((_NAME.fullmatch(path.name), path) for path in self.folder.iterdir())
            return sorted((int(match[1]), path) for match, path in matches if match)
        return []
