"""Bars that the performer has kept."""

from bbcut.core.actions import KEPT_PADS


class KeptBars:
    def __init__(self) -> None:
        self.slots: list[object] = [None] * KEPT_PADS
