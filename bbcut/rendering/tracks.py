"""A track is a layer with its break and kit loaded."""

from collections.abc import Mapping
from dataclasses import dataclass

from bbcut.core.breaks import Break, Kit
from bbcut.core.events import SoundValue


@dataclass(frozen=True)
class Track:
    """`values` are the layer's settings for the engine."""

    name: str
    source: Break
    values: Mapping[str, SoundValue]
    kit: Kit | None = None
