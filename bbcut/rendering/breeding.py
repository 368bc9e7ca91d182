"""`bbcut vary`: breeds children from event files, and writes an event file and a loop for each."""

import os
from collections.abc import Collection, Iterator, Sequence
from itertools import count as count_from
from itertools import islice
from pathlib import Path

from bbcut.core.errors import BBCutError, brief
from bbcut.core.limits import MAX_SECTION_BARS
from bbcut.core.storage import PathLike, folder_made
from bbcut.rendering.editing.variation import AMOUNT, vary
from bbcut.rendering.event_files.reading import read_event_file
from bbcut.rendering.job import COUNT
from bbcut.rendering.offline import Rendering
from bbcut.rendering.outputs import Outputs, Progress, Say, ignore
from bbcut.rendering.passages import Passage
from bbcut.rendering.request import BARS
from bbcut.settings.break_store import BreakStore

_TRIES = 20  # to find a child that is unlike its parents and the children so far


def breed(
    parents: Sequence[PathLike],
    folder: PathLike,
    *,
    count: int,
    amount: float | None,
    lock: Collection[int],
    seed: int,
    depth: int = 16,
    progress: Progress = ignore,
    say: Say = ignore,
) -> list[Path]:
    """Write `count` children into a folder, under numbers that are free there, and return their event files."""
    if not 1 <= len(parents) <= 2:
        raise BBCutError(f"There cannot be {len(parents)} parents; give one event file to vary, or two to cross.")
    count, locked = COUNT.check(count), {_bar(bar) for bar in lock}
    amount = AMOUNT.check(amount) if amount is not None else AMOUNT.default if len(parents) == 1 else None
    Outputs(audio="child.wav", depth=depth).check_formats()
    event_files = [read_event_file(path) for path in parents]
    mother, *fathers = (one.passages(BreakStore(one.sources(), say=say)) for one in event_files)
    lines = list(Rendering(mother).bar_lines())
    if len(lines) - 1 > MAX_SECTION_BARS:
        raise BBCutError(f"{parents[0]} is over the limit of {MAX_SECTION_BARS} bars to vary; render a range of it.")
    if max(locked, default=0) >= len(lines):
        raise BBCutError(f"{parents[0]} has no bar {max(locked)} to lock; its bars are 1 to {len(lines) - 1}.")
    if len(locked) == len(lines) - 1:
        raise BBCutError("Every bar is locked, so there is nothing to vary; leave one out of --lock.")

    def child(own_seed: str) -> list[Passage]:
        passages = []
        for place, passage in enumerate(mother):
            before = sum(line < passage.start for line in lines)
            other = fathers[0][place % len(fathers[0])] if fathers else None
            own = vary(passage, amount, f"{own_seed}/{place}", lock=[bar - before for bar in locked], other=other)
            passages.append(own.at(passage.start))
        return passages

    seen = {_summary(parent) for parent in (mother, *fathers)}
    written: list[Path] = []
    for number, path in enumerate(islice(_free_names(folder, Path(parents[0]).stem), count)):
        tries = (child(f"{seed}/{number}/{attempt}") for attempt in range(_TRIES))
        passages = next((one for one in tries if _summary(one) not in seen), None)
        if passages is None and not written:
            raise BBCutError("No child would differ from its parents; lock fewer bars, or give an --amount.")
        if passages is None:
            say(f"Only {number} different children could be found; lock fewer bars, or raise --amount.")
            break
        seen.add(_summary(passages))
        rendering = Rendering(passages)
        rendering.seed = seed
        with folder_made(folder):
            Outputs(audio=path.with_suffix(".wav"), events=path, depth=depth).write(rendering.looped())
        written.append(path)
        progress((number + 1) / count)
    return written


def bars_in(text: str) -> list[int]:
    """The bars of a list such as "1,2,5-8"."""
    bars: list[int] = []
    for item in text.replace(",", " ").split():
        first, dash, last = item.partition("-")
        if dash and _bar(last) < _bar(first):
            raise BBCutError(f"The bars {brief(item)} run backwards; write the first one first.")
        bars += range(_bar(first), _bar(last if dash else first) + 1)
    return bars


def _bar(value: object) -> int:
    try:
        return int(BARS.check(value))
    except BBCutError:
        raise BBCutError(f"There is no bar {brief(value)} to lock; count from 1, as in 1,2 or 1-4.") from None


def _free_names(folder: PathLike, stem: str) -> Iterator[Path]:
    """An earlier child may be a favourite, so none is written over."""
    for number in count_from(1):
        path = Path(folder, f"{stem}-{number:02}.json")
        if not (os.path.lexists(path) or os.path.lexists(path.with_suffix(".wav"))):
            yield path


def _summary(passages: Sequence[Passage]) -> int:
    """The same for two that play the same cuts."""
    heard = (event for event, _ in Rendering(passages).events() if event.gain)
    return hash(
        frozenset((one.layer, one.beat, one.drum or round(one.source_seconds, 4), one.reverse) for one in heard)
    )
