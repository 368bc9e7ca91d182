"""What a procedure knows as it runs: the time, the break, its parameters and its dice."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.time import BeatsLike, Metre, to_beats
from bbcut.generators.blocks import BEAT, EIGHTH, ZERO, Block
from bbcut.generators.values import Setting, Values
from bbcut.patterns.balance import Balancer
from bbcut.patterns.base import Pattern

if TYPE_CHECKING:
    from bbcut.generators.declaring import Procedure
    from bbcut.generators.runner import Runner

T = TypeVar("T")

# Where each drum usually falls: every so many beats, from which beat.
_USUAL_PLACES = {"kick": (4 * BEAT, ZERO), "snare": (2 * BEAT, BEAT), "hat": (BEAT, EIGHTH), None: (EIGHTH, ZERO)}


class Context:
    """Given to a procedure. The times move on after each yield; read them, but do not set them."""

    def __init__(self, runner: Runner, values: Values, source: Break, metre: Metre, seed: str, beat: Fraction) -> None:
        self.source = source
        self.metre = metre
        self.random = random.Random(seed)
        self.beat = beat  # from the start of the performance, before swing
        self.left = ZERO  # beats until the phrase ends
        self.phrase_length = ZERO
        self.phrase_index = -1
        self.block_index = 0  # within the phrase
        self._runner = runner
        self._values = values
        self._constants = values.constants
        self._balancers: dict[Hashable, Balancer] = {}
        self._slices: dict[str | None, tuple[Slice, ...]] = {}

    @property
    def position(self) -> Fraction:
        """Beats since the phrase began."""
        return self.phrase_length - self.left

    @property
    def bar(self) -> int:
        """The bar of the performance, from 0."""
        return self.metre.bar_at(self.beat)

    @property
    def beat_in_bar(self) -> Fraction:
        """Beats since the bar line."""
        return self.beat - self.metre.bar_start(self.bar)

    def bars(self, count: int = 1) -> Fraction:
        """Beats from now to the bar line `count` bars on; 1 is the rest of this bar."""
        if not isinstance(count, int) or count < 1:
            raise BBCutError(f"{brief(count)} is not a number of bars; use a whole number from 1, or count in beats.")
        return self.metre.bar_start(self.bar + count) - self.beat

    def __getitem__(self, name: str) -> Any:
        """A parameter's value, read afresh: a knob may have moved, and a pattern gives its next."""
        try:
            return self._constants[name]  # the usual case, and the hottest line of every procedure
        except KeyError:
            pass
        return self._values.draw(name, self)

    def draw(self, name: str, *details: object) -> Any:
        """The same as `ctx[name]`, with further arguments for a setting that is a function."""
        return self._values.draw(name, self, *details)

    def chance(self, probability: float) -> bool:
        """True with a probability from 0 to 1."""
        return self.random.random() < probability

    def pick(self, items: Sequence[T], weights: Sequence[float] | None = None) -> T:
        """One of the items, evenly or by weight."""
        if not len(items):
            raise BBCutError("there is nothing to pick from; give at least one item.")
        if weights is None:
            return items[int(self.random.random() * len(items))]
        return self.random.choices(items, weights)[0]

    def balanced(self, key: Hashable, items: Sequence[T], weights: Sequence[float], heterogeneity: float = 0.5) -> T:
        """One of the items by statistical balance. Choices made under one `key` share their tallies."""
        if key not in self._balancers:
            self._balancers[key] = Balancer(self.random)
        return items[self._balancers[key].draw(weights, heterogeneity)]

    def stream(self, pattern: Pattern) -> Iterator[Any]:
        """An endless iterator over a pattern, seeded by the performance."""
        return pattern.stream(self.random.getrandbits(64), loop=True)

    def slices(self, drum: str | None = None) -> tuple[Slice, ...]:
        """The break's slices, or those with one drum. Never empty: a missing drum is sought where it usually is."""
        if drum not in _USUAL_PLACES:
            raise BBCutError(f"there is no drum {brief(drum)}; {suggest(str(drum), DRUMS)}")
        if drum not in self._slices:
            found = self.source.slices_with(drum) if drum else self.source.slices
            self._slices[drum] = found or _usual_slices(self.source, drum)
        return self._slices[drum]

    def until_phrase_ends(self, items: Iterable[T]) -> Iterator[T]:
        """The items, for as long as the present phrase lasts."""
        phrase, remaining = self.phrase_index, iter(items)
        while self.phrase_index == phrase:
            try:
                item = next(remaining)
            except StopIteration:
                return
            yield item

    def play(
        self,
        procedure: Procedure | Callable[..., object] | str,
        /,
        *,
        bars: int | None = None,
        beats: BeatsLike | None = None,
        **settings: Setting,
    ) -> Iterator[Block]:
        """The blocks of another procedure, for some bars or beats or else the rest of the phrase."""
        if beats is None:
            beats = self.left if bars is None else self.bars(bars)
        return self._runner.play(procedure, to_beats(beats), settings)


def _usual_slices(source: Break, drum: str | None) -> tuple[Slice, ...]:
    spacing, first = _USUAL_PLACES[drum]
    places = [first + spacing * index for index in range(math.ceil((source.beats - first) / spacing))] or [ZERO]
    real = {piece.beat: piece for piece in source.slices}
    beat_seconds = source.seconds / source.beats
    return tuple(
        real.get(beat)
        or Slice(
            start_seconds=beat * beat_seconds,
            end_seconds=min((beat + EIGHTH) * beat_seconds, source.seconds),
            beat=beat,
            deviation_beats=0.0,
            strength=1.0,
        )
        for beat in places
    )
