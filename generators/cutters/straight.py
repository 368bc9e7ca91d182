"""The break as it is."""

from collections.abc import Iterator

from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import SIXTEENTH, Cut
from bbcut.generators.context import Context
from bbcut.generators.declaring import JUMP_CHANCE, procedure
from bbcut.generators.timing import STRAIGHT, SWING


@procedure(
    JUMP_CHANCE,
    SWING,
    Parameter("step", 4, 1, 16, unit="sixteenths", help="Length of each piece; effects change at every one"),
)
def straight(ctx: Context) -> Iterator[Cut]:
    """The plain loop."""
    # Swing and groove move only the starts of cuts, so they need one on every sixteenth.
    is_even = ctx["swing"] == STRAIGHT and ctx["groove"] in ("none", ())
    step = SIXTEENTH * (ctx["step"] if is_even else 1)
    yield Cut(min(step - ctx.beat_in_bar % step, ctx.bars()))
