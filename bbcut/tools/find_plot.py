"""A picture of a search: each record's waveform, with its breaks picked out and ranked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbcut.breaks.summary import bars_text, counted
from bbcut.tools.analysis_plot import COLOURS, FAINT, INK, PAPER, PLAIN, draw_titles, save_figure
from bbcut.tools.break_finding import HOP_SECONDS
from bbcut.tools.find_report import FindReport, clock_time


def plot_records(reports: Sequence[tuple[str, FindReport]], path: Path) -> None:
    """Draw each named record, one above the other, in the format of the path's suffix."""
    figure = Figure(figsize=(12, 0.3 + 1.9 * len(reports)), dpi=110, facecolor=PAPER, layout="constrained")
    for (name, report), panel in zip(reports, figure.subplots(len(reports), squeeze=False)[:, 0], strict=True):
        _draw_record(panel, report)
        facts = ["no break"]
        if report.breaks:
            best = report.breaks[0]
            facts = [
                counted(len(report.breaks), "break"),
                f"1: {bars_text(best.bars, best.metre)} at {best.bpm:.1f} bpm",
            ]
        draw_titles(panel, name, facts)
    save_figure(figure, path)


def _draw_record(panel: Axes, report: FindReport) -> None:
    assert report.outline is not None
    lows, highs = (report.outline / (np.abs(report.outline).max() or 1)).T
    times = np.linspace(0, report.seconds, len(lows), endpoint=False)
    panel.fill_between(times, lows, highs, color=FAINT, linewidth=0.5)
    for rank, row in enumerate(report.breaks, 1):
        colour = COLOURS["kick" if rank == 1 else "snare"]
        panel.fill_between(
            times, lows, highs, where=(times >= row.start) & (times < row.end), color=colour, linewidth=0.5
        )
        panel.text((row.start + row.end) / 2, 1.05, str(rank), color=INK, fontsize=10, ha="center", va="bottom")
    # Under the waveform: how surely the drums are alone.
    panel.fill_between(
        np.arange(len(report.alone)) * HOP_SECONDS, -1.6, report.alone / 2 - 1.6, color=COLOURS["hat"], linewidth=0
    )
    panel.set(facecolor=PAPER, xlim=(0, report.seconds), ylim=(-1.65, 1.5))
    panel.set_yticks([-1.4], ["drums\nalone"])
    panel.spines[:].set_visible(False)
    panel.tick_params(colors=PLAIN, length=0, labelsize=9)
    panel.xaxis.set_major_formatter(lambda seconds, _: clock_time(seconds, int(report.seconds < 10)))
