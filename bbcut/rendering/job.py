"""A whole render, from the user's request to the files."""

import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BARS, MAX_BATCH, MAX_TAIL_SECONDS
from bbcut.core.parameters import Parameter
from bbcut.core.storage import PathLike
from bbcut.engine.parameters import RATE
from bbcut.engine.tables import Samples
from bbcut.files.folders import map_files
from bbcut.generators.values import is_dynamic
from bbcut.rendering.offline import Rendering, check_length
from bbcut.rendering.outputs import Outputs, Progress, Say, ignore
from bbcut.rendering.passages import Passage, repeated
from bbcut.rendering.request import BARS, Request, checked_seed
from bbcut.settings.break_store import BreakStore, Source

COUNT = Parameter("count", 4, 1, MAX_BATCH)

_ENDLESS_BARS = 256
_TAIL = Parameter("tail", 0.0, 0, MAX_TAIL_SECONDS, unit="seconds")
_FROM_BAR = Parameter("from_bar", 1, 1, MAX_BARS)
_POOL_PAYS_SECONDS = 240  # of music in a batch


@dataclass(frozen=True, kw_only=True)
class Span:
    """Which bars are written, and how they end."""

    from_bar: int = 1
    bars: int | None = None
    tail_seconds: float = 0
    loop: bool = False

    def __post_init__(self) -> None:
        for key, parameter in (("from_bar", _FROM_BAR), ("bars", BARS), ("tail_seconds", _TAIL)):
            if (value := getattr(self, key)) is not None:
                object.__setattr__(self, key, parameter.check(value))
        if self.loop and self.tail_seconds:
            raise BBCutError("A loop has its tail at its start; give --loop or --tail, not both.")

    @property
    def last_bar(self) -> int | None:
        """Counting from 1; None is wherever the music ends."""
        return None if self.bars is None else self.from_bar + self.bars - 1

    def of(self, whole: Rendering) -> Rendering:
        """These bars of a rendering."""
        part = whole if (self.from_bar, self.bars) == (1, None) else whole.excerpt(self.from_bar, self.bars)
        return part.looped() if self.loop else part


class Written(NamedTuple):
    """What a render came to."""

    audio: PathLike | None
    seconds: float
    slowest_bpm: float
    fastest_bpm: float
    seed: int
    sections: int
    samples: Samples | None  # if there is no audio file


