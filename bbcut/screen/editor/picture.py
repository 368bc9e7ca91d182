"""The editor's picture of a file: an overview, a ruler of bars, the waveform and a lane for each drum."""

import math
from itertools import groupby

import numpy as np
from rich.text import Text

from bbcut.core.events import DRUMS
from bbcut.screen.drawing import ACCENT, COLOURS, FAINT, WARNING
from bbcut.tools.slice_editing import SliceEditing

_FINEST_COLUMN_SECONDS = 0.0001
_BRAILLE_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # by row and column of a character
_CHOSEN, _MARK, _CURSOR, _PLAYHEAD = "#1d2535", "#323b4d", "#2f6199", "#8a94a6"

Cell = tuple[str, str]  # a character and its style


class Picture:
    """Shows `span_seconds` of the file from `first_seconds`, in `width` columns."""

    def __init__(self, editing: SliceEditing) -> None:
        self._editing = editing
        self._mono = editing.audio.samples[:, np.abs(editing.audio.samples[::64]).sum(axis=0).argmax()].copy()
        self._mono /= max(float(np.abs(self._mono).max()), 1e-9)
        self._drawn: tuple[tuple[float, ...], list[str]] = ((), [])
        self.width = 80
        self.first_seconds = 0.0
        self.span_seconds = editing.audio.seconds
        self.cursor_seconds = 0.0

    @property
    def column_seconds(self) -> float:
        return self.span_seconds / self.width

    def column_of(self, seconds: float) -> int:
        """The file's very end counts as its last column."""
        seconds = min(max(seconds, 0), self._editing.audio.seconds - 1e-6)
        return math.floor((seconds - self.first_seconds) / self.column_seconds + 1e-9)

    def seconds_at(self, column: float) -> float:
        return self.first_seconds + column * self.column_seconds

    def zoom(self, factor: float, about_seconds: float) -> None:
        """`about_seconds` stays where it is on the screen."""
        share = (about_seconds - self.first_seconds) / self.span_seconds
        finest = _FINEST_COLUMN_SECONDS * self.width
        self.span_seconds = min(max(self.span_seconds / factor, finest), self._editing.audio.seconds)
        self.scroll_to(about_seconds - share * self.span_seconds)

    def scroll_to(self, first_seconds: float) -> None:
        self.first_seconds = min(max(first_seconds, 0), self._editing.audio.seconds - self.span_seconds)

    def move_cursor(self, seconds: float) -> None:
        self.cursor_seconds = min(max(seconds, 0), self._editing.audio.seconds)
        if not 0 <= self.column_of(self.cursor_seconds) < self.width:
            self.scroll_to(self.cursor_seconds - self.span_seconds / 2)

    def overview(self) -> Text:
        scale = self.width / self._editing.audio.seconds
        first = min(int(self.first_seconds * scale), self.width - 1)
        last = min(max(round((self.first_seconds + self.span_seconds) * scale), first + 1), self.width)
        return Text.assemble(("─" * first, FAINT), ("━" * (last - first), ACCENT), ("─" * (self.width - last), FAINT))

    def ruler(self) -> Text:
        cells, findings = [(" ", "")] * self.width, self._editing.findings
        for seconds in findings.analysis.beats:
            self._put(cells, seconds, "╷", FAINT)
        free_from = -1
        for number, seconds in findings.bar_lines():
            if self.column_of(seconds) > free_from:
                self._put(cells, seconds, f"┃{number}", "bold")
                free_from = self.column_of(seconds) + len(str(number)) + 1
        for seconds, bracket in zip(self._editing.loop_seconds, "[]", strict=True):
            self._put(cells, seconds, bracket, f"bold black on {WARNING}")
        return _line(cells)

    def waveform(self, rows: int, playhead_seconds: float | None) -> list[Text]:
        styles = self._column_styles(playhead_seconds)
        return [_line(list(zip(line, styles, strict=True))) for line in self._braille(rows)]

    def lanes(self) -> list[Text]:
        lines = []
        for drum in DRUMS:
            cells = [(" ", "")] * self.width
            for mark in sorted(self._editing.marks, key=lambda mark: drum in mark.drums):
                look = (drum[0].upper(), f"bold {COLOURS[drum]}") if drum in mark.drums else ("·", FAINT)
                self._put(cells, mark.start, *look)
            lines.append(_line(cells))
        return lines

    def _put(self, cells: list[Cell], seconds: float, text: str, style: str) -> None:
        for column, character in enumerate(text, start=self.column_of(seconds)):
            if 0 <= column < self.width:
                cells[column] = (character, style)

    def _column_styles(self, playhead_seconds: float | None) -> list[str]:
        editing = self._editing
        first, last = map(self.column_of, editing.loop_seconds)
        chosen = editing.place_at(self.cursor_seconds)
        grounds = {self.column_of(mark.start): _MARK for mark in editing.marks}
        if sum(0 <= column < self.width for column in grounds) > self.width / 2:
            grounds = {}  # too close together to tell apart
        grounds[self.column_of(self.cursor_seconds)] = _CURSOR
        if playhead_seconds is not None:
            grounds[self.column_of(playhead_seconds)] = _PLAYHEAD
        styles = []
        for column in range(self.width):
            place = editing.place_at(self.seconds_at(column + 0.99))
            drums = () if place is None else editing.marks[place].drums
            colour = COLOURS[drums[0] if drums else None] if first <= column <= last else FAINT
            ground = grounds.get(column, _CHOSEN if place == chosen else None)
            styles.append(f"{colour} on {ground}" if ground else colour)
        return styles

    def _braille(self, rows: int) -> list[str]:
        """Each character has two columns of four dots, which span the least and the greatest sample there."""
        view = (self.first_seconds, self.span_seconds, self.width, rows)
        if view != self._drawn[0]:
            times = self.first_seconds + np.linspace(0, self.span_seconds, 2 * self.width + 1)
            edges = np.minimum((times * self._editing.audio.rate).astype(int), len(self._mono) - 1)
            shown = self._mono[: edges[-1] + 1]
            joins = shown[edges[1:]]  # so that a steep line has no gaps
            highest = np.maximum(np.maximum.reduceat(shown, edges[:-1]), joins)
            lowest = np.minimum(np.minimum.reduceat(shown, edges[:-1]), joins)
            top, bottom = (np.rint((1 - level) / 2 * (4 * rows - 1)) for level in (highest, lowest))
            heights = np.arange(4 * rows)[:, None]
            dots = ((top <= heights) & (heights <= bottom)).reshape(rows, 4, self.width, 2)
            codes = 0x2800 + (dots * _BRAILLE_DOTS[:, None]).sum(axis=(1, 3))
            self._drawn = view, ["".join(map(chr, row)) for row in codes]
        return self._drawn[1]


def _line(cells: list[Cell]) -> Text:
    text = Text()
    for style, run in groupby(cells, key=lambda cell: cell[1]):
        text.append("".join(character for character, _ in run), style)
    return text
