"""The table of effects.

A cut's treatment follows from the settings, its place in its block and its block's luck, with no memory.
So a knob can change the settings at any moment, even for cuts already chosen.
"""

from collections.abc import Iterable

from bbcut.core.events import Event
from bbcut.engine.effects.dynamics import COMPRESS, SATURATE, TRANSIENT
from bbcut.engine.effects.records import SignalEffect, Values, VoiceEffect, applies, clamp
from bbcut.engine.effects.space import DELAY, PINGPONG, REVERB, ROOM
from bbcut.engine.effects.tone import COMB, CRUSH, FILTER, RING
from bbcut.engine.effects.voice import DUTY, GAIN, PAN, PITCH, REVERSE, STRETCH, TAPE_STOP

__all__ = ["EFFECTS", "SIGNAL_EFFECTS", "VOICE_EFFECTS", "applies", "is_baked", "shape"]

VOICE_EFFECTS = (GAIN, PAN, PITCH, DUTY, REVERSE, TAPE_STOP, STRETCH)
# In the order that sound passes through them.
SIGNAL_EFFECTS = {
    effect.name: effect
    for effect in (TRANSIENT, COMPRESS, SATURATE, CRUSH, RING, COMB, FILTER, DELAY, PINGPONG, REVERB, ROOM)
}
EFFECTS: tuple[VoiceEffect | SignalEffect, ...] = (*VOICE_EFFECTS, *SIGNAL_EFFECTS.values())


def is_baked(key: str) -> bool:
    """Whether `shape` does all of this key's work, so that a shaped event no longer needs it."""
    return key != "stretch.grain" and any(key.startswith(f"{effect.name}.") for effect in VOICE_EFFECTS)


def shape(event: Event, values: Values, effects: Iterable[VoiceEffect] = VOICE_EFFECTS) -> Event:
    """The event with the effects that act on its own voice applied."""
    cut = event.but()
    for effect in effects:
        effect.act(cut, values)
    cut.pan, cut.pitch = clamp(cut.pan, -1, 1), clamp(cut.pitch, -48, 48)
    if cut.pitch or cut.reverse or cut.tape_stop or cut.duty != 1 or cut.stretch != 1 or cut.gain <= 0:
        cut.tied = cut.leads_on = False
    return cut
