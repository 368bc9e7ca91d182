"""The screen's pictures, as styled text. Nothing here is parsed as markup, so names stay as they were written."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from rich.text import Text

from bbcut.core.breaks import Break
from bbcut.core.events import DRUMS, Event

COLOURS = {"kick": "#ff6b5e", "snare": "#4fd1a1", "hat": "#f2cf4a", None: "#8a94a6"}
ACCENT = "#6cb6ff"
FAINT = "#5c6473"
WARNING = "#ff9f43"
_ROLL, _REPEAT = "#ff9f43", "#3f6fa3"
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_METER_FLOOR_DB = -42


@lru_cache(maxsize=4)
def _columns(source: Break, width: int, rows: int) -> tuple[list[str], list[str]]:
    """The waveform's rows from the top, and each column's colour."""
    edges = np.linspace(0, len(source.samples), width + 1).astype(int)
    peaks = np.maximum.reduceat(np.abs(source.samples[:, 0]), edges[:-1])
    heights = np.maximum(np.rint(peaks / max(float(peaks.max()), 1e-9) * rows * 8), 1).astype(int)
    lines = ["".join(_EIGHTHS[min(max(height - 8 * row, 0), 8)] for height in heights) for row in reversed(range(rows))]
    starts = [piece.start_seconds * source.rate for piece in source.slices]
    colours = []
    for end in edges[1:]:
        drums = source.slices[max(bisect_right(starts, end - source.rate * 0.01) - 1, 0)].drums if starts else ()
        colours.append(COLOURS[next((drum for drum in DRUMS if drum in drums), None)])
    return lines, colours


def waveform(source: Break, playhead_seconds: float | None, width: int, rows: int) -> Text:
    lines, colours = _columns(source, width, rows)
    at = -1 if playhead_seconds is None else int(playhead_seconds % source.seconds / source.seconds * width)
    styles = ["white on #3a4252" if column == at else colour for column, colour in enumerate(colours)]
    return Text("\n").join(_styled(line, styles) for line in lines)


def phrase(events: Sequence[Event], start: float, beats: float, now: float, width: int) -> Text:
    """The cuts of a phrase that have been chosen so far. A notch starts each one."""
    marks, styles = ["·"] * width, [FAINT] * width
    for event in sorted(events, key=lambda event: -DRUMS.index(event.drum) if event.drum else 0):
        first, last = ((float(beat) - start) / beats * width for beat in (event.beat, event.beat + event.length))
        if event.gain <= 0 or not 0 <= first < width:
            continue
        colour = COLOURS[event.drum] if event.drum else _ROLL if event.roll else _REPEAT if event.index else ACCENT
        for column in range(int(first), int(first) + 1 if event.drum else min(max(int(last), int(first) + 1), width)):
            marks[column], styles[column] = "▐" if column == int(first) else "█", colour
    if 0 <= (column := math.floor((now - start) / beats * width)) < width:
        marks[column], styles[column] = "█", "white"
    return _styled("".join(marks), styles)


def slider(position: float, width: int, colour: str) -> Text:
    filled = round(min(max(position, 0), 1) * width)
    return Text.assemble(("━" * filled, colour), ("─" * (width - filled), FAINT))


def meter(peak: float, width: int) -> Text:
    decibels = 20 * math.log10(max(peak, 1e-6))
    return slider(1 - decibels / _METER_FLOOR_DB, width, WARNING if decibels > -0.35 else COLOURS["snare"])


def _styled(line: str, styles: Sequence[str]) -> Text:
    text, start = Text(), 0
    for end in range(1, len(line) + 1):
        if end == len(line) or styles[end] != styles[start]:
            text.append(line[start:end], styles[start])
            start = end
    return text
