"""Everything that a rendering can be written as: the mix, stems, the cut list, MIDI, exports and a picture."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.limits import MAX_ARRAY_SECONDS
from bbcut.core.storage import PathLike, check_outputs, folder_made
from bbcut.engine.parameters import LOUDNESS
from bbcut.engine.tables import Samples
from bbcut.files.writing import Writer, check_format, open_writer
from bbcut.rendering.event_files.writing import event_writer
from bbcut.rendering.offline import OnEvent, Rendering
from bbcut.rendering.tracks import Track

if TYPE_CHECKING:
    from bbcut.rendering.clips.export import ClipExport

Inputs = Sequence[PathLike | None]
Progress = Callable[[float], None]
Say = Callable[[str], None]

_FILES = ("audio", "events", "midi", "plot", "daw")


def ignore(anything: object) -> None:
    """Stands in for a `Progress` or a `Say` that nobody wants."""


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The files to write. The mix is the same whichever others are asked for."""

    audio: PathLike | None = None  # None returns the samples instead
    depth: int = 16
    dither: bool = False
    loudness: float | None = None  # LUFS
    stems: PathLike | None = None  # a folder
    events: PathLike | None = None
    midi: PathLike | None = None
    plot: PathLike | None = None
    sampler: PathLike | None = None  # a folder
    daw: PathLike | None = None

    @property
    def needs_events(self) -> bool:
        return any(path is not None for path in (self.events, self.midi, self.plot, self.sampler, self.daw))

    def numbered(self, number: str) -> "Outputs":
        """The same outputs for one of a batch. Stems are named after the mix, and so share their folder."""
        paths = {key: Path(path) for key in (*_FILES, "sampler") if (path := getattr(self, key)) is not None}
        names = {key: f"{path.stem}-{number}{path.suffix}" for key, path in paths.items()}
        return replace(self, **{key: paths[key].parent / name for key, name in names.items()})  # type: ignore[arg-type]

    def check(self, inputs: Inputs, more: Sequence[Path] = ()) -> None:
        """Refuse, before any work, what could not be written or would replace one of `inputs`."""
        self.check_formats()
        check_outputs([*(getattr(self, key) for key in _FILES), *more], inputs)
        if self.sampler is not None or self.daw is not None:
            from bbcut.rendering.clips.export import check_clip_outputs

            check_clip_outputs(self.sampler, self.daw)

    def check_formats(self) -> None:
        """Refuse a kind of file that cannot be made."""
        if self.audio is not None:
            check_format(self.audio, 44100, self.depth)
        if self.loudness is not None:
            LOUDNESS.check(self.loudness)
        if self.dither and (self.depth != 16 or self.audio is None):
            raise BBCutError("Only a 16-bit file is dithered; leave dither out, or write one.")
        if self.plot is not None and Path(self.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise BBCutError(f"Cannot tell which format to draw {self.plot} in; end its name with .png, .svg or .pdf.")

    def write(
        self, rendering: Rendering, progress: Progress = ignore, say: Say = ignore, inputs: Inputs = ()
    ) -> Samples | None:
        """Write them all. The mix is returned if it has no file."""
        if self.audio is None and rendering.frames > MAX_ARRAY_SECONDS * rendering.rate:
            raise BBCutError(f"An array holds up to {MAX_ARRAY_SECONDS // 3600} hours; give a file to write instead.")
        if self.midi is not None and not any(track.kit for one in rendering.passages for track in one.tracks):
            raise BBCutError("No layer plays single drums for --midi; use a garage preset, or --sampler for cuts.")
        stems = self._stem_paths(rendering)
        self.check(inputs, stems if stems and stems[0].parent.is_dir() else ())
        if self.sampler is None and self.daw is None:
            return self._write_in_one_pass(rendering, stems, None, progress, say)
        from bbcut.exports.media import Target
        from bbcut.rendering.clips.export import ClipExport

        name, taken = Path(self.audio or self.daw or "bbcut").stem, [*inputs, self.audio, self.midi, *stems]
        with contextlib.closing(ClipExport(rendering)) as clips:
            wanted = ((clips.write_sampler, self.sampler), (clips.write_project, self.daw))
            exports = [(write, Target(Path(path), self.depth, taken)) for write, path in wanted if path is not None]
            stages = 1 + len(exports)
            samples = self._write_in_one_pass(rendering, stems, clips, _stage(progress, 0, stages), say)
            for done, (write, target) in enumerate(exports, 1):
                say(write(name, target, _stage(progress, done, stages)))
        return samples

    def _write_in_one_pass(
        self, rendering: Rendering, stems: list[Path], clips: "ClipExport | None", progress: Progress, say: Say
    ) -> Samples | None:
        samples = np.empty((rendering.frames, 2), np.float32) if self.audio is None else None
        with contextlib.ExitStack() as files:
            writers = self._open_writers(rendering, stems, files)
            on_event: list[OnEvent] = [clips.note] if clips else []
            plot = notes = None
            if self.events is not None:
                on_event.append(files.enter_context(event_writer(self.events, rendering)))
            if self.midi is not None:
                from bbcut.rendering.drum_notes import DrumNotes

                notes = DrumNotes(self.midi, rendering)
                on_event.append(notes.note)
            if self.plot is not None:
                from bbcut.rendering.plot import Plot

                plot = Plot(self.plot, rendering)
                on_event.append(plot.note)
            made = rendering.blocks(_to_all(on_event), stems=bool(stems or clips))
            files.enter_context(contextlib.closing(made))
            blocks = clips.keeping(made, 2 + 2 * len(stems)) if clips else made
            done = 0
            for block in self._mastered(blocks, rendering, progress, say):
                for channel, writer in writers.items():
                    writer.write(block[:, channel : channel + 2])
                if samples is not None:
                    samples[done : done + len(block)] = block[:, :2]
                if plot:
                    plot.overview.add(block[:, :2])
                done += len(block)
            if notes:
                notes.write()
            if plot:
                plot.write()
        return samples

    def _mastered(
        self, blocks: Iterator[Samples], rendering: Rendering, progress: Progress, say: Say
    ) -> Iterator[Samples]:
        if self.loudness is None:
            return _counted(blocks, rendering.frames, progress)
        from bbcut.engine.mastering import at_loudness

        made = _counted(blocks, rendering.frames, _stage(progress, 0, 2))
        mastered = at_loudness(made, rendering.rate, LOUDNESS.check(self.loudness), say, loops=rendering.is_loop)
        return _counted(mastered, rendering.frames, _stage(progress, 1, 2))

    def _stem_paths(self, rendering: Rendering) -> list[Path]:
        if self.stems is None:
            return []
        mix = Path(self.audio or "stem.wav")
        return [Path(self.stems, f"{mix.stem}-{name}{mix.suffix}") for name in rendering.layer_names]

    def _open_writers(self, rendering: Rendering, stems: list[Path], files: contextlib.ExitStack) -> dict[int, Writer]:
        """A writer for the mix and each stem, by its first channel in a block."""
        if self.stems is not None:
            files.enter_context(folder_made(self.stems))
        markers = [(round(rendering.frame_at(beat)), name) for beat, name in rendering.markers]
        writers = {}
        for place, path in enumerate([self.audio, *stems]):
            if path is not None:
                # Each file has dither of its own, so that the stems' does not add up in step.
                more: dict[str, Any] = {"dither_seed": place if self.dither else None, "markers": markers}
                writer = open_writer(path, rendering.rate, self.depth, frames=rendering.frames, **more)
                writers[2 * place] = files.enter_context(writer)
        return writers


def _to_all(listeners: Sequence[OnEvent]) -> OnEvent | None:
    def tell(event: Event, track: Track) -> None:
        for listener in listeners:
            listener(event, track)

    return tell if listeners else None


def _counted(blocks: Iterator[Samples], frames: int, progress: Progress) -> Iterator[Samples]:
    done = 0
    for block in blocks:
        yield block
        done += len(block)
        progress(done / frames)


def _stage(progress: Progress, done: int, stages: int) -> Progress:
    return lambda share: progress((done + share) / stages)
