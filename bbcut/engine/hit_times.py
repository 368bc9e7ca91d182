"""When each hit inside a cut is played, if the cut is sliced instead of read straight through."""

from collections.abc import Iterator, Sequence

from bbcut.core.events import Event
from bbcut.engine.sounds import Tape

# A hit this close to a cut's end is the next grid point's, played early: sounding its start would make a flam.
EARLY_BEATS = 0.12
_CROWDED_BEATS = 0.05  # the same, for a hit whose grid point is known

# Where the hit starts in the break, the beat on which it sounds, and whether it is left to the next cut.
LaterHit = tuple[float, float, bool]


def respaced_hits(event: Event, tape: Tape, beat: float, end_beat: float, beat_seconds: float) -> Iterator[LaterHit]:
    """Each hit where it falls at the new tempo. A beat is `beat_seconds` of the break."""
    early = 0 if event.leads_on else min(EARLY_BEATS, 0.4 * (end_beat - beat))
    for seconds in tape.hits_after(event.source_seconds):
        hit_beat = beat + (seconds - event.source_seconds) / beat_seconds
        yield seconds, hit_beat, hit_beat >= end_beat - early - 1e-9


def tightened_hits(
    event: Event, tape: Tape, beat: float, end_beat: float, beat_seconds: float, amount: float
) -> Iterator[LaterHit]:
    """The same, moved by `amount` of the way to its grid point, as swing and groove have bent the grid."""
    start, length = event.source_seconds, end_beat - beat
    misstate = 60 / (tape.bpm * beat_seconds)
    origin = tape.grid_beat(start) * misstate
    if event.tied:  # it starts wherever reading has got to, which is near a grid point but not on it
        origin = beat + round((origin - beat) * 4) / 4
    last_room = length - min(_CROWDED_BEATS, 0.4 * length)
    offset = 0.0
    for seconds in tape.hits_after(start):
        played = (seconds - start) / beat_seconds
        on_grid = _swung(tape.grid_beat(seconds) * misstate - origin, event.swing)
        offset = max(offset, played + amount * (on_grid - played))
        if not event.leads_on:
            yield seconds, beat + offset, max(offset, on_grid) >= last_room
        elif played >= length - 1e-9:  # tied cuts share out the hits by where they lie in the break
            yield seconds, beat + max(offset, length), True
        else:
            yield seconds, beat + offset, False


def _swung(offset: float, swing: Sequence[tuple[float, float]]) -> float:
    last_straight = last_heard = 0.0
    for straight, heard in swing:
        if last_straight <= offset < straight:
            return last_heard + (heard - last_heard) * (offset - last_straight) / (straight - last_straight)
        last_straight, last_heard = straight, heard
    return offset + last_heard - last_straight if offset > 0 else offset
