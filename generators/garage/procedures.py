"""The two UK garage generators of Collins' "Algorithmic Composition Methods for Breakbeat Science", section 2."""

import math
from collections.abc import Iterator
from fractions import Fraction

from bbcut.core.events import DRUMS
from bbcut.generators.blocks import SIXTEENTH, ZERO, Block
from bbcut.generators.choosing import choose, fitted, happens
from bbcut.generators.context import Context
from bbcut.generators.declaring import phrased
from bbcut.generators.garage.bar_player import DETAILED, PLAYABLE, BarPlayer, form_phrase
from bbcut.generators.garage.cells import Cell, Line, cell_list, looped, read_cell
from bbcut.generators.lists import number_list

_SWING = 0.325  # the paper allows 0.32 to 0.33

# Sections 2.1.1 and 2.1.2, as printed.
_TEMPLATES = {
    "kick": (0.7, 0.0, 0.4, 0.1, 0.0, 0.0, 0.0, 0.2, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.3),
    "snare": (0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.5, 0.0, 0.2, 0.0, 0.0, 1.0, 0.0, 0.0, 0.3),
    "hat": (0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.7, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.7),
}
_GENERA = {
    "kick": {"1000 0000 0010 0000": 0.7, "0101 0000": 0.2, "1001 0000": 0.1},
    "snare": {"0000 1000": 0.6, "0000 1001": 0.3, "0010 1000": 0.1},
    "hat": {"0010": 0.7, "0011": 0.3},
}


class _TemplatePlayer(BarPlayer):
    def line(self, drum: str) -> Line:
        ctx = self.ctx
        table = self.start.tables[drum] if self.start else ctx[drum]
        target = ctx[f"to_{drum}"] or self.target.tables[drum]
        line = {}
        for step in range(math.ceil(self.length / SIXTEENTH)):
            odds = self._thinned(self.at_step(table, step))
            if self.morph:
                odds += self.morph * (self._thinned(self.at_step(target, step)) - odds)
            if odds >= 1 or (odds > 0 and happens(ctx, (drum, step), odds)):
                line[step * SIXTEENTH] = SIXTEENTH
        return line

    def _thinned(self, odds: float) -> float:
        """Density 0 leaves the paper's minimal beat, of the certain hits; 1 gives its maximal one."""
        if odds in (0, 1) or self.density == 0.5:
            return odds
        return odds * 2 * self.density if self.density < 0.5 else 1 - (1 - odds) * 2 * (1 - self.density)


class _GeneraPlayer(BarPlayer):
    def __init__(self, ctx: Context) -> None:
        super().__init__(ctx)
        # For each drum, what its last cell leaves to play: after this bar, and as this bar began.
        self._overhang = dict.fromkeys(DRUMS, Cell({}, ZERO))
        self._inherited = dict(self._overhang)
        self._drawn_for: dict[str, int] = {}  # the bar of each drum's last line

    def line(self, drum: str) -> Line:
        if self._drawn_for.get(drum) != self.ctx.bar:  # or else this replaces the line just drawn
            self._drawn_for[drum] = self.ctx.bar
            self._inherited[drum] = self._overhang[drum]
        hits, end = dict(self._inherited[drum].hits), self._inherited[drum].length
        while end < self.length:
            cell = self._cell(drum, end)
            hits |= {end + beat: size for beat, size in cell.hits.items()}
            end += cell.length
        later = {beat - self.length: size for beat, size in hits.items() if beat >= self.length}
        self._overhang[drum] = Cell(later, end - self.length)
        return {beat: size for beat, size in hits.items() if beat < self.length}

    def _cell(self, drum: str, position: Fraction) -> Cell:
        ctx = self.ctx
        if self.morph and happens(ctx, (drum, "morph"), self.morph):
            return self._rest_of_bar(ctx.pick(ctx[f"to_{drum}_cells"] or self.target.bars[drum]), position)
        if self.start:
            return self._rest_of_bar(choose(ctx, drum, self.start.bars[drum]), position)
        cells = [read_cell(text) for text in ctx[f"{drum}_cells"]]
        weights = fitted(ctx[f"{drum}_weights"], len(cells))
        if tilt := 16 * (self.density - 0.5):
            busyness = [float((len(cell.hits) + 0.25) / cell.length) for cell in cells]
            weights = fitted([weight * busy**tilt for weight, busy in zip(weights, busyness, strict=True)], len(cells))
        return choose(ctx, drum, cells, weights)

    def _rest_of_bar(self, text: str, position: Fraction) -> Cell:
        """Another style's cell keeps its place in the bar, or a finished morph could stay out of phase for good."""
        hits = looped(read_cell(text), self.length)
        return Cell({beat - position: size for beat, size in hits.items() if beat >= position}, self.length - position)


@phrased(
    form_phrase,
    *PLAYABLE,
    *(number_list(drum, _TEMPLATES[drum], 0, 1, f"Chance of a {drum} on each sixteenth") for drum in DRUMS),
    *(number_list(f"to_{drum}", (), 0, 1, f"Replaces the {drum} chances of morph_to") for drum in DRUMS),
    *DETAILED,
    plays_drums=True,
    ties=False,
    swing=_SWING,
)
def garage_probability(ctx: Context) -> Iterator[Block]:
    """UK garage from probability templates: each drum has its own chance on every sixteenth."""
    return _TemplatePlayer(ctx).blocks()


@phrased(
    form_phrase,
    *PLAYABLE,
    *(cell_list(f"{drum}_cells", tuple(_GENERA[drum]), f"The figures of the {drum}") for drum in DRUMS),
    *(
        number_list(f"{drum}_weights", tuple(_GENERA[drum].values()), 0, 1000, f"How often each {drum} cell is picked")
        for drum in DRUMS
    ),
    *(cell_list(f"to_{drum}_cells", (), f"Replaces the {drum} cells of morph_to") for drum in DRUMS),
    *DETAILED,
    plays_drums=True,
    ties=False,
    swing=_SWING,
)
def garage_genera(ctx: Context) -> Iterator[Block]:
    """UK garage from genera: each drum strings together weighted cells that run across bar lines."""
    return _GeneraPlayer(ctx).blocks()
