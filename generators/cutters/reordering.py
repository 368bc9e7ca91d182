"""Cutters that say where every block reads from."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

from bbcut.core.limits import MAX_SUBDIVISION
from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import ZERO, Block
from bbcut.generators.choosing import menu, pick_from
from bbcut.generators.context import Context
from bbcut.generators.declaring import GRAIN, declared_phrase, phrased
from bbcut.generators.lists import MAX_ENTRIES, number_list
from bbcut.generators.runner import random_place

Edit = tuple[Fraction, Fraction]  # a length, and where it reads from

_PLACES = "1234567890etabcd"  # as ringers number sixteen bells
_SPAN = Parameter(
    "span",
    "phrase",
    choices=("phrase", "break"),
    help="What is reordered: the stretch of the loop that the phrase covers, or the whole break",
)


def _place(ctx: Context, share: Fraction) -> Fraction:
    """The beat of the break that lies some share of the way through the span."""
    if ctx["span"] == "break":
        return share * ctx.source.beats
    return ctx.beat - ctx.position + share * ctx.phrase_length


@phrased(
    declared_phrase,
    Parameter("scramble", 0.0, 0, 1, help="Chance that a block plays any piece instead of its own"),
    Parameter("pieces", 8, 1, MAX_SUBDIVISION, logarithmic=True, help="Equal blocks in a phrase"),
    number_list("order", (), -4096, 4096, "The piece that each block plays, from 0; it repeats", whole=True),
    number_list("stutters", (1,), 1, 64, "Cuts in each block; it repeats", whole=True),
    _SPAN,
    reads=False,
    phrase_bars=1,
)
def permute(ctx: Context) -> Iterator[Block]:
    """Equal pieces in an order of your own."""
    count = ctx["pieces"]
    length = ctx.left / count
    for index in ctx.until_phrase_ends(range(count)):
        order, stutters = ctx.draw("order", index, count), ctx.draw("stutters", index, count)
        piece = order[index % len(order)] if order else index
        if ctx.chance(ctx["scramble"]):
            piece = ctx.random.randrange(count)
        yield Block.roll(length, stutters[index % len(stutters)], _place(ctx, Fraction(piece % count, count)))


def _changes(method: str) -> list[str]:
    return re.findall(f"[-x]|[{_PLACES}]+", method)


def _parse_method(value: object) -> str:
    method = str(value).lower().strip()
    if not re.fullmatch(rf"[-x.\s{_PLACES}]+", method) or not 0 < len(_changes(method)) <= MAX_ENTRIES:
        raise ValueError
    return method


def _rung(row: list[int], change: str) -> list[int]:
    """The next row: bells in the named places stay, and the rest swap in pairs."""
    row, place = list(row), 0
    while place + 1 < len(row):
        if _PLACES[place] not in change and _PLACES[place + 1] not in change:
            row[place], row[place + 1] = row[place + 1], row[place]
            place += 1
        place += 1
    return row


@phrased(
    declared_phrase,
    Parameter("bells", 8, 2, len(_PLACES), help="Equal pieces in a phrase"),
    Parameter(
        "method",
        "x.18.x.18.x.16.x.18.x.18.x.12",
        help="The changes; the default is Gainsborough Little Bob Major",
        parse=_parse_method,
        form="place notation such as 'x.14.x.12'",
    ),
    _SPAN,
    reads=False,
    phrase_bars=1,
)
def bells(ctx: Context) -> Iterator[Block]:
    """Change ringing: each phrase swaps neighbouring pieces of the one before."""
    row: list[int] = []
    turn = 0
    while True:
        count, changes = ctx["bells"], _changes(ctx["method"])
        if len(row) == count:
            row, turn = _rung(row, changes[turn % len(changes)]), turn + 1
        else:
            row, turn = list(range(count)), 0
        length = ctx.left / count
        for bell in ctx.until_phrase_ends(row):
            yield Block([length], _place(ctx, Fraction(bell, count)))


def _window(edits: list[Edit], starts: list[Fraction], start: Fraction, length: Fraction) -> Iterator[Edit]:
    """The pieces of an edit list that lie under a window, which wraps round."""
    index = bisect_right(starts, start) - 1
    skipped = start - starts[index]
    while length:
        size, source = edits[index % len(edits)]
        taken = min(size - skipped, length)
        yield taken, source + skipped
        index, length, skipped = index + 1, length - taken, ZERO


def _recut(ctx: Context, edits: list[Edit]) -> list[Edit]:
    *starts, total = accumulate((size for size, _ in edits), initial=ZERO)
    result, left = [], total
    while left:
        size = min(to_beats(pick_from(ctx, "size")), left)
        repeats = min(pick_from(ctx, "repeat", size), left // size)
        given = ctx["starts"]
        start = to_beats(ctx.pick(given)) % total if given else random_place(ctx, total)
        result += list(_window(edits, starts, start, size)) * repeats
        left -= size * repeats
    return result


@phrased(
    declared_phrase,
    Parameter("depth", 2, 0, 8, help="Times that the phrase is cut up; 0 is the uncut break"),
    GRAIN,
    *menu("size", (1.5, 1), (2, 1), "Lengths that a cut may have", counts=False),
    *menu("repeat", (1, 2), (1, 1), "Times that a cut may be heard in a row", counts=True),
    number_list("starts", (), 0, 1024, "If given, the only places where a cut may start reading", unit="beats"),
    _SPAN,
    reads=False,
    phrase_bars=1,
)
def recursive(ctx: Context) -> Iterator[Block]:
    """Cuts the break, then cuts the result, as if each pass were sampled again."""
    edits = [(ctx.left, ZERO)]
    for _ in range(ctx["depth"]):
        edits = _recut(ctx, edits)
    for length, position in ctx.until_phrase_ends(edits):
        yield Block([length], _place(ctx, position / ctx.phrase_length))


@phrased(
    declared_phrase,
    Parameter("offset", 0.0, 0, 1, help="Where the block reads from, as a share of the break"),
    Parameter("length_scale", Fraction(1), 0.125, 8, logarithmic=True, help="Multiplies the lengths"),
    Parameter("offset_scale", 1.0, 0, 16, help="Multiplies the offset"),
    number_list("lengths", (1,), 1 / 64, 64, "The cuts of the block", unit="beats"),
    reads=False,
    phrase_bars=2,
)
def offset(ctx: Context) -> Iterator[Block]:
    """Plays the lengths and the offset it is given: drive them with patterns, functions or knobs."""
    scale, share = ctx["length_scale"], to_beats(ctx["offset"] * ctx["offset_scale"])
    yield Block([to_beats(length) * scale for length in ctx["lengths"]], share * ctx.source.beats)
