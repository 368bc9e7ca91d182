"""How an event is played: which runs of which table, at what speed."""

import math
from collections.abc import Iterator

from bbcut.core.events import DRUMS, Event
from bbcut.engine.clock import Clock
from bbcut.engine.drum_hits import drum_table
from bbcut.engine.hit_times import EARLY_BEATS, LaterHit, respaced_hits, tightened_hits
from bbcut.engine.ramps import fade_frames
from bbcut.engine.sounds import LayerSound, Tape, Values, repitch_speed, sampler_in
from bbcut.engine.tables import TAPS
from bbcut.engine.voices import Grain

_DRUM_KEYS = {drum: tuple(f"{drum}_{key}" for key in ("tune", "decay", "level", "pan")) for drum in DRUMS}


def grains_for(event: Event, sound: LayerSound, values: Values, clock: Clock) -> Iterator[Grain]:
    """The grains of an event whose effects have been applied, in order."""
    if event.gain <= 0 or event.duty <= 0:
        return iter(())
    gain = 10 ** (values["match_gain"] / 20) if values["match"] else 1.0
    if event.drum:
        return _drum_hit(event, event.drum, sound, values, gain, clock)
    return _cut(event, sound, values, gain, clock)


def _colour(grain: Grain, event: Event, gain: float, pan: float, clock: Clock) -> None:
    grain.left = grain.right = gain * event.gain
    if pan > 0:
        grain.left *= math.cos(min(pan, 1) * math.pi / 2)
    elif pan < 0:
        grain.right *= math.cos(max(pan, -1) * math.pi / 2)
    grain.drive, grain.damping = event.drive, event.damping
    if event.tape_stop:
        # The whole block slows as one tape, so each cut starts at the speed that the last one reached.
        cuts = event.tape_stop * event.count
        grain.speed = max(1 - event.index / cuts, 0)
        grain.braking = 1 / max(cuts * float(event.length) * clock.frames_per_beat, 1)
        grain.follows_tempo = False


def _drum_hit(event: Event, drum: str, sound: LayerSound, values: Values, gain: float, clock: Clock) -> Iterator[Grain]:
    takes = sound.kit.get(drum)
    tune, decay, level, pan = map(values.__getitem__, _DRUM_KEYS[drum])
    if not takes or level <= -60:
        return
    table, step, damping = takes[event.take % len(takes)], 2 ** (event.pitch / 12), event.damping
    if not sound.is_version_1:
        table = drum_table(table, clock.rate, event.pitch + tune, damping, decay, sampler_in(values))
        step, damping = 1.0, 0.0
    beat, frames = float(event.beat), table.frames - TAPS
    end_beat = beat + float(event.length) * event.duty if event.duty < 1 else math.inf
    grain = Grain(beat, end_beat, table, 0, step, available=frames, fades_in=False)
    _colour(grain, event, gain * 10 ** (level / 20), event.pan + pan, clock)
    grain.damping = damping
    grain.chokes = drum == "hat" and values["hat_choke"]
    if event.reverse:  # swell into the next step, not past it
        frames = min(frames, int(float(event.length) * clock.frames_per_beat * step))
        grain.position = grain.available = frames
        grain.step, grain.fades_in = -step, True
    yield grain


def _cut(event: Event, sound: LayerSound, values: Values, gain: float, clock: Clock) -> Iterator[Grain]:
    tape = sound.tape.through(sampler_in(values))
    beat_seconds = 60 / (tape.bpm * values["misstate"])  # of the source
    wanted = clock.bpm * beat_seconds / 60
    speed = repitch_speed(wanted, values)
    keeps_time = values["mode"] == "repitch" and speed == wanted
    table, step = tape.table_for(2 ** (event.pitch / 12) * speed)
    table_rate = table.frames / tape.seconds
    beat, beats, start = float(event.beat), float(event.length) * event.duty, event.source_seconds
    grain = Grain(beat, beat + beats, table, start * table_rate, step, follows_tempo=keeps_time)
    _colour(grain, event, tape.gain * gain, event.pan, clock)
    can_slice = not (event.reverse or event.tape_stop)
    if event.stretch > 1:
        yield from _stretched(grain, event.stretch, values["stretch.grain"] / 1000 * clock.rate, clock)
    elif can_slice and values["tighten"]:
        grain.takes_over = True
        hits = tightened_hits(event, tape, beat, grain.end_beat, beat_seconds, values["tighten"])
        yield from _sliced(grain, event, tape, hits, values["gaps"], values["tighten"], clock)
    elif can_slice and not keeps_time:
        hits = respaced_hits(event, tape, beat, grain.end_beat, beat_seconds)
        yield from _sliced(grain, event, tape, hits, "mirror" if sound.is_version_1 else values["gaps"], 0, clock)
    else:
        seconds = beats * clock.frames_per_beat * step / table_rate
        early = min(EARLY_BEATS * beat_seconds, 0.4 * seconds)
        next_hit = next(tape.hits_after(start + seconds - early), math.inf)
        if event.reverse:
            # Start a fade short of the end, so that the fade-in does not reach the next attack.
            grain.position = min(start + seconds, next_hit) * table_rate - fade_frames(clock.rate) * step
            grain.step = -step
        elif next_hit < start + seconds and not (event.leads_on or event.tape_stop):
            grain.available, grain.fills = (next_hit - start) * table_rate, True
        yield grain


def _sliced(
    cut: Grain, event: Event, tape: Tape, hits: Iterator[LaterHit], gaps: str, tighten: float, clock: Clock
) -> Iterator[Grain]:
    """A grain for each hit, which lasts until the next is due. Tightening skips into a hit that opens softly."""
    table_rate = cut.table.frames / tape.seconds
    start, beat = event.source_seconds, cut.beat
    for next_hit, next_beat, is_last in hits:
        # Before a tied cut the last hit runs on to its natural end, and that cut joins in at the next hit.
        end_beat = cut.end_beat if is_last and not event.leads_on else next_beat
        grain = cut if is_last else cut.but()
        grain.stands_in = event.tied and start == event.source_seconds
        if tighten:
            start += tighten * tape.flam_seconds(start)
        grain.beat, grain.end_beat, grain.position = beat, end_beat, start * table_rate
        grain.available, grain.fills = (next_hit - start) * table_rate, gaps != "silence"
        gap_frames = (end_beat - beat) * clock.frames_per_beat - grain.available / grain.step
        may_run_on = is_last and event.leads_on and event.swing  # how far is for the next cut's swing to say
        if gaps == "decay" and (gap_frames > fade_frames(clock.rate) or may_run_on):
            _ring_out(grain, tape, next_hit)
        yield grain
        if is_last:
            return
        start, beat = next_hit, next_beat
    yield cut


def _ring_out(grain: Grain, tape: Tape, next_hit: float) -> None:
    """Have a grain read a copy of its hit that has a tail."""
    if hit := tape.rung_out(grain.table, next_hit):
        grain.table, grain.ringing = hit.table, hit
        grain.position = hit.hit_end - grain.available
        grain.available, grain.fills = grain.table.frames - TAPS - grain.position, False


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
