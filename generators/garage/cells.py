"""Rhythmic cells for one drum, written as a digit for each sixteenth: "1000 0010"."""

import re
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from bbcut.core.limits import MAX_PHRASE_BEATS
from bbcut.core.parameters import Parameter
from bbcut.core.time import to_beats
from bbcut.generators.blocks import SIXTEENTH
from bbcut.generators.lists import COMMAS, MAX_ENTRIES, entries

Line = dict[Fraction, Fraction]  # one drum's hits: the length of each, by the beat on which it falls

_SHORTEST_HIT = Fraction(1, 64)
_FORM = "a list of cells such as '1000 0010', '1030' (3 hits in a step) or '111:1/2' (spread over half a beat)"


class Cell(NamedTuple):
    """A figure, and how many beats it lasts."""

    hits: Line
    length: Fraction


@lru_cache(maxsize=4096)
def read_cell(text: str) -> Cell:
    """A digit is the number of hits in its step; "x" is 1 and "." is 0. A colon gives the whole length in beats."""
    written, colon, beats = text.partition(":")
    digits = re.sub(r"[\s|]", "", written).lower().translate(str.maketrans("x.-", "100"))
    if not re.fullmatch("[0-9]+", digits) or len(digits) > MAX_ENTRIES:
        raise ValueError
    step = to_beats(beats) / len(digits) if colon else SIXTEENTH
    if step < _SHORTEST_HIT * max(1, int(max(digits))) or step * len(digits) > MAX_PHRASE_BEATS:
        raise ValueError
    hits = {}
    for index, count in enumerate(map(int, digits)):
        for stroke in range(count):
            hits[step * (index + Fraction(stroke, count))] = step / count
    return Cell(hits, step * len(digits))


def looped(cell: Cell, length: Fraction) -> Line:
    """A cell's hits, over and over for `length` beats."""
    starts = [cell.length * turn for turn in range(length // cell.length + 1)]
    return {start + beat: size for start in starts for beat, size in cell.hits.items() if start + beat < length}


def cell_list(name: str, default: tuple[str, ...], help: str) -> Parameter:
    """A parameter that holds cells. It may be empty only if its default is."""
    return Parameter(name, default, help=help, parse=partial(_parse_cells, not default), form=_FORM)


def _parse_cells(allow_empty: bool, value: object) -> tuple[str, ...]:
    """Cells as text. They may also come as the paper prints them: [1, 0, 0, 1]."""
    given = entries(value, separator=COMMAS, allow_empty=allow_empty)
    if given and all(isinstance(step, int) and step < 10 for step in given):
        given = (given,)
    cells = tuple("".join(map(str, cell)) if isinstance(cell, list | tuple) else str(cell) for cell in given)
    for cell in cells:
        read_cell(cell)
    return cells
