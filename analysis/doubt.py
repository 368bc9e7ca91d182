"""Putting into words what is uncertain about a layout, and what else the audio may be."""

from bbcut.analysis.layouts import Layout
from bbcut.analysis.result import SURE, Stated

_OFFERS = 2
_WORTH_A_WORD = 0.15  # a rival this likely is offered, however likely the winner is
_SHARE_OF_DOUBT = 0.05  # that a rival must account for, to be named
_SLOW_BPM = 110  # a tempo under this is likelier to be half the true one than double


def explain(
    layout: Layout, confidence: float, ranked: list[tuple[Layout, float]], stated: Stated, *, has_hits: bool
) -> str:
    """One sentence, or none if there is no real doubt. `ranked` has the rivals and their chances, likeliest first."""
    if confidence >= SURE and not any(chance > _WORTH_A_WORD for _, chance in ranked):
        return ""
    rivals = [rival for rival, chance in ranked if chance > _SHARE_OF_DOUBT * (1 - confidence)]
    offers = [_difference(layout, rival) for rival in rivals]
    if not stated.bpm:
        offers.append(f"{layout.bpm * (2 if layout.bpm < _SLOW_BPM else 0.5):.1f} bpm")
    # Only one start is drawn up for each count, so doubt that no rival accounts for is mostly about the start.
    is_unaccounted = sum(chance for _, chance in ranked) < (1 - confidence) / 2
    may_start_elsewhere = layout.bar_certainty < SURE or (layout.kind == "cut" and is_unaccounted)
    if may_start_elsewhere and stated.downbeat_seconds is None:
        offers.insert(0, f"counted from {layout.span.start_seconds + 2 * layout.period_seconds:.2f} s")
        doubt = "The first beat of the bar is uncertain"
    elif stated.bpm or (rivals and rivals[0].has_tempo_of(layout)):
        doubt = "The bars are uncertain"
    else:
        doubt = "The tempo is uncertain"
    if not has_hits:
        doubt = "There are no clear hits, so the tempo is a guess"
    distinct = list(dict.fromkeys(offers))
    return f"{doubt}; it may be {', or '.join(distinct[:_OFFERS])}." if offers else f"{doubt}."


def _difference(layout: Layout, rival: Layout) -> str:
    words = [] if rival.has_tempo_of(layout) else [f"{rival.bpm:.1f} bpm"]
    if rival.bar_beats != layout.bar_beats:
        words.append(f"in {rival.metre}")
    return " ".join(words) or f"a loop from {max(0, rival.span.start_seconds):.2f} to {rival.span.end_seconds:.2f} s"
