"""A whole render, from the user's request to the files."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bbcut.core.limits import MAX_TAIL_SECONDS
from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import RATE
from bbcut.engine.tables import Samples
from bbcut.generators.values import is_dynamic
from bbcut.rendering.offline import Rendering, check_length, preset_rendering
from bbcut.rendering.outputs import Outputs
from bbcut.rendering.request import BARS, Request, checked_seed
from bbcut.settings.break_store import BreakStore, Source

_TAIL = Parameter("tail", 0.0, 0, MAX_TAIL_SECONDS, unit="seconds")


def run_render(
    sources: Source | Sequence[Source],
    request: Request,
    outputs: Outputs,
    *,
    bars: int | None = None,
    seed: int | None = None,
    rate: int | None = None,
    tail_seconds: float = 0,
    source_options: Mapping[str, Any] | None = None,
    say: Callable[[str], None] = lambda message: None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[Rendering, Samples | None]:
    """Check everything, then write the outputs. The samples are returned if no audio file is asked for."""
    bars = None if bars is None else BARS.check(bars)
    rate = None if rate is None else RATE.check(rate)
    tail_seconds, seed = _TAIL.check(tail_seconds), checked_seed(seed)
    preset, event_file = request.build()
    beats = event_file.beats if event_file and bars is None else preset.metre.bar_start(bars or BARS.default)
    if "bpm" in preset.settings and not is_dynamic(preset.settings["bpm"]):
        check_length(float(beats) * 60 / preset.constant("bpm"))
    break_store = BreakStore(event_file.files if event_file and not sources else sources, source_options, say)
    outputs.check(preset, [*request.files(preset), *break_store.files_for(preset.layers)])
    played = {(layer.source - 1) % len(break_store.sources) for layer in preset.layers if isinstance(layer.source, int)}
    for place in sorted(set(range(1, len(break_store.sources))) - played):
        say(f"No layer plays break {place + 1}; try --preset versus, or --set LAYER.source={place + 1}.")
    rendering = preset_rendering(preset, break_store, beats, seed, rate, tail_seconds)
    return rendering, outputs.write(rendering, progress)
