"""`--sampler` and `--daw`: a rendering as clips that can still be edited."""

import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.storage import PathLike, check_outputs, reason
from bbcut.exports import dawproject, reaper
from bbcut.exports import sampler as sampler_folder
from bbcut.exports.arrangement import Arrangement, TempoMap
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
_STEMS_SHARE = 0.2  # of the work


def check_clip_outputs(sampler: PathLike | None, daw: PathLike | None) -> None:
    """Refuse, before any work, what could not be written."""
    if sampler is not None and os.path.exists(sampler) and not os.path.isdir(sampler):
        raise BBCutError(f"{sampler} is a file; give --sampler a folder.")
    if sampler is not None and Path(sampler).suffix.lower() in (".sfz", ".mid", ".wav"):
        raise BBCutError(f"--sampler writes a map, a MIDI file and WAVs, so give it a folder, not {sampler}.")
    if daw is not None and Path(daw).suffix.lower() not in DAW_WRITERS:
        raise BBCutError(f"Cannot tell which format to write {daw} in; end its name with {' or '.join(DAW_WRITERS)}.")
    check_outputs([daw])


def export_clips(
    rendering: Rendering,
    *,
    name: str,
    sampler: PathLike | None = None,
    daw: PathLike | None = None,
    depth: int = 24,
    inputs: Sequence[PathLike | None] = (),
    progress: Callable[[float], None] = lambda share: None,
) -> list[str]:
    """Write a sampler's folder, a DAW's project or both, and return a sentence about each."""
    check_clip_outputs(sampler, daw)
    check_outputs([daw], inputs)
    if rendering.frames > _MAX_SECONDS * rendering.rate:
        raise BBCutError(f"--sampler and --daw take up to {_MAX_SECONDS // 3600} hours; export fewer bars at a time.")
    jobs: list[tuple[ArrangementWriter, Path]] = [] if sampler is None else [(sampler_folder.write, Path(sampler))]
    if daw is not None:
        jobs.append((DAW_WRITERS[Path(daw).suffix.lower()], Path(daw)))
    try:
        return _export(rendering, name, jobs, depth, inputs, progress) if jobs else []
    except OSError as error:
        raise BBCutError(f"Cannot keep the cuts in the temporary folder: {reason(error)}; make room there.") from None


def _export(
    rendering: Rendering,
    name: str,
    jobs: Sequence[tuple[ArrangementWriter, Path]],
    depth: int,
    inputs: Sequence[PathLike | None],
    progress: Callable[[float], None],
) -> list[str]:
    tempo, count, sentences = TempoMap(rendering.tempos), len(rendering.layer_names), []
    with contextlib.ExitStack() as stack:
        sounds, *stems = (stack.enter_context(Scratch()) for _ in range(count + 1))
        played = _play(rendering, stems, lambda share: progress(_STEMS_SHARE * share))
        baker, done = Baker(rendering.rate, tempo, sounds), 0

        def report(share: float) -> None:
            progress(_STEMS_SHARE + (1 - _STEMS_SHARE) * (done + share) / (len(jobs) * count))

        for write, path in jobs:
            layers = []
            for layer_name, stem, events in zip(rendering.layer_names, stems, played, strict=True):
                maker = ClipMaker(baker, stem, for_sampler=write is sampler_folder.write)
                layers.append(maker.layer(layer_name, events, report))
                done += 1
            arrangement = Arrangement(
                name=name,
                rate=rendering.rate,
                beats=rendering.beats,
                tempo=tempo,
                signatures=rendering.signatures,
                markers=rendering.markers,
                layers=layers,
            )
            sentences.append(write(arrangement, Target(path, depth, inputs)))
    return sentences


def _play(
    rendering: Rendering, stems: Sequence[Scratch], progress: Callable[[float], None]
) -> list[list[tuple[Event, Track]]]:
    """Each layer's events, while its sound goes to its stem."""
    played: list[list[tuple[Event, Track]]] = [[] for _ in stems]

    def note(event: Event, track: Track) -> None:
        if 0 <= event.beat < rendering.beats:
            played[event.layer].append((event, track))
        if len(played[event.layer]) > _MAX_CUTS:
            raise BBCutError(f"--sampler and --daw take up to {_MAX_CUTS:,} cuts a layer; export fewer bars at a time.")

    with contextlib.closing(rendering.blocks(note, stems=True)) as blocks:
        for block in blocks:
            for place, stem in enumerate(stems, 1):
                stem.add(block[:, 2 * place : 2 * place + 2])
            progress(stems[0].frames / rendering.frames)
    return played
