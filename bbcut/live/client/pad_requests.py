"""Answers the actions that the sound process cannot, such as tap tempo, reseed, and the next preset or break."""

from fractions import Fraction
from functools import partial

from bbcut.core.actions import ACTIONS, Pad
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM
from bbcut.live.client.live_set import QUANTISE, LiveSet
from bbcut.live.status import Status


class PadRequests:
    """Has a method `on_<action>` for each, which is given the pad's value and runs in the background."""

    def __init__(self, live_set: LiveSet) -> None:
        self._live_set = live_set
        self._pressed_seconds = 0.0  # of the pad being answered
        self._taps: list[float] = []

    def hear(self, status: Status) -> None:
        for frame, pad in status.journal:
            if isinstance(pad, Pad) and pad.velocity > 0 and ACTIONS[pad.action].answered_by == "client":
                self._live_set.later(partial(self._answer, pad, frame))

    def close(self) -> None:
        """It holds nothing open."""

    def _answer(self, pad: Pad, frame: int) -> None:
        self._pressed_seconds = frame / self._live_set.ready.rate
        getattr(self, f"on_{pad.action}")(pad.value)

    def on_reseed(self, _: None) -> None:
        self._live_set.reseed()

    def on_preset(self, step: int) -> None:
        names, name = self._live_set.preset_names(), self._live_set.launcher.preset.name
        place = names.index(name) if name in names else 0
        self._live_set.choose_preset(names[(place + step) % len(names)])

    def on_program(self, number: int) -> None:
        names = self._live_set.preset_names()
        if number >= len(names):
            raise BBCutError(f"There is no preset for program {number + 1}; there are {len(names)}.")
        self._live_set.choose_preset(names[number])

    def on_break(self, step: int) -> None:
        sources = self._live_set.break_store.sources
        if len(sources) < 2:
            raise BBCutError("There is only one break; name several to switch between them.")
        self._live_set.change(None, [sources[(self._live_set.break_store.first + step) % len(sources)]])
        name = self._live_set.launcher.feeds[-1].sources[0].name
        self._live_set.say(f"Break {name}, from the next {self._live_set.quantise}.")

    def on_tap(self, _: None) -> None:
        seconds = self._pressed_seconds
        self._taps = [*self._taps[-7:], seconds] if self._taps and seconds - self._taps[-1] < 2 else [seconds]
        if len(self._taps) >= 3 and seconds > self._taps[0]:
            bpm = min(60 * (len(self._taps) - 1) / (seconds - self._taps[0]), MAX_BPM)
            self._live_set.set("bpm", round(bpm, 1))

    def on_nudge(self, bpm: int) -> None:
        self._live_set.set("bpm", round(self._live_set.connection.bpm) + bpm)

    def on_recount(self, factor: Fraction) -> None:
        self._live_set.correct_tempo(factor)

    def on_quantise(self, _: None) -> None:
        live_set, choices = self._live_set, QUANTISE.choices
        live_set.quantise = choices[(choices.index(live_set.quantise) + 1) % len(choices)]
        live_set.say(f"Changes land on the next {live_set.quantise}.")
