"""The arrangement as a picture: time runs across, four bars to a row, and height is the place read in the break."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bbcut.core.events import DRUMS, Event
from bbcut.core.storage import PathLike, atomic_path
from bbcut.rendering.offline import Rendering
from bbcut.rendering.overview import Overview
from bbcut.rendering.tracks import Track

_MOST_BARS = 64
_BARS_PER_ROW = 4
_ROW_INCHES, _OVERVIEW_INCHES = 1.25, 2.5
_MOST_NAMED_SECTIONS = 64
_COLOURS = {"new cut": "#3b78c3", "repeat": "#9cc0ea", "roll": "#e8833a", "reversed": "#9b59b6"}
_DRUM_COLOURS = {"kick": "#d64545", "snare": "#2e9e6b", "hat": "#c9a400"}


class Plot:
    """Listens while a rendering is played, and then draws it."""

    def __init__(self, path: PathLike, rendering: Rendering) -> None:
        self._path, self._rendering = path, rendering
        self._bar_lines = list(islice(rendering.bar_lines(), _MOST_BARS + 1))
        self._heard: list[tuple[Event, Track]] = []
        self.overview = Overview(rendering.frames)

    def note(self, event: Event, track: Track) -> None:
        """Take the next event."""
        if event.beat < self._bar_lines[-1] and (heard := track.heard(event, self._rendering.beats)):
            self._heard.append((heard, track))

    def write(self) -> None:
        _draw_figure(self._path, self._rendering, self._bar_lines, self._heard, self.overview)


def _draw_figure(
    path: PathLike,
    rendering: Rendering,
    bar_lines: Sequence[Fraction],
    heard: Sequence[tuple[Event, Track]],
    overview: Overview,
) -> None:
    """Draw the bars between `bar_lines`, and the shaped events that sound in them.

    Above them is the whole waveform, if the music has sections or goes on for longer.
    """
    firsts = range(0, len(bar_lines) - 1, _BARS_PER_ROW)
    lanes = len(rendering.layer_names)
    has_overview = len(rendering.markers) > 1 or bar_lines[-1] < rendering.beats
    heights = [_OVERVIEW_INCHES] * has_overview + [_ROW_INCHES] * len(firsts) * lanes
    figure = Figure(figsize=(11, 0.9 + sum(heights)), layout="constrained")
    panels = iter(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    if has_overview:
        _draw_overview(next(panels), rendering, overview)
    for first in firsts:
        lines = [float(beat) for beat in bar_lines[first : first + _BARS_PER_ROW + 1]]
        passage = next(one for one in rendering.passages if one.end > lines[0])
        markers = dict(rendering.markers)
        labels = [f"bar {first + bar + 1} {markers.get(bar_lines[first + bar], '')}" for bar in range(len(lines) - 1)]
        for lane in range(lanes):
            panel = next(panels)
            own = [pair for pair in heard if pair[0].layer == lane and -pair[0].length < pair[0].beat - lines[0]]
            own = [pair for pair in own if pair[0].beat < lines[-1]]
            _draw(panel, own)
            starts = sorted({float(one.phrase_start) for one, _ in own if one.phrase_start >= lines[0]})
            panel.vlines(starts, *panel.get_ylim(), color="black", lw=2.5, clip_on=False)
            panel.set_xticks(lines[:-1], list(map(_drawable, labels)), ha="left", parse_math=False)
            panel.set_xticks(range(math.ceil(lines[0]), math.ceil(lines[-1])), minor=True)
            panel.set_xlim(lines[0], lines[0] + (lines[-1] - lines[0]) * _BARS_PER_ROW / len(labels))
            panel.grid(axis="x", color="0.75")
            panel.set_axisbelow(True)
            panel.tick_params(labelsize=8)
            for layer in passage.preset.layers[lane : lane + 1]:
                panel.set_ylabel(_drawable(f"{layer.name}\n{layer.procedure.name}"), fontsize=9, parse_math=False)
    opening = rendering.passages[0]
    music = f"{len(rendering.markers)} sections" if len(rendering.markers) > 1 else opening.preset.name
    title = f"{opening.tracks[0].source.name}, {music}, {rendering.tempos[0][1]:.5g} bpm, seed {rendering.seed}"
    figure.suptitle(_drawable(title), parse_math=False)
    key = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    key.append(Patch(color="black", label="start of a phrase; height is the beat read in the break"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False, fontsize=9)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=100, format=Path(path).suffix[1:].lower())


def _drawable(text: str) -> str:
    return "".join(char if char.isascii() and (char.isprintable() or char == "\n") else "?" for char in text)


def _draw_overview(panel: Axes, rendering: Rendering, overview: Overview) -> None:
    edges = np.arange(len(overview.peaks) + 1) * overview.column_frames / rendering.rate
    for heights, colour in ((overview.peaks, _COLOURS["repeat"]), (overview.levels, _COLOURS["new cut"])):
        panel.stairs(heights, edges, baseline=-heights, fill=True, color=colour)
    for beat, name in rendering.markers[:_MOST_NAMED_SECTIONS]:
        seconds = rendering.frame_at(beat) / rendering.rate
        panel.axvline(seconds, color="black", lw=0.8)
        panel.text(seconds, 1.04, _drawable(name[:20]), rotation=20, fontsize=8, parse_math=False)
    panel.set(xlim=(0, rendering.frames / rendering.rate), ylim=(-1, 1))
    panel.set_xlabel("seconds", fontsize=9)
    panel.set_ylabel("peak and RMS", fontsize=9)
    panel.tick_params(labelsize=8)


def _draw(panel: Axes, heard: Sequence[tuple[Event, Track]]) -> None:
    """A row may hold both cuts and drums, where one section gives way to another."""
    cuts = [(event, track) for event, track in heard if not event.drum]
    height = max((float(track.source.beats) for _, track in cuts), default=len(DRUMS))
    _draw_cuts(panel, cuts)
    _draw_drums(panel, [event for event, _ in heard], height / len(DRUMS))
    if not cuts:
        panel.set_yticks([row + 0.45 for row in range(len(DRUMS))] if heard else [], DRUMS if heard else [])
    panel.set_ylim(0, height)


def _draw_cuts(panel: Axes, cuts: Sequence[tuple[Event, Track]]) -> None:
    boxes, colours = [], []
    for event, track in cuts:
        beats, start, end = float(track.source.beats), float(event.beat), float(event.beat + event.length)
        low = event.source_seconds / track.source.seconds * beats
        kind = "reversed" if event.reverse else "roll" if event.roll else "repeat" if event.index else "new cut"
        for lap in range(math.ceil((low + end - start) / beats)):  # a cut may read round the end of the loop
            bottom, top = low - lap * beats, low - lap * beats + max(end - start, beats / 20)
            boxes.append([(start, bottom), (end, bottom), (end, top), (start, top)])
            colours.append(_COLOURS[kind])
    panel.add_collection(PolyCollection(boxes, facecolors=colours, edgecolors="white", linewidths=0.3))


def _draw_drums(panel: Axes, events: Sequence[Event], row_height: float) -> None:
    for row, drum in enumerate(DRUMS):
        hits = [(float(event.beat), min(event.gain, 1)) for event in events if event.drum == drum]
        strokes = [[(beat, row * row_height), (beat, (row + 0.9 * gain) * row_height)] for beat, gain in hits]
        panel.add_collection(LineCollection(strokes, colors=_DRUM_COLOURS[drum], linewidths=4))
