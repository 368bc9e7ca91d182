"""`bbcut.render` and `bbcut.vary`."""

import os
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike
from bbcut.engine.tables import Samples
from bbcut.generators.values import Setting
from bbcut.rendering.job import Job, Span, Written, write
from bbcut.rendering.outputs import Outputs, Progress, Say, ignore
from bbcut.rendering.request import ProcedureLike, Request, checked_seed, with_tempo
from bbcut.settings.break_store import Source


def render(
    source: Source | Sequence[Source] = None,
    output: PathLike | None = None,
    *,
    preset: PathLike | None = None,
    procedure: ProcedureLike | None = None,
    script: PathLike | None = None,
    replay: PathLike | None = None,
    song: PathLike | None = None,
    take: PathLike | None = None,
    settings: Mapping[str, Setting] | None = None,
    bars: int | None = None,
    from_bar: int = 1,
    bpm: Setting = None,
    seed: int | None = None,
    count: int | None = None,
    rate: int | None = None,
    depth: int = 16,
    dither: bool = False,
    loudness: float | None = None,
    tail_seconds: float = 0,
    loop: bool = False,
    events: PathLike | None = None,
    stems: PathLike | None = None,
    midi: PathLike | None = None,
    sampler: PathLike | None = None,
    daw: PathLike | None = None,
    plot: PathLike | None = None,
) -> Samples | None:
    """Cut a break. Writes `output`, or with no `output` returns float32 samples shaped (frames, 2).

    `source` is an audio file, a folder, a `Break`, a list of them, or None for the demo break. `preset` is a name or a
    file. A `procedure` (a name or a generator function), a `script` file or an event file to `replay` takes the
    place of its first layer's procedure; with a `script`, `procedure` names one of its own. A `song` or a `take`
    takes the place of them all. `settings` maps keys, as `--set` has them, to constants, patterns or functions.
    Unless told otherwise, it is 16 bars at the break's own tempo and sample rate. The other keywords are the flags
    of `bbcut render`.
    """
    settings = with_tempo(settings, bpm)
    request = Request(preset=preset, procedure=procedure, script=script, replay=replay, song=song, settings=settings)
    span = Span(from_bar=from_bar, bars=bars, tail_seconds=tail_seconds, loop=loop)
    outputs = Outputs(
        audio=output,
        depth=depth,
        dither=dither,
        loudness=loudness,
        events=events,
        stems=stems,
        midi=midi,
        sampler=sampler,
        daw=daw,
        plot=plot,
    )
    if take is not None:
        if request != Request() or tail_seconds or any(one is not None for one in (source, seed, count, rate)):
            raise BBCutError("A take holds its own breaks and settings; give only what to write, and which bars.")
        return write_take(take, outputs, span, ignore, ignore).samples
    job = Job(sources=source, request=request, outputs=outputs, span=span, seed=seed, rate=rate)
    if count is not None:
        if output is None:
            raise BBCutError("A batch is written to files; give an output to name them after.")
        # In this process: a new one would run the caller's program again, and could not be sent its functions.
        list(job.run_batch(count, ignore, ignore, jobs=1))
        return None
    written = job.run()
    if seed is None:
        _tell_seed(written.seed)
    return written.samples


def vary(
    parents: PathLike | Sequence[PathLike],
    folder: PathLike,
    *,
    count: int = 4,
    amount: float | None = None,
    lock: Collection[int] = (),
    seed: int | None = None,
    depth: int = 16,
) -> list[Path]:
    """Breed children from an event file, or cross two. Returns their event files, each with a looping WAV beside it.

    `amount` runs from 0, one changed fill, to 1, a new groove. It is 0.3 for one parent, and two are only crossed.
    The bars in `lock`, counting from 1, stay exactly as they are.
    """
    from bbcut.rendering.breeding import breed

    files = [parents] if isinstance(parents, str | os.PathLike) else parents
    chosen = checked_seed(seed)
    children = breed(files, folder, count=count, amount=amount, lock=lock, seed=chosen, depth=depth)
    if seed is None:
        _tell_seed(chosen)
    return children


def write_take(path: PathLike, outputs: Outputs, span: Span, progress: Progress, say: Say) -> Written:
    """Write some or all of a recorded performance."""
    from bbcut.live.recording.takes import TakeRendering

    outputs.check([path])
    whole = TakeRendering(path, with_events=outputs.needs_events or span.loop)
    return write(span.of(whole), outputs, [path], progress, say)


def _tell_seed(seed: int) -> None:
    print(f"bbcut: seed={seed} gives this music again.", file=sys.stderr)
