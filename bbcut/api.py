"""`bbcut.render`."""

import sys
from collections.abc import Mapping, Sequence

from bbcut.core.storage import PathLike
from bbcut.engine.tables import Samples
from bbcut.generators.values import Setting
from bbcut.rendering.job import run_render
from bbcut.rendering.outputs import Outputs
from bbcut.rendering.request import ProcedureLike, Request, with_tempo
from bbcut.settings.break_store import Source


def render(
    source: Source | Sequence[Source] = None,
    output: PathLike | None = None,
    *,
    preset: PathLike | None = None,
    procedure: ProcedureLike | None = None,
    script: PathLike | None = None,
    replay: PathLike | None = None,
    settings: Mapping[str, Setting] | None = None,
    bars: int | None = None,
    bpm: Setting = None,
    seed: int | None = None,
    rate: int | None = None,
    depth: int = 16,
    tail_seconds: float = 0,
    events: PathLike | None = None,
    stems: PathLike | None = None,
    midi: PathLike | None = None,
    plot: PathLike | None = None,
) -> Samples | None:
    """Cut a break. Writes `output`, or with no `output` returns float32 samples shaped (frames, 2).

    `source` is an audio file, a `Break`, a list of them, or None for the demo break. `preset` is a name or a
    file. A `procedure` (a name or a generator function), a `script` file or an event file to `replay` takes the
    place of its first layer's procedure. `settings` maps keys, as `--set` has them, to constants, patterns or
    functions. Unless told otherwise, it is 16 bars at the break's own tempo and sample rate.
    """
    request = Request(
        preset=preset, procedure=procedure, script=script, replay=replay, settings=with_tempo(settings, bpm)
    )
    outputs = Outputs(audio=output, depth=depth, events=events, stems=stems, midi=midi, plot=plot)
    rendering, samples = run_render(
        source, request, outputs, bars=bars, seed=seed, rate=rate, tail_seconds=tail_seconds
    )
    if seed is None:
        print(f"bbcut: seed={rendering.seed} gives this music again.", file=sys.stderr)
    return samples
