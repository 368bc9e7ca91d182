"""A preset's tempo as it unfolds."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from bbcut.engine.parameters import GLOBAL_PARAMETERS
from bbcut.generators.values import Values, is_dynamic
from bbcut.rendering.parts import Entry
from bbcut.rendering.replay import Replay
from bbcut.settings.presets import Preset

_GLIDE_STEPS_PER_BEAT = 4


class Bar(NamedTuple):
    """What a function for the tempo is told."""

    bar: int
    beat: Fraction


def tempo_changes(preset: Preset, own_bpm: float, entry: Entry) -> Iterator[tuple[float, float]]:
    """(beat, bpm) in order. The first is the tempo to start at; a pattern's never end."""
    setting = preset.settings.get("bpm")
    if setting is None:
        replay = preset.layers[0].procedure.function
        yield from replay.tempos if isinstance(replay, Replay) else [(0.0, own_bpm)]
        return
    if not is_dynamic(setting):
        yield 0.0, preset.constant("bpm")
        return
    values, metre = Values(GLOBAL_PARAMETERS, {"bpm": setting}, f"{entry.seed}"), entry.metre
    glides = preset.constant("glide")
    first = metre.bar_at(entry.beat - entry.origin)
    bpm = values.draw("bpm", Bar(first, metre.bar_start(first)))
    for bar in count(first):
        start, length = float(entry.origin + metre.bar_start(bar)), float(metre.bar_length(bar))
        following = values.draw("bpm", Bar(bar + 1, metre.bar_start(bar + 1)))
        steps = max(round(length * _GLIDE_STEPS_PER_BEAT), 1) if glides and following != bpm else 1
        for step in range(steps):
            yield start + length * step / steps, bpm + (following - bpm) * step / steps
        bpm = following
