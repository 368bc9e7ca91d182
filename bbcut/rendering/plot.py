"""The arrangement as a picture: time runs across, four bars to a row, and height is the place read in the break."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bbcut.core.events import DRUMS, Event
from bbcut.core.storage import PathLike, atomic_path
from bbcut.rendering.offline import Rendering
from bbcut.rendering.tracks import Track

_BARS_PER_ROW = 4
_COLOURS = {"new cut": "#3b78c3", "repeat": "#9cc0ea", "roll": "#e8833a", "reversed": "#9b59b6"}
_DRUM_COLOURS = {"kick": "#d64545", "snare": "#2e9e6b", "hat": "#c9a400"}


def plot_arrangement(path: PathLike, rendering: Rendering, events: Sequence[Event]) -> None:
    metre, tracks = rendering.preset.metre, rendering.tracks
    bars = metre.bar_at(max((event.beat for event in events), default=0)) + 1
    rows = math.ceil(bars / _BARS_PER_ROW)
    figure = Figure(figsize=(11, 0.9 + 1.25 * rows * len(tracks)), layout="constrained")
    panels = iter(figure.subplots(rows * len(tracks), squeeze=False)[:, 0])
    for first in range(0, bars, _BARS_PER_ROW):
        lines = [float(metre.bar_start(bar)) for bar in range(first, first + _BARS_PER_ROW + 1)]
        for index, track in enumerate(tracks):
            panel = next(panels)
            own = [one for one in events if one.layer == index and lines[0] - one.length < one.beat < lines[-1]]
            (_draw_drums if track.kit else _draw_cuts)(panel, own, track)
            starts = sorted({float(one.phrase_start) for one in own if one.phrase_start >= lines[0]})
            panel.vlines(starts, *panel.get_ylim(), color="black", lw=2.5, clip_on=False)
            panel.set_xticks(lines[:-1], [f"bar {first + bar + 1}" for bar in range(_BARS_PER_ROW)], ha="left")
            panel.set_xticks(range(math.ceil(lines[0]), math.ceil(lines[-1])), minor=True)
            panel.set_xlim(lines[0], lines[-1])
            panel.grid(axis="x", color="0.75")
            panel.set_axisbelow(True)
            panel.tick_params(labelsize=8)
            label = f"{track.name}\n{rendering.preset.layers[index].procedure.name}"
            panel.set_ylabel(label.encode("ascii", "replace").decode(), fontsize=9, parse_math=False)
    title = f"{tracks[0].source.name}, {rendering.preset.name}, {rendering.tempos[0][1]:.5g} bpm, seed {rendering.seed}"
    figure.suptitle(title.encode("ascii", "replace").decode(), parse_math=False)  # the font lacks many scripts
    key = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    key.append(Patch(color="black", label="start of a phrase; height is the beat read in the break"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False, fontsize=9)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=100, format=Path(path).suffix[1:].lower())


def _draw_cuts(panel: Axes, events: Sequence[Event], track: Track) -> None:
    beats = float(track.source.beats)
    boxes, colours = [], []
    for event in events:
        if event.gain > 0:
            start, end = float(event.beat), float(event.beat + event.length)
            low = event.source_seconds / track.source.seconds * beats
            kind = "reversed" if event.reverse else "roll" if event.roll else "repeat" if event.index else "new cut"
            for lap in range(math.ceil((low + end - start) / beats)):  # a cut may read round the end of the loop
                bottom, top = low - lap * beats, low - lap * beats + max(end - start, beats / 20)
                boxes.append([(start, bottom), (end, bottom), (end, top), (start, top)])
                colours.append(_COLOURS[kind])
    panel.add_collection(PolyCollection(boxes, facecolors=colours, edgecolors="white", linewidths=0.3))
    panel.set_ylim(0, beats)


def _draw_drums(panel: Axes, events: Sequence[Event], track: Track) -> None:
    for row, drum in enumerate(DRUMS):
        hits = [(float(event.beat), min(event.gain, 1)) for event in events if event.drum == drum]
        strokes = [[(beat, row), (beat, row + 0.9 * gain)] for beat, gain in hits]
        panel.add_collection(LineCollection(strokes, colors=_DRUM_COLOURS[drum], linewidths=4))
    panel.set_yticks([row + 0.45 for row in range(len(DRUMS))], DRUMS)
    panel.set_ylim(0, len(DRUMS))
