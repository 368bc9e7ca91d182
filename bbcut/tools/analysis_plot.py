"""A picture of an analysis: the waveform with its bars and slices, over a lane for each drum."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbcut.breaks.summary import bars_text, counted
from bbcut.core.events import DRUMS
from bbcut.core.storage import atomic_path
from bbcut.tools.analysis_report import AnalysisReport

PAPER, INK, FAINT, PLAIN = "#14161c", "#e8eaf0", "#3a3f4d", "#8b93a7"
COLOURS = {"kick": "#ff7a45", "snare": "#4cc3ff", "hat": "#ffe066"}  # told apart without seeing red or green
_CROWDED = 200  # past this many, slice and beat lines would hide the waveform
_BAR_NUMBERS = 32


def plot_reports(reports: Sequence[tuple[str, AnalysisReport]], path: Path) -> None:
    """Draw each named report, one above the other, in the format of the path's suffix."""
    figure = Figure(figsize=(12, 4 * len(reports)), dpi=130, facecolor=PAPER, layout="constrained")
    axes = figure.subplots(2 * len(reports), height_ratios=[3, 1.15] * len(reports))
    for (name, report), wave, lanes in zip(reports, axes[::2], axes[1::2], strict=True):
        for panel in (wave, lanes):
            _draw_grid(panel, report)
        _draw_wave(wave, report)
        _draw_lanes(lanes, report)
        draw_titles(wave, name, _facts(report))
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    """In the format of the path's suffix, whole or not at all."""
    with atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(temporary, format=path.suffix[1:].lower())


def _draw_grid(panel: Axes, report: AnalysisReport) -> None:
    found = report.findings.analysis
    panel.set(facecolor=PAPER, xlim=(-0.008 * report.seconds, 1.004 * report.seconds))
    panel.spines[:].set_visible(False)
    panel.tick_params(colors=PLAIN, length=0, labelsize=10)
    full_height = panel.get_xaxis_transform()
    if len(found.beats) <= _CROWDED:
        panel.vlines(found.beats, 0, 1, FAINT, linewidth=0.8, transform=full_height, zorder=0)
    crowded = len(found.downbeats) > _BAR_NUMBERS
    panel.vlines(found.downbeats, 0, 1, FAINT if crowded else INK, linewidth=1.1, transform=full_height, zorder=0)
    start, end = report.ends_seconds
    for left, right in ((0, start), (end, report.seconds)):
        if right > left:  # outside the loop
            panel.axvspan(left, right, color=PAPER, alpha=0.6, linewidth=0, zorder=5)


def _draw_wave(panel: Axes, report: AnalysisReport) -> None:
    assert report.outline is not None
    found = report.findings.analysis
    lows, highs = (report.outline / (np.abs(report.outline).max() or 1)).T
    times = np.linspace(0, report.seconds, len(lows), endpoint=False)
    # Each slice takes the colour of its heaviest drum.
    drums = report.findings.drums_by_onset().values()
    colours = np.array([PLAIN, *(next((COLOURS[d] for d in DRUMS if d in struck), PLAIN) for struck in drums)])
    colour_at = colours[np.searchsorted(found.onsets, times + report.seconds / len(times))]
    for colour in np.unique(colour_at):
        panel.fill_between(times, lows, highs, where=colour_at == colour, color=colour, linewidth=0.7)
    if len(found.onsets) <= _CROWDED:
        panel.vlines(found.onsets, -1.05, 1.05, PLAIN, linewidth=0.6, linestyles=(0, (2, 3)), zorder=1)
        panel.plot(found.onsets, [1.08] * len(found.onsets), "v", color=INK, markersize=4)
    bars = report.findings.bar_lines() if found.bpm else []
    for number, time in bars[:: len(bars) // _BAR_NUMBERS + 1]:
        text = f"bar {number}" if len(bars) <= 8 else str(number)
        panel.annotate(
            text, (max(time, 0), 1.24), (4, 0), textcoords="offset points", color=INK, fontsize=9, va="center"
        )
    panel.set(ylim=(-1.08, 1.36), xticks=[], yticks=[])


def _draw_lanes(panel: Axes, report: AnalysisReport) -> None:
    found = report.findings.analysis
    largest = 130 * min(1, 60 / max(len(found.onsets), 1)) ** 0.7
    for row, drum in enumerate(DRUMS):
        hits = [hit for hit in found.hits if hit.drum == drum]
        sizes = [largest * (0.15 + 0.85 * hit.strength) for hit in hits]
        panel.scatter([hit.time for hit in hits], [row] * len(hits), sizes, COLOURS[drum], linewidths=0)
    panel.set_yticks(range(len(DRUMS)), DRUMS)
    for label, drum in zip(panel.get_yticklabels(), DRUMS, strict=True):
        label.set_color(COLOURS[drum])
    panel.set_ylim(-0.6, len(DRUMS) - 0.4)
    panel.xaxis.set_major_formatter("{x:g} s")


def _facts(report: AnalysisReport) -> list[str]:
    found = report.findings.analysis
    bars = bars_text(float(report.findings.bars), report.findings.metre)
    facts = ["no tempo found"] if found.bpm is None else [f"{found.bpm:.1f} bpm", bars]
    return [*facts, counted(len(found.onsets), "slice"), f"confidence {found.confidence:.2f}"]


def draw_titles(panel: Axes, name: str, facts: list[str]) -> None:
    """A file's name on the left, and the facts about it on the right."""
    shown = name if len(name) <= 50 else name[:47] + "..."
    panel.set_title(shown, loc="left", color=INK, fontsize=13, fontweight="bold", parse_math=False)
    panel.set_title("  ·  ".join(facts), loc="right", color=INK, fontsize=11)
