"""How an event is played: which runs of which table, at what speed."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from bbcut.core.events import Event
from bbcut.engine.clock import Clock
from bbcut.engine.ramps import fade_frames
from bbcut.engine.sounds import LayerSound, Tape
from bbcut.engine.tables import TAPS
from bbcut.engine.voices import Grain

# A hit this close to a cut's end is the next grid point's, played early: sounding its start would make a flam.
_EARLY_BEATS = 0.12


def grains_for(event: Event, sound: LayerSound, values: Mapping[str, Any], clock: Clock) -> Iterator[Grain]:
    """The grains of an event whose effects have been applied, in order."""
    if event.gain <= 0 or event.duty <= 0:
        return iter(())
    if event.drum:
        return _drum_hit(event, sound, clock)
    return _cut(event, sound.tape, values, clock)


def _plain_grain(event: Event, grain: Grain, gain: float, clock: Clock) -> Grain:
    gain *= event.gain
    grain.left = gain * math.cos(max(event.pan, 0) * math.pi / 2)
    grain.right = gain * math.cos(min(event.pan, 0) * math.pi / 2)
    grain.drive, grain.damping = event.drive, event.damping
    if event.tape_stop:
        # The whole block slows as one tape, so each cut starts at the speed that the last one reached.
        cuts = event.tape_stop * event.count
        grain.speed = max(1 - event.index / cuts, 0)
        grain.braking = 1 / max(cuts * float(event.length) * clock.frames_per_beat, 1)
        grain.follows_tempo = False
    return grain


def _drum_hit(event: Event, sound: LayerSound, clock: Clock) -> Iterator[Grain]:
    takes = sound.kit.get(event.drum or "")
    if not takes:
        return
    table = takes[event.take % len(takes)]
    beat, step, frames = float(event.beat), 2 ** (event.pitch / 12), table.frames - TAPS
    end_beat = beat + float(event.length) * event.duty if event.duty < 1 else math.inf
    grain = _plain_grain(event, Grain(beat, end_beat, table, 0, step, available=frames, fades_in=False), 1, clock)
    if event.reverse:  # swell into the next step, not past it
        frames = min(frames, int(float(event.length) * clock.frames_per_beat * step))
        grain.position = grain.available = frames
        grain.step, grain.fades_in = -step, True
    yield grain


def _cut(event: Event, tape: Tape, values: Mapping[str, Any], clock: Clock) -> Iterator[Grain]:
    beat_seconds = 60 / (tape.bpm * values["misstate"])  # of the source
    repitch = values["mode"] == "repitch"
    speed = 2 ** (event.pitch / 12) * (clock.bpm * beat_seconds / 60 if repitch else 1)
    table, step = tape.table_for(speed)
    table_rate = table.frames / tape.seconds
    beat, beats, start = float(event.beat), float(event.length) * event.duty, event.source_seconds
    grain = Grain(beat, beat + beats, table, start * table_rate, step, follows_tempo=repitch)
    _plain_grain(event, grain, tape.gain, clock)
    if event.stretch > 1:
        yield from _stretched(grain, event.stretch, values["stretch.grain"] / 1000 * clock.rate, clock)
    elif not (repitch or event.reverse or event.tape_stop):
        yield from _respaced(grain, event, tape, beat_seconds)
    else:
        seconds = beats * clock.frames_per_beat * step / table_rate
        early = min(_EARLY_BEATS * beat_seconds, 0.4 * seconds)
        next_hit = next(tape.hits_after(start + seconds - early), math.inf)
        if event.reverse:
            # Start a fade short of the end, so that the fade-in does not reach the next attack.
            grain.position = min(start + seconds, next_hit) * table_rate - fade_frames(clock.rate) * step
            grain.step = -step
        elif next_hit < start + seconds and not (event.leads_on or event.tape_stop):
            grain.available, grain.fills = (next_hit - start) * table_rate, True
        yield grain


def _respaced(cut: Grain, event: Event, tape: Tape, beat_seconds: float) -> Iterator[Grain]:
    """Each hit at its own pitch, started where it falls at the new tempo."""
    table_rate = cut.table.frames / tape.seconds
    early = 0 if event.leads_on else min(_EARLY_BEATS, 0.4 * (cut.end_beat - cut.beat))
    start, beat = event.source_seconds, cut.beat
    for next_hit in tape.hits_after(start):
        next_beat = cut.beat + (next_hit - event.source_seconds) / beat_seconds
        is_last = next_beat >= cut.end_beat - early - 1e-9
        yield cut.but(
            beat=beat,
            # Before a tied cut the last hit runs on to its natural end, and that cut joins in at the next hit.
            end_beat=cut.end_beat if is_last and not event.leads_on else next_beat,
            position=start * table_rate,
            available=(next_hit - start) * table_rate,
            fills=True,
            stands_in=event.tied and beat == cut.beat,
        )
        if is_last:
            return
        start, beat = next_hit, next_beat
    yield cut


def _stretched(cut: Grain, factor: float, grain_frames: float, clock: Clock) -> Iterator[Grain]:
    """The old samplers' time-stretch: short cycles that each fall back a little, with their metallic buzz."""
    grain_beats = grain_frames / clock.frames_per_beat
    advance = grain_frames * cut.step / factor
    count = math.ceil((cut.end_beat - cut.beat) / grain_beats)
    for index in range(count):
        yield cut.but(
            beat=cut.beat + index * grain_beats,
            end_beat=min(cut.beat + (index + 1) * grain_beats, cut.end_beat),
            position=cut.position + index * advance,
            speed=max(cut.speed - index * grain_frames * cut.braking, 0),
        )
