"""The computer's keyboard as a set of pads."""

from collections.abc import Callable
from fractions import Fraction

from bbcut.core.actions import Pad

HELD_KEYS = {
    "h": Pad("roll", Fraction(1, 2)),
    "j": Pad("roll", Fraction(1, 4)),
    "k": Pad("roll", Fraction(1, 6)),
    "l": Pad("roll", Fraction(1, 8)),
    "u": Pad("reverse"),
    "i": Pad("tape_stop"),
    "o": Pad("fill"),
    "f": Pad("freeze"),
}
TAPPED_KEYS = {
    " ": Pad("play"),
    "a": Pad("slice", "kick"),
    "s": Pad("slice", "snare"),
    "d": Pad("slice", "hat"),
    "r": Pad("reseed"),
    "t": Pad("tap"),
    "p": Pad("preset", 1),
    "P": Pad("preset", -1),
    "g": Pad("break", 1),
    "G": Pad("break", -1),
    **{str(number): Pad("mute", number) for number in range(1, 9)},
}
SLICE_KEYS = "zxcvbnm,"  # the hits nearest to each eighth of the break

HELP = """\
 space    play or stop                  up down     choose a parameter
 a s d    kick, snare, hat              left right  turn it (shift: faster)
 z to ,   eight slices of the break     enter       type KEY=VALUE
 h j k l  roll: 1/2 1/4 1/6 1/8 beat    tab         next layer
 u i o    reverse, tape stop, fill      1 to 8      mute a layer
          (hold; with shift they latch) p P         next, previous preset
 f        freeze the last phrase        g G         next, previous break
 r        reseed                        ctrl+o      open a break
 t        tap the tempo                 ctrl+s      save as a preset
 - +      tempo down, up                ctrl+l      MIDI learn
 [ ]      heard at double, at half      w           changes: beat, bar, phrase
 ?        close this                    q q         quit"""

_FIRST_REPEAT_SECONDS = 0.55  # how long a keyboard usually waits before it repeats a key
_NEXT_REPEAT_SECONDS = 0.12


class HeldKeys:
    """A terminal does not say when a key is let go, so a key counts as held for as long as it repeats."""

    def __init__(self, send: Callable[[Pad], None]) -> None:
        self._send = send
        self._until: dict[Pad, float] = {}

    def strike(self, pad: Pad, now: float, *, latch: bool) -> None:
        until = self._until.get(pad)
        if until is None:
            self._until[pad] = float("inf") if latch else now + _FIRST_REPEAT_SECONDS
            self._send(pad)
        else:
            self._until[pad] = now if until == float("inf") else now + _NEXT_REPEAT_SECONDS
            self.expire(now)

    def expire(self, now: float) -> None:
        for pad in [pad for pad, until in self._until.items() if until <= now]:
            del self._until[pad]
            self._send(pad._replace(velocity=0))
