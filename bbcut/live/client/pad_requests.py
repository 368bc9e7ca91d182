"""The pads that the sequencer cannot answer by itself: tap tempo, reseed, and the next preset or break."""

from typing import TYPE_CHECKING

from bbcut.core.actions import Pad
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM

if TYPE_CHECKING:
    from bbcut.live.client.live_set import LiveSet


class PadRequests:
    def __init__(self, live_set: "LiveSet") -> None:
        self._live_set = live_set
        self._taps: list[float] = []

    def answer(self, pad: Pad, frame: int) -> None:
        if pad.action == "tap":
            self._tap(frame / self._live_set.ready.rate)
        elif pad.action == "reseed":
            self._live_set.later(self._live_set.reseed)
        elif pad.action in ("preset", "program"):
            self._live_set.later(lambda: self._step_preset(pad))
        elif pad.action == "break":
            self._live_set.later(lambda: self._step_break(pad.value))

    def _step_preset(self, pad: Pad) -> None:
        names, name = self._live_set.preset_names(), self._live_set.launcher.preset.name
        if pad.action == "program" and pad.value >= len(names):
            raise BBCutError(f"There is no preset for program {pad.value + 1}; there are {len(names)}.")
        place = pad.value if pad.action == "program" else (names.index(name) if name in names else 0) + pad.value
        self._live_set.choose_preset(names[place % len(names)])

    def _step_break(self, step: int) -> None:
        sources = self._live_set.break_store.sources
        if len(sources) < 2:
            raise BBCutError("There is only one break; name several to switch between them.")
        self._live_set.change(None, [sources[(self._live_set.break_store.first + step) % len(sources)]])
        name = self._live_set.launcher.feeds[-1].sources[0].name
        self._live_set.say(f"Break {name}, from the next {self._live_set.quantise}.")

    def _tap(self, seconds: float) -> None:
        self._taps = [*self._taps[-7:], seconds] if self._taps and seconds - self._taps[-1] < 2 else [seconds]
        if len(self._taps) >= 3 and seconds > self._taps[0]:
            bpm = min(60 * (len(self._taps) - 1) / (seconds - self._taps[0]), MAX_BPM)
            self._live_set.later(lambda: self._live_set.set("bpm", round(bpm, 1)))
