"""Hands phrases, or single blocks, to other procedures."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter, plain_name
from bbcut.generators.blocks import Block
from bbcut.generators.catalogue import as_procedure
from bbcut.generators.choosing import fitted
from bbcut.generators.context import Context
from bbcut.generators.declaring import PHRASE_BARS, Procedure, phrased
from bbcut.generators.lists import entries, number_list
from bbcut.generators.runner import Runner, runner_of
from bbcut.generators.values import Setting, Values

Entry = str | Procedure | Mapping[str, Any]  # a procedure, or a table of its name and settings


def _unpack(entry: Entry) -> tuple[Procedure, dict[str, Setting]]:
    if not isinstance(entry, Mapping):
        return as_procedure(entry), {}
    settings = {plain_name(str(key)): value for key, value in entry.items()}
    return as_procedure(settings.pop("procedure", "partition")), settings


def _parse_procedures(value: object) -> tuple[Entry, ...]:
    found = entries(value)
    for child, settings in map(_unpack, found):
        if child.plays_drums:
            raise BBCutError(f"{child.name} plays a kit, so it needs a layer of its own")
        Values(child.parameters, settings, "")
    return found


def _pick_child(ctx: Context) -> Runner:
    runner, given, choice = runner_of(ctx), ctx["procedures"], ctx["choice"]
    count = len(given)
    index = ctx.pick(choice) % count if choice else ctx.pick(range(count), fitted(ctx["weights"], count))
    children: dict[int, tuple[Entry, Runner]] = runner.notes.setdefault("children", {})
    if index not in children or children[index][0] != given[index]:
        children[index] = given[index], runner.child(*_unpack(given[index]))
    return children[index][1]


def _phrase(ctx: Context) -> Fraction:
    child = runner_of(ctx).notes["child"] = _pick_child(ctx) if ctx["switch"] == "phrase" else None
    if child is None:
        return ctx.bars(ctx["phrase_bars"])
    child.ctx.beat = ctx.beat
    child.break_off()
    child.open_phrase()
    return child.ctx.left


@phrased(
    _phrase,
    Parameter("switch", "phrase", choices=("phrase", "block"), help="When another procedure may take over"),
    Parameter(
        "procedures",
        ("partition", "warp", "pusher"),
        help="The procedures that take turns",
        parse=_parse_procedures,
        form="a list of cutters' names, or of tables such as { procedure = 'warp', ratio = 0.8 }",
    ),
    number_list("weights", (), 0, 1000, "How often each procedure is picked"),
    number_list("choice", (), 0, 1023, "If given, only these procedures are picked, counting from 0", whole=True),
    PHRASE_BARS,
    reads=False,
)
def multi(ctx: Context) -> Iterator[Block]:
    """Other cutters take turns, by the phrase or by the block."""
    runner = runner_of(ctx)
    yield runner.borrow(runner.notes["child"] or _pick_child(ctx))
