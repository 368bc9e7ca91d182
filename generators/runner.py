"""Runs one procedure: measures out phrases, trims blocks to them, and reports what goes wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from bbcut.core.breaks import Break, Slice
from bbcut.core.errors import BBCutError, brief
from bbcut.core.time import Metre
from bbcut.generators.blocks import ZERO, Block, Cut, trim
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.context import Context
from bbcut.generators.declaring import WHOLE_BREAK, Procedure
from bbcut.generators.script_errors import blame, located, place_of
from bbcut.generators.timing import STRAIGHT
from bbcut.generators.values import Setting, Values, required_arguments

MAX_CUTS_PER_BEAT = 512
_PATIENCE = 4096  # cuts, or turns without one, between checks that time is moving
_MAX_CHILDREN = 64
_FINISHED = object()


class Runner:
    """Draws a procedure's blocks one at a time. Its function is called again whenever it returns."""

    def __init__(
        self, procedure: Procedure, given: Mapping[str, Setting], source: Break, metre: Metre, seed: str, beat: Fraction
    ) -> None:
        self.procedure = procedure
        self.values = Values(procedure.parameters, given, seed)
        self.ctx = Context(self, self.values, source, metre, seed, beat)
        self.phrase_start = beat
        self.swing: float | None = None  # set while the procedure, or one that it plays, overrides the parameter
        self._seed = seed
        self.notes: dict[str, Any] = {}  # what a built-in procedure chose as it measured out the phrase
        self._is_built_in = getattr(procedure.function, "__module__", "").startswith("bbcut.")
        self._arguments = (self.ctx,) if self._is_built_in or required_arguments(procedure.function) else ()
        self._reads = "anchor" in procedure.parameters
        self._can_walk = self._reads and procedure.parameters["whole_break"].help == WHOLE_BREAK.help
        self._longest_phrase = self._section_start = ZERO
        self._yields: Iterator[Any] = iter(())
        self._effort, self._checked_at = 0, beat
        self._children: dict[object, tuple[Runner, dict[str, Setting]]] = {}
        self._children_made = 0

    def open_phrase(self, limit: Fraction | None = None) -> None:
        """Begin a phrase of at most `limit` beats."""
        ctx = self.ctx
        ctx.phrase_index += 1
        ctx.block_index = 0
        length = self.procedure.phrase(ctx)
        ctx.left = ctx.phrase_length = length if limit is None else min(length, limit)
        self.phrase_start = ctx.beat
        # The break is taken in sections of the longest phrase, so that no part of it is out of reach.
        self._longest_phrase = section = max(self._longest_phrase, length)
        walks = self._can_walk and ctx["whole_break"] and ctx.source.beats > section
        self._section_start = ctx.beat % ctx.source.beats // section * section if walks else ZERO

    def break_off(self) -> None:
        """Drop what is left of a phrase under way."""
        if self.ctx.left:
            self.ctx.left, self._yields = ZERO, iter(())

    def next_block(self) -> tuple[Block, Fraction | Slice, bool]:
        """The next block, where it reads from, and whether that is merely where the loop has got to."""
        ctx = self.ctx
        if not ctx.left:
            self.open_phrase()
        block = self._draw()
        source, follows = block.source, False
        if source is None:
            if self._reads and (chance := ctx["jump_chance"]) and ctx.chance(chance):
                source = random_place(ctx, ctx.source.beats)
            else:
                source, follows = self._loop_place(), self.procedure.ties
        left = ctx.left - block.length
        if left.numerator < 0:
            block, left = trim(block, ctx.left), ZERO
        ctx.left = left
        ctx.beat += block.length
        ctx.block_index += 1
        return block, source, follows

    def child(self, procedure: Procedure, settings: Mapping[str, Setting]) -> Runner:
        """A runner for another procedure, with its own random stream."""
        self._children_made += 1
        seed = f"{self._seed}/{self._children_made}"
        return Runner(procedure, settings, self.ctx.source, self.ctx.metre, seed, self.ctx.beat - self.ctx.beat_in_bar)

    def borrow(self, child: Runner) -> Block:
        """A child's next block, to be yielded as this procedure's own."""
        block, source, follows = child.next_block()
        swing = child.draw_swing()
        self.swing = None if swing == STRAIGHT else swing
        return block if follows and source == self._loop_place() else block.but(source=source)

    def play(
        self, given: Procedure | Callable[..., object] | str, length: Fraction, settings: dict[str, Setting]
    ) -> Iterator[Block]:
        """Another procedure's blocks for `length` beats. It carries on where it left off the last time."""
        key = (given, *sorted(settings))
        if key in self._children:
            child, earlier = self._children.pop(key)
        else:
            child, earlier = self.child(as_procedure(given), settings), settings
        self._children[key] = child, settings
        if len(self._children) > _MAX_CHILDREN:
            del self._children[next(iter(self._children))]
        for name, value in settings.items():
            if value is not earlier[name] and value != earlier[name]:
                child.values.set(name, value)
        child.break_off()
        while length > 0:
            child.ctx.beat = self.ctx.beat
            if not child.ctx.left:
                child.open_phrase(min(length, self.ctx.left))
            block = self.borrow(child)
            length -= block.length
            yield block

    def draw_swing(self) -> float:
        """The swing of the block just drawn."""
        return self.ctx["swing"] if self.swing is None else self.swing

    def complain(self, message: str) -> BBCutError:
        """An error that points at the line where the procedure last yielded."""
        if self._is_built_in:
            return BBCutError(f"{self.procedure.name}: {message}")
        path, line = place_of(self.procedure.function)
        generator = self._yields
        while frame := getattr(generator, "gi_frame", None):
            line = frame.f_lineno if frame.f_code.co_filename == path else line
            generator = generator.gi_yieldfrom  # type: ignore[attr-defined]
        return located(path, line, message)

    def _loop_place(self) -> Fraction:
        ctx = self.ctx
        if not (self._reads and ctx["anchor"] == "phrase"):
            return ctx.beat
        return ctx.position + self._section_start if self._section_start else ctx.position

    def _draw(self) -> Block:
        while True:
            self.swing = None
            item = self._resume()
            if isinstance(item, Cut):
                item = Block((item,))
            elif item is not _FINISHED and not isinstance(item, Block):
                remedy = "yield a Cut or a Block, or use 'yield from' for several"
                raise self.complain(f"it yields {brief(item)}; {remedy}.")
            has_cuts = item is not _FINISHED and item.cuts
            if self._effort >= _PATIENCE:
                self._check_progress()
            self._effort += len(item.cuts) if has_cuts else 1
            if has_cuts:
                return item

    def _resume(self) -> Any:
        try:
            item = next(self._yields, _FINISHED)
            if item is _FINISHED:
                result = self.procedure.function(*self._arguments)
                if not isinstance(result, Iterable):
                    result = () if result is None else (result,)
                self._yields = iter(result)
                item = next(self._yields, _FINISHED)
        except (Exception, SystemExit) as error:
            if self._is_built_in:
                raise
            raise blame(error, *place_of(self.procedure.function)) from error
        return item

    def _check_progress(self) -> None:
        moved = self.ctx.beat - self._checked_at
        if not moved:
            raise self.complain("it yields nothing, or only lengths of 0; yield Cut.rest(1) to be silent for a beat.")
        if moved * MAX_CUTS_PER_BEAT < self._effort and not self._is_built_in:
            raise self.complain(f"it takes over {MAX_CUTS_PER_BEAT} cuts or turns to fill a beat; yield longer cuts.")
        self._effort, self._checked_at = 0, self.ctx.beat


def runner_of(ctx: Context) -> Runner:
    """For built-in procedures that reach past what scripts are offered."""
    return ctx._runner


def random_place(ctx: Context, length: Fraction) -> Fraction:
    """Any point on the `grain` grid within `length` beats."""
    grain: Fraction = ctx["grain"]
    return grain * ctx.random.randrange(math.ceil(length / grain))
