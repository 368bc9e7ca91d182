"""The table of effects.

A cut's treatment follows from the settings, its place in its block and its block's luck, with no memory.
So a knob can change the settings at any moment, even for cuts already chosen.
"""

from bbcut.core.events import Event
from bbcut.engine.effects.records import Values, applies, clamp
from bbcut.engine.effects.signal import COMB, CRUSH, DELAY, FILTER, REVERB, RING
from bbcut.engine.effects.voice import DUTY, GAIN, PAN, PITCH, REVERSE, STRETCH, TAPE_STOP

__all__ = ["SIGNAL_EFFECTS", "VOICE_EFFECTS", "applies", "shape"]

VOICE_EFFECTS = (GAIN, PAN, PITCH, DUTY, REVERSE, TAPE_STOP, STRETCH)
# In the order that sound passes through them.
SIGNAL_EFFECTS = {effect.name: effect for effect in (CRUSH, RING, COMB, FILTER, DELAY, REVERB)}


def shape(event: Event, values: Values) -> Event:
    """The event with the effects that act on its own voice applied."""
    cut = event.but()
    for effect in VOICE_EFFECTS:
        effect.act(cut, values)
    cut.pan, cut.pitch = clamp(cut.pan, -1, 1), clamp(cut.pitch, -48, 48)
    if cut.pitch or cut.reverse or cut.tape_stop or cut.duty != 1 or cut.stretch != 1 or cut.gain <= 0:
        cut.tied = cut.leads_on = False
    return cut
