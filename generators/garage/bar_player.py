"""What both garage generators share: form, fills, the critic's turn, and the sound of each hit."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from bbcut.core.events import DRUMS
from bbcut.core.parameters import Parameter
from bbcut.generators.blocks import SIXTEENTH, ZERO, Block, Cut, place_cuts
from bbcut.generators.choosing import choose
from bbcut.generators.context import Context
from bbcut.generators.declaring import BALANCE, HETEROGENEITY
from bbcut.generators.garage.cells import Line, cell_list, read_cell
from bbcut.generators.garage.critic import BIT_CHANCE, BIT_OPERATIONS, MASK, NEED_KICK, Bar, masked, operate
from bbcut.generators.garage.styles import STYLES, Style, learn_style
from bbcut.generators.lists import number_list
from bbcut.generators.runner import runner_of
from bbcut.generators.timing import STREAM_PARAMETERS, SWING

_KICK_TRIES = 16
_FILLS = ("1011", "1122", "0110 1111", "1001 0122", "0121", "1010 1131", "1101 1021", "1001 0112")

# The least and the most gain at each sixteenth. Snares away from the backbeat are ghost notes.
_GAINS = {
    "kick": ((0.9, 0.6, 0.8, 0.6), (1.0, 0.8, 0.95, 0.8)),
    "snare": ((0.7, 0.35, 0.5, 0.4, 0.9, 0.35, 0.5, 0.4), (0.9, 0.55, 0.7, 0.65, 1.0, 0.55, 0.7, 0.65)),
    "hat": ((0.55, 0.35, 0.7, 0.4), (0.7, 0.55, 0.9, 0.6)),
}


def _parse_form(value: object) -> str:
    form = "".join(value.split()).upper() if isinstance(value, str) else ""
    if not re.fullmatch("[AB]{1,32}|FREE", form):
        raise ValueError
    return "free" if form == "FREE" else form


PLAYABLE = (
    Parameter("density", 0.5, 0, 1, help="From the sparest beat to the busiest; 0.5 is the tables as written"),
    Parameter("morph", 0.0, 0, 1, help="How far the beat has turned into morph_to; the swing switches at 0.5"),
    SWING,
    Parameter("fill_chance", 0.0, 0, 1, help="Chance of a fill in any bar that the form does not make one"),
    Parameter("dynamics", 1.0, 0, 1, help="How much of the gain ranges is used; at 0 every hit is at full gain"),
    Parameter("filter_variation", 0.1, 0, 1, help="Most that a hit is dulled"),
    Parameter("drive_variation", 0.1, 0, 1, help="Most that a hit is saturated"),
    Parameter("pitch_variation", 0.014, 0, 0.5, help="A hit's speed lies within this of 1"),
    Parameter(
        "form",
        "free",
        help="A is the phrase's beat and B a fill; free draws every bar afresh",
        parse=_parse_form,
        form="free, or up to 32 of the letters A and B, such as AAAB",
    ),
    Parameter("variation", 0.3, 0, 1, help="Chance that a repeat of A moves a kick or gains a snare"),
    Parameter("morph_to", "techno", choices=(*STYLES, "break"), help="The beat at morph 1; break is the learnt one"),
    Parameter("learn", False, help="Start from the beat of the loaded break instead of the tables"),
    MASK,
    NEED_KICK,
    BALANCE,
    HETEROGENEITY,
)
DETAILED = (
    Parameter("to_swing", 0.0, 0, 0.375, unit="beats", help="Above 0, replaces the swing of morph_to"),
    BIT_OPERATIONS,
    BIT_CHANCE,
    cell_list("fills", _FILLS, "Snare figures, one of which ends a fill bar"),
    *(
        number_list(f"{drum}_gain_{end}", gains, 0, 2, f"The {word} gain of a {drum} at each sixteenth; it repeats")
        for drum, ranges in _GAINS.items()
        for end, word, gains in zip(("low", "high"), ("least", "most"), ranges, strict=True)
    ),
)
# A change of any other parameter draws the form's beat again.
_LEAVE_THE_BEAT = {
    *("fill_chance", "dynamics", "filter_variation", "drive_variation", "pitch_variation", "variation", "form"),
    *STREAM_PARAMETERS,
    *(parameter.name for parameter in DETAILED),
}


def form_phrase(ctx: Context) -> Fraction:
    """A phrase is one turn of the form, counted from the start of the performance so that fills stay in place."""
    form = runner_of(ctx).notes["form"] = ctx["form"]
    bars = 4 if form == "free" else len(form)
    return ctx.bars(bars - ctx.bar % bars)


class BarPlayer:
    """Plays bar after bar. A subclass says how one drum's line is drawn."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        # These are read once a bar.
        self.length = ZERO
        self.density = self.morph = 0.0
        self.target = STYLES["techno"]
        self.start: Style | None = None  # None for the tables

    def line(self, drum: str) -> Line:
        """One drum's hits for this bar. It may be asked more than once."""
        raise NotImplementedError

    def at_step(self, table: Sequence[float], step: int) -> float:
        """A table's entry for a sixteenth of this bar. A table longer than a bar of 4/4 runs on over bar lines."""
        is_long = len(table) > 16 and len(table) > math.ceil(self.length / SIXTEENTH)
        first = round(self.ctx.metre.bar_start(self.ctx.bar) / SIXTEENTH) if is_long else 0
        return table[(first + step) % len(table)]

    def blocks(self) -> Iterator[Block]:
        """Bar after bar, for ever."""
        ctx, runner = self.ctx, runner_of(self.ctx)
        base: Bar = {}
        base_made_for, changed = None, runner.values.changed
        while True:
            if changed - _LEAVE_THE_BEAT:
                base_made_for = None
            changed.clear()
            self._read_settings()
            form, mask, need_kick = runner.notes["form"], ctx["mask"], ctx["need_kick"]
            if form == "free" or base_made_for != (ctx.phrase_index, self.length):
                bar = base = self._new_bar(mask, need_kick)
                base_made_for = (ctx.phrase_index, self.length)
            else:
                bar = self._varied(base) if ctx.chance(ctx["variation"]) else base
            fill_from = self.length
            if form[ctx.bar % len(form)] == "B" or ctx.chance(ctx["fill_chance"]):
                bar, fill_from = self._filled(bar)
            for operation in ctx["bit_operations"]:
                bar = operate(bar, operation, self.length) if ctx.chance(ctx["bit_chance"]) else bar
            bar = masked(bar, mask, self.length)
            if need_kick and not bar["kick"]:  # the tables allow none, so the one gets it, whatever was there
                bar = bar | {"snare": _apart_from(bar["snare"], ZERO), "kick": {ZERO: SIXTEENTH}}
                bar = masked(bar, mask, self.length)
            # A groove halfway between two styles belongs to neither, so it switches.
            swing = SWING.check(ctx["to_swing"] or self.target.swing, clamp=True) if self.morph >= 0.5 else None
            for block in ctx.until_phrase_ends(self._by_beat(self._hits(bar, fill_from))):
                runner.swing = swing
                yield block
                if changed - STREAM_PARAMETERS.keys():  # a knob has moved: draw the rest of the bar again
                    break

    @cached_property
    def _learnt(self) -> Style:
        return learn_style(self.ctx)

    def _read_settings(self) -> None:
        ctx = self.ctx
        self.length = ctx.metre.bar_length(ctx.bar)
        self.density, self.morph = ctx["density"], ctx["morph"]
        self.target = STYLES.get(ctx["morph_to"]) or self._learnt
        self.start = self._learnt if ctx["learn"] else None

    def _new_bar(self, mask: str, need_kick: bool) -> Bar:
        bar = {drum: self.line(drum) for drum in DRUMS}
        for _ in range(_KICK_TRIES * need_kick):
            if masked(bar, mask, self.length)["kick"]:
                break
            bar["kick"] = self.line("kick")
        return bar

    def _varied(self, bar: Bar) -> Bar:
        """The bar with one kick moved by a sixteenth, or with one more snare."""
        ctx, kicks = self.ctx, bar["kick"]
        moves = [
            (beat, to)
            for beat in kicks
            for to in (beat - SIXTEENTH, beat + SIXTEENTH)
            if beat and 0 < to < self.length and to not in kicks
        ]
        off_beats = (step * SIXTEENTH for step in range(1, math.ceil(self.length / SIXTEENTH), 2))
        gaps = [beat for beat in off_beats if beat not in bar["snare"]]
        if moves and (not gaps or ctx.chance(0.5)):
            beat, to = ctx.pick(moves)
            return bar | {"kick": _apart_from(kicks, beat) | {to: kicks[beat]}}
        return bar | {"snare": bar["snare"] | {ctx.pick(gaps): SIXTEENTH}} if gaps else bar

    def _filled(self, bar: Bar) -> tuple[Bar, Fraction]:
        """The bar with its end given over to the snare, and the beat on which that starts."""
        fill = read_cell(choose(self.ctx, "fill", self.ctx["fills"]))
        start = self.length - fill.length
        filled = {drum: {beat: size for beat, size in line.items() if beat < start} for drum, line in bar.items()}
        filled["snare"] |= {start + beat: size for beat, size in fill.hits.items() if start + beat >= 0}
        return filled, start

    def _hits(self, bar: Bar, fill_from: Fraction) -> list[tuple[Fraction, Cut]]:
        ctx, uniform = self.ctx, self.ctx.random.uniform
        style = self.target if self.morph >= 0.5 else self.start
        hits = []
        for drum, line in bar.items():
            lows, highs = ctx[f"{drum}_gain_low"], ctx[f"{drum}_gain_high"]
            for beat, size in sorted(line.items()):
                step = beat // SIXTEENTH
                gain = uniform(self.at_step(lows, step), self.at_step(highs, step))
                if beat >= fill_from:  # a fill swells towards the bar line
                    gain = uniform(0.9, 1) * (0.6 + 0.4 * (beat - fill_from) / (self.length - fill_from))
                elif style and style.gains and (learnt := self.at_step(style.gains[drum], step)):
                    gain = uniform(0.85, 1) * learnt * max(highs)
                cut = Cut(
                    min(size, self.length - beat),
                    drum=drum,
                    gain=1 + (gain - 1) * ctx["dynamics"],
                    pitch=12 * math.log2(1 + uniform(-1, 1) * ctx["pitch_variation"]),
                    damping=uniform(0, ctx["filter_variation"]),
                    drive=uniform(0, ctx["drive_variation"]),
                )
                hits.append((beat, cut))
        return sorted(hits, key=lambda hit: hit[0])

    def _by_beat(self, hits: list[tuple[Fraction, Cut]]) -> Iterator[Block]:
        """What is left of the bar as a block for each beat that has a hit, so that effects move with the beat."""
        start = self.ctx.beat_in_bar
        groups: dict[int, list[tuple[Fraction, Cut]]] = {}
        for beat, cut in hits:
            if beat >= start:
                groups.setdefault(math.floor(beat), []).append((beat, cut))
        if not groups:
            yield Block([Cut.rest(self.length - start)])
        ends = [*map(Fraction, groups), self.length][1:]
        for group, end in zip(groups.values(), ends, strict=True):
            yield place_cuts([(beat - start, cut) for beat, cut in group], end - start)
            start = end


def _apart_from(line: Line, dropped: Fraction) -> Line:
    return {beat: size for beat, size in line.items() if beat != dropped}
