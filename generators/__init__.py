"""What plays when: cut procedures and garage generators. Nothing here touches audio.

A procedure is a generator function that takes a `Context` and yields `Cut`s and `Block`s:

    @procedure(Parameter("chance", 0.3, 0, 1, help="How often a beat stutters"))
    def stutter(ctx):
        yield Block.roll(1, 4) if ctx.chance(ctx["chance"]) else Cut(1)

`PROCEDURES` holds the built-in ones.
"""

from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import Block, Cut
from bbcut.generators.catalogue import PROCEDURES
from bbcut.generators.context import Context
from bbcut.generators.declaring import Procedure, procedure

__all__ = [
    "PROCEDURES",
    "Block",
    "Context",
    "Cut",
    "Parameter",
    "Procedure",
    "procedure",
]
