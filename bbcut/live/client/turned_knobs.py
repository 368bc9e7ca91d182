"""Keeps knobs where the performer left them while one section goes round, is reseeded or is reloaded."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from bbcut.core.errors import BBCutError
from bbcut.generators.values import Setting
from bbcut.live.client.scene_feed import ScenePlan
from bbcut.rendering.listing import with_settings
from bbcut.settings.break_store import sound_values
from bbcut.settings.presets import Preset


class _Turn(NamedTuple):
    written: Setting  # what the section said when the knob was turned
    value: Setting


class TurnedKnobs:
    """Each passage of a playlist is a new scene, which would otherwise put every setting back as it is written."""

    def __init__(self) -> None:
        self._turns: dict[tuple[str, str, str], _Turn] = {}  # by section, layer and key

    def note(self, plan: ScenePlan, layer: str, key: str, value: Setting) -> None:
        """A knob has been turned in a plan."""
        if plan.passage:
            self._turns[plan.section, layer, key] = _Turn(setting_of(plan.passage.preset, layer, key), value)

    def forget_all_but(self, plans: Iterable[ScenePlan]) -> None:
        """A section that has been left comes back as it is written."""
        sections = {plan.section for plan in plans}
        self._turns = {place: turn for place, turn in self._turns.items() if place[0] in sections}

    def turned_in(self, plan: ScenePlan) -> list[tuple[str, str, Setting]]:
        """The layer, key and value of each. One is left out if the file has since changed that very setting."""
        if not plan.passage:
            return []
        return [
            (layer, key, turn.value)
            for (section, layer, key), turn in self._turns.copy().items()
            if section == plan.section and turn.written == setting_of(plan.passage.preset, layer, key)
        ]

    def carried_into(self, plan: ScenePlan) -> ScenePlan:
        """The plan with its knobs turned. Its passage stays as it is written."""
        preset = plan.preset
        for layer, key, value in self.turned_in(plan):
            with contextlib.suppress(BBCutError):  # this passage may have other layers
                preset = with_settings(preset, {f"{layer}.{key}": value})
        if preset is plan.preset:
            return plan
        tracks = [
            replace(track, values={**track.values, **sound_values(layer)})
            for track, layer in zip(plan.tracks, preset.layers, strict=True)
        ]
        return replace(plan, preset=preset, tracks=tracks)


def setting_of(preset: Preset, layer: str, key: str) -> Setting:
    """None if the layer leaves it at its default, or there is no such layer."""
    return next((one.settings.get(key) for one in preset.layers if one.name == layer), None)