@dataclass(frozen=True, kw_only=True)
class Job:
    """A render of a preset, an event file or a song."""

    sources: Source | Sequence[Source]
    request: Request
    outputs: Outputs
    span: Span = field(default_factory=Span)
    seed: int | None = None
    rate: int | None = None
    source_options: Mapping[str, Any] | None = None

    def run(self, progress: Progress = ignore, say: Say = ignore) -> Written:
        """Check everything, then write the outputs."""
        rendering, inputs, _ = self._prepared(say)
        return write(rendering, self.outputs, inputs, progress, say)

    def run_batch(self, count: int, progress: Progress, say: Say, jobs: int | None = None) -> Iterator[Written]:
        """Write `count` seeds in a row, each with its seed in its files' names, in up to `jobs` processes."""
        count = COUNT.check(count)
        first, inputs, store = replace(self, outputs=self.outputs.numbered("0"))._prepared(say)
        seeds = range(first.seed, checked_seed(first.seed + count - 1) + 1)
        names = [f"{seed:0{len(str(seeds[-1]))}}" for seed in seeds]
        for name in names:
            self.outputs.numbered(name).check(inputs)
        # The breaks that have been analysed are handed on, so that no process does that again.
        played = {Path(track.source.path or "") for passage in first.passages for track in passage.tracks}
        sources = [
            store.load(one) if isinstance(one, str | Path) and Path(one) in played else one for one in store.sources
        ]
        is_long = count * first.frames / first.rate > _POOL_PAYS_SECONDS
        work = partial(_run_numbered, replace(self, sources=sources))
        for result in map_files(work, list(map(Path, names)), progress=progress, jobs=jobs, at_once=is_long):
            if isinstance(result, BBCutError):
                raise result
            yield result

    def _prepared(self, say: Say) -> tuple[Rendering, list[PathLike | None], BreakStore]:
        """The rendering, the files that it reads, and its breaks."""
        rate = None if self.rate is None else RATE.check(self.rate)
        self.outputs.check([])
        passages, seed, inputs, store = self._song(say) if self.request.song is not None else self._preset(say)
        if (last_bar := self.span.last_bar) is not None:
            passages = _first_bars(passages, last_bar)
        whole = Rendering(passages, rate, tail_seconds=self.span.tail_seconds)
        whole.seed = seed
        return self.span.of(whole), inputs, store

    def _preset(self, say: Say) -> tuple[list[Passage], int, list[PathLike | None], BreakStore]:
        seed, (preset, event_file) = checked_seed(self.seed), self.request.build()
        bars = self.span.last_bar or self.span.from_bar - 1 + BARS.default
        beats = event_file.beats if event_file and self.span.bars is None else preset.metre.bar_start(bars)
        if "bpm" in preset.settings and not is_dynamic(preset.settings["bpm"]):
            check_length(float(beats) * 60 / preset.constant("bpm"))
        sources = self.sources
        if event_file and not sources:
            sources = event_file.files if self.source_options else event_file.sources()
        store = BreakStore(sources, self.source_options, say)
        layers = [layer for one in event_file.sections for layer in one.preset.layers] if event_file else preset.layers
        inputs = [*self.request.files(preset), *store.files_for(layers)]
        self.outputs.check(inputs)
        played = {(layer.source - 1) % len(store.sources) for layer in layers if isinstance(layer.source, int)}
        if idle := sorted(set(range(1, len(store.sources))) - played):
            more = f" or {len(idle) - 1} more" if len(idle) > 1 else ""
            say(f"No layer plays break {idle[0] + 1}{more}; try --preset versus, or --set LAYER.source={idle[0] + 1}.")
        if not event_file or len(event_file.sections) == 1:
            name = event_file.sections[0].name if event_file else ""
            return [Passage.of(preset, store, beats, seed, name)], seed, inputs, store
        passages = event_file.passages(store, seed)
        if self.span.last_bar is None:
            return passages, seed, inputs, store
        longest = max(Fraction(4 * n, d) for one in passages for n, d in one.metre.signatures)
        beats = self.span.last_bar * longest
        if beats / event_file.beats * len(passages) > MAX_BARS:
            raise BBCutError(f"That would change layers over {MAX_BARS} times; use fewer bars.")
        return repeated(passages, Fraction(0), beats), seed, inputs, store

    def _song(self, say: Say) -> tuple[list[Passage], int, list[PathLike | None], BreakStore]:
        arranger = self.request.arranger(self.sources, self.seed, self.source_options, say)
        song, wanted = arranger.song, self.span.last_bar
        if wanted is None and song.is_endless:
            wanted = self.span.from_bar - 1 + _ENDLESS_BARS
        visits, bars = [], 0
        for visit in arranger.visits():
            visits.append(visit)
            if (bars := bars + visit.bars) >= (wanted or MAX_BARS + 1):
                break
        if bars > MAX_BARS and wanted is None:
            raise BBCutError(f"{song.path} is over the limit of {MAX_BARS} bars; shorten it, or give --bars.")
        if self.span.bars is None and arranger.after(visits[-1]):
            say(f"The song has no end yet after {bars} bars, so this stops there; --bars gives another length.")
        passages = [passage for visit in visits for passage in visit.passages]
        return passages, arranger.seed, [*song.files, *arranger.audio_files()], arranger.break_store


def write(
    rendering: Rendering, outputs: Outputs, inputs: Sequence[PathLike | None], progress: Progress, say: Say
) -> Written:
    """Write any rendering, and sum it up."""
    samples = outputs.write(rendering, progress, say, inputs)
    tempos, seconds = [bpm for _, bpm in rendering.tempos], rendering.frames / rendering.rate
    return Written(outputs.audio, seconds, min(tempos), max(tempos), rendering.seed, len(rendering.markers), samples)


def _run_numbered(job: Job, name: Path) -> Written:
    from multiprocessing import parent_process

    job = replace(job, outputs=job.outputs.numbered(str(name)), seed=int(str(name)))
    if parent_process() is None or signal.getsignal(signal.SIGINT) != signal.SIG_DFL:
        return job.run()
    # Ctrl-C ends a worker at once, which would leave its unfinished files behind.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return job.run()
    except KeyboardInterrupt:
        os._exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _first_bars(passages: list[Passage], bars: int) -> list[Passage]:
    if len(passages) == 1 and passages[0].end == passages[0].metre.bar_start(bars):
        return passages
    *_, end = islice(Rendering(passages).bar_lines(), bars + 1)
    return repeated(passages, Fraction(0), end)
