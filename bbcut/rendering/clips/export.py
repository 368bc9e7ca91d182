"""`--sampler` and `--daw`: a rendering as clips that can still be edited."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.storage import PathLike
from bbcut.engine.tables import Samples
from bbcut.exports import dawproject, reaper
from bbcut.exports import sampler as sampler_folder
from bbcut.exports.arrangement import Arrangement, Layer, TempoMap
from bbcut.exports.media import Target
from bbcut.rendering.clips.baking import Baker
from bbcut.rendering.clips.matching import ClipMaker
from bbcut.rendering.clips.scratch import Scratch
from bbcut.rendering.offline import Rendering
from bbcut.rendering.tracks import Track

ArrangementWriter = Callable[[Arrangement, Target], str]  # returns a sentence for the user

DAW_WRITERS: dict[str, ArrangementWriter] = {".dawproject": dawproject.write, ".rpp": reaper.write}

_MAX_SECONDS = 2 * 3600
_MAX_CUTS = 200_000


def check_clip_outputs(sampler: PathLike | None, daw: PathLike | None) -> None:
    """Refuse, before any work, what could not be written."""
    if sampler is not None and os.path.exists(sampler) and not os.path.isdir(sampler):
        raise BBCutError(f"{sampler} is a file; give --sampler a folder.")
    if sampler is not None and Path(sampler).suffix.lower() in (".sfz", ".mid", ".wav"):
        raise BBCutError(f"--sampler writes a map, a MIDI file and WAVs, so give it a folder, not {sampler}.")
    if daw is not None and Path(daw).suffix.lower() not in DAW_WRITERS:
        raise BBCutError(f"Cannot tell which format to write {daw} in; end its name with {' or '.join(DAW_WRITERS)}.")


class ClipExport:
    """Listens while a rendering is played, and then takes it apart.

    It is not played again for this, so the clips are those of the mix even if a script would not repeat itself.
    """

    def __init__(self, rendering: Rendering) -> None:
        if rendering.frames > _MAX_SECONDS * rendering.rate:
            hours = _MAX_SECONDS // 3600
            raise BBCutError(f"--sampler and --daw take up to {hours} hours; export fewer bars at a time.")
        self._rendering = rendering
        self._played: list[list[tuple[Event, Track]]] = [[] for _ in rendering.layer_names]
        self._sounds, self._stems = Scratch(), [Scratch() for _ in rendering.layer_names]

    def close(self) -> None:
        for scratch in (self._sounds, *self._stems):
            scratch.close()

    def note(self, event: Event, track: Track) -> None:
        """Take the next event."""
        if 0 <= event.beat < self._rendering.beats:
            self._played[event.layer].append((event, track))
        if len(self._played[event.layer]) > _MAX_CUTS:
            raise BBCutError(f"--sampler and --daw take up to {_MAX_CUTS:,} cuts a layer; export fewer bars at a time.")

    def keeping(self, blocks: Iterable[Samples], channels: int) -> Iterator[Samples]:
        """Keep the stems of each block, and pass on its first `channels`."""
        for block in blocks:
            for place, stem in enumerate(self._stems, 1):
                stem.add(block[:, 2 * place : 2 * place + 2])
            yield block[:, :channels]

    def write_sampler(self, name: str, target: Target, progress: Callable[[float], None]) -> str:
        """Returns a sentence for the user."""
        return sampler_folder.write(self._arrangement(name, progress, for_sampler=True), target)

    def write_project(self, name: str, target: Target, progress: Callable[[float], None]) -> str:
        """Returns a sentence for the user."""
        write = DAW_WRITERS[target.path.suffix.lower()]
        return write(self._arrangement(name, progress, for_sampler=False), target)

    def _arrangement(self, name: str, progress: Callable[[float], None], *, for_sampler: bool) -> Arrangement:
        rendering, tempo = self._rendering, TempoMap(self._rendering.tempos)
        baker = Baker(rendering.rate, tempo, self._sounds)
        layers: list[Layer] = []

        def report(share: float) -> None:
            progress((len(layers) + share) / len(self._stems))

        for layer_name, stem, events in zip(rendering.layer_names, self._stems, self._played, strict=True):
            layers.append(ClipMaker(baker, stem, for_sampler=for_sampler).layer(layer_name, events, report))
        return Arrangement(
            name=name,
            rate=rendering.rate,
            beats=rendering.beats,
            tempo=tempo,
            signatures=rendering.signatures,
            markers=rendering.markers,
            layers=layers,
        )
