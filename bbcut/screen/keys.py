"""The computer's keyboard as a set of pads."""

import math
from collections.abc import Callable, Collection
from itertools import zip_longest

from bbcut.core.actions import ACTIONS, Pad

PAD_KEYS = {key: Pad(action.name, value) for action in ACTIONS.values() for key, value in action.keys.items()}
SLICE_KEYS = "zxcvbnm,"  # the hits nearest to each eighth of the break
# The keys that are not actions, since they mean nothing without the screen.
_SCREEN_KEYS = {
    "z to ,": "eight slices of the break",
    "shift": "latches a roll or an effect",
    "up down": "choose a parameter",
    "left right": "turn it (shift: faster)",
    "enter": "type a value, or KEY=VALUE",
    "tab": "next layer",
    "e": "edit the slices",
    "ctrl+o": "open a break",
    "ctrl+s": "save as a preset",
    "ctrl+l": "MIDI learn",
    "?": "show or hide the keys",
    "q q": "quit",
}


def key_guide() -> dict[str, str]:
    """What the keys do, for the help on the screen and for the manual."""
    guide = {}
    for action in ACTIONS.values():
        if keys := list(action.keys):
            run = [key for key in keys if key[:-1] == keys[-1][:-1] and key[-1].isdigit()]  # such as f1 to f8
            shown = [key for key in keys if key not in run] + [f"{run[0]} to {run[-1]}"] if len(run) > 2 else keys
            guide[" ".join(shown)] = action.help
    return guide | _SCREEN_KEYS


def help_text() -> str:
    """The guide in two columns, which fit 80 characters."""
    cells = [f" {keys:10.10} {does:28}" for keys, does in key_guide().items()]
    half = (len(cells) + 1) // 2
    return "\n".join(left + right for left, right in zip_longest(cells[:half], cells[half:], fillvalue=""))


_FIRST_REPEAT_SECONDS = 0.55  # how long a keyboard usually waits before it repeats a key
_NEXT_REPEAT_SECONDS = 0.12


class HeldKeys:
    """A terminal does not say when a key is let go, so a key counts as held for as long as it repeats."""

    def __init__(self, send: Callable[[Pad], None]) -> None:
        self._send = send
        self._until: dict[Pad, float] = {}
        self._heard: set[Pad] = set()  # those that the sound process has been seen to hold

    def strike(self, pad: Pad, now: float, *, latch: bool) -> None:
        """A pad that is latched is held until its key is struck again."""
        until = self._until.get(pad)
        if until is None:
            self._until[pad] = math.inf if latch else now + _FIRST_REPEAT_SECONDS
            self._send(pad)
        else:
            self._until[pad] = now if until == math.inf else now + _NEXT_REPEAT_SECONDS
            self.expire(now)

    def forget_released(self, held: Collection[Pad]) -> None:
        """A panic or a jump from elsewhere lets pads go, after which their keys must press them again."""
        for pad in self._heard.difference(held):
            del self._until[pad]
        self._heard = self._until.keys() & held

    def expire(self, now: float) -> None:
        """Let go of those whose keys have stopped repeating."""
        for pad in [pad for pad, until in self._until.items() if until <= now]:
            del self._until[pad]
            self._heard.discard(pad)
            self._send(pad._replace(velocity=0))
