"""Everything that a render can write: the mix, stems, the cut list, MIDI and a picture."""

import contextlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.events import GENERAL_MIDI_NOTES, Event, note_velocity
from bbcut.core.limits import MAX_ARRAY_SECONDS
from bbcut.core.storage import PathLike, check_outputs, reason
from bbcut.engine.effects import shape
from bbcut.engine.parameters import DEFAULTS
from bbcut.engine.tables import Samples
from bbcut.files.writing import check_format, open_writer
from bbcut.rendering.event_file import event_writer
from bbcut.rendering.offline import Rendering
from bbcut.settings.presets import Preset

_PLOTTED_BARS = 64


@dataclass(frozen=True, kw_only=True)
class Outputs:
    audio: PathLike | None = None  # None returns the samples instead
    depth: int = 16
    stems: PathLike | None = None  # a folder
    events: PathLike | None = None
    midi: PathLike | None = None
    plot: PathLike | None = None

    def stem_paths(self, preset: Preset) -> list[Path]:
        name = Path(self.audio or "stem.wav")
        folder = [] if self.stems is None else [Path(self.stems)]
        return [place / f"{name.stem}-{layer.name}{name.suffix}" for place in folder for layer in preset.layers]

    def check(self, preset: Preset, inputs: Iterable[PathLike | None]) -> None:
        """Refuse, before any work, what could not be written."""
        if self.audio is not None:
            check_format(self.audio, 44100, self.depth)
        if self.plot is not None and Path(self.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise BBCutError(f"Cannot tell which format to draw {self.plot} in; end its name with .png, .svg or .pdf.")
        if self.midi is not None and not any(layer.procedure.plays_drums for layer in preset.layers):
            raise BBCutError("No layer plays single drums, so there are no MIDI notes; use a garage preset.")
        stems = self.stem_paths(preset) if self.stems is not None and os.path.isdir(self.stems) else []
        check_outputs([self.audio, self.events, self.midi, self.plot, *stems], inputs)

    def write(self, rendering: Rendering, progress: Callable[[float], None]) -> Samples | None:
        rate, frames, metre = rendering.rate, rendering.frames, rendering.preset.metre
        if self.audio is None and frames > MAX_ARRAY_SECONDS * rate:
            raise BBCutError(f"An array holds up to {MAX_ARRAY_SECONDS // 3600} hours; give a file to write instead.")
        samples = np.empty((frames, 2), np.float32) if self.audio is None else None
        values = [DEFAULTS | dict(track.values) for track in rendering.tracks]
        plotted_beats = 0 if self.plot is None else min(rendering.beats, metre.bar_start(_PLOTTED_BARS))
        kept: list[Event] = []
        with contextlib.ExitStack() as files:
            paths = [self.audio, *self._made_stem_paths(rendering.preset)]
            writers = {
                2 * place: files.enter_context(open_writer(path, rate, self.depth, frames=frames))
                for place, path in enumerate(paths)
                if path is not None
            }
            write_event = None
            if self.events is not None:
                write_event = files.enter_context(_event_writer(self.events, rendering))

            def note(event: Event) -> None:
                own = values[event.layer] | dict(event.values)
                event = shape(event.but(length=min(event.length, rendering.beats - event.beat)), own)
                if own["mute"] or (not event.gain and rendering.tracks[event.layer].kit):
                    return
                if write_event:
                    write_event(event)
                if event.beat < plotted_beats or (event.drum and self.midi is not None):
                    kept.append(event)

            wants_events = any(path is not None for path in (self.events, self.midi, self.plot))
            blocks = rendering.blocks(note if wants_events else None, stems=self.stems is not None)
            done = 0
            for block in files.enter_context(contextlib.closing(blocks)):
                for channel, writer in writers.items():
                    writer.write(block[:, channel : channel + 2])
                if samples is not None:
                    samples[done : done + len(block)] = block[:, :2]
                done += len(block)
                progress(done / frames)
            if self.midi is not None:
                _write_notes(self.midi, rendering, kept)
            if self.plot is not None:
                from bbcut.rendering.plot import plot_arrangement

                plot_arrangement(self.plot, rendering, [event for event in kept if event.beat < plotted_beats])
        return samples

    def _made_stem_paths(self, preset: Preset) -> list[Path]:
        if self.stems is not None:
            try:
                os.makedirs(self.stems, exist_ok=True)
            except OSError as error:
                raise BBCutError(f"Cannot make the folder {self.stems}: {reason(error)}; choose another.") from None
        return self.stem_paths(preset)


def _event_writer(path: PathLike, rendering: Rendering) -> contextlib.AbstractContextManager[Callable[[Event], None]]:
    tempos, beats, metre = rendering.tempos, rendering.beats, str(rendering.preset.metre)
    return event_writer(path, rendering.tracks, tempos=tempos, beats=beats, seed=rendering.seed, metre=metre)


def _write_notes(path: PathLike, rendering: Rendering, events: Sequence[Event]) -> None:
    from bbcut.exports.midi import Note, write_midi

    notes: dict[str, list[Note]] = {track.name: [] for track in rendering.tracks if track.kit}
    for event in events:
        if event.drum:
            key, velocity = GENERAL_MIDI_NOTES[event.drum], note_velocity(event.gain)
            note = Note(beat=event.beat, length=min(event.length, Fraction(1, 4)), key=key, velocity=velocity)
            notes[rendering.tracks[event.layer].name].append(note)
    metre = rendering.preset.metre
    bars = range(1 if len(metre.signatures) == 1 else metre.bar_at(float(rendering.beats) - 1e-6) + 1)
    signatures = [(metre.bar_start(bar), *metre.signatures[bar % len(metre.signatures)]) for bar in bars]
    (_, bpm), *changes = rendering.tempos
    write_midi(path, notes, bpm, length_beats=rendering.beats, tempo_changes=changes, signatures=signatures)
