"""What the cut-aware effects do at each cut.

Nothing here has memory: a cut's treatment follows from the settings, its place in its block and
its block's luck. So a knob can change the settings at any moment, even for cuts already chosen.
"""

import math
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from bbcut.core.events import Event

Values = Mapping[str, Any]

MOST_DELAY_SECONDS = 4.0
_MASK = (1 << 64) - 1


def _dice(event: Event, purpose: str) -> float:
    """A number from 0 to 1 that is the same for a whole block, and unrelated for each purpose (SplitMix64)."""
    state = (event.luck + zlib.crc32(purpose.encode()) * 0x9E3779B97F4A7C15) & _MASK
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    state = (state ^ state >> 27) * 0x94D049BB133111EB & _MASK
    return (state ^ state >> 31) / (_MASK + 1)


def _applies(effect: str, event: Event, values: Values) -> bool:
    chance, when = values[f"{effect}.chance"], values[f"{effect}.when"]
    if chance <= 0 or (when == "rolls" and not event.roll) or (when == "repeats" and event.count < 2):
        return False
    return chance >= 1 or _dice(event, effect) < chance


def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _swept(start: float, semitones: float, event: Event, low: float, high: float) -> float:
    return _clamp(start * 2 ** _clamp(semitones * event.index / 12, -16, 16), low, high)


def shape(event: Event, values: Values) -> Event:
    """The event with the effects that act on its own voice applied."""
    gain = event.gain * values["gain.amount"]
    if event.roll and event.count > 1 and (depth := values["gain.roll"]):
        along = event.index / (event.count - 1)
        gain *= 1 - abs(depth) * 0.95 * (1 - (along if depth > 0 else 1 - along) ** 2)
    if values["gain.drop"] and event.beat % 1 and _dice(event, f"drop {event.index}") < values["gain.drop"]:
        gain = 0.0
    pan = event.pan + values["pan.position"]
    if values["pan.sweep"]:
        pan += math.copysign(values["pan.sweep"] * event.index, _dice(event, "pan") - 0.5)
    pitch = event.pitch + values["pitch.shift"]
    if values["pitch.sweep"] and _applies("pitch", event, values):
        pitch += values["pitch.sweep"] * event.index * (-1 if _dice(event, "flip") < values["pitch.flip"] else 1)
    duty = event.duty * values["duty.rolls" if event.roll else "duty.cuts"]
    reverse = event.reverse != _applies("reverse", event, values)
    tape_stop = values["tape_stop.length"] if _applies("tape_stop", event, values) else event.tape_stop
    stretch = values["stretch.factor"] if _applies("stretch", event, values) else event.stretch
    reads_on = not (pitch or reverse or tape_stop) and duty == stretch == 1 and gain > 0
    return event.but(
        gain=gain,
        pan=_clamp(pan, -1, 1),
        pitch=_clamp(pitch, -48, 48),
        duty=duty,
        reverse=reverse,
        tape_stop=tape_stop,
        stretch=stretch,
        tied=event.tied and reads_on,
        leads_on=event.leads_on and reads_on,
    )


def _crush(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    bits = _clamp(values["crush.bits"] + values["crush.step"] * event.index, 2, 16)
    return bits, _swept(values["crush.rate"], values["crush.sweep"], event, 0.01, 1)


def _ring(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    return (_swept(values["ring.frequency"], values["ring.sweep"], event, 1, 0.45 * rate),)


def _comb(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    feedback = values["comb.feedback"]
    hertz = _swept(values["comb.frequency"], values["comb.sweep"], event, 20, min(4000, rate / 4))
    return 1 / hertz, feedback, math.sqrt(1 - feedback**2)  # the last keeps the loudness as the feedback rises


def _filter(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    """Biquad coefficients (Bristow-Johnson's formulas). Any blend of two stable sets is stable, so they can glide."""
    # Below rate / 1500, single precision cannot hold the poles inside the unit circle.
    hertz = _swept(values["filter.cutoff"], values["filter.sweep"], event, max(30, rate / 1500), 0.46 * rate)
    q = _swept(values["filter.resonance"], 12 * math.log2(values["filter.narrow"]), event, 0.3, 16)
    angle = 2 * math.pi * hertz / rate
    cosine, alpha = math.cos(angle), math.sin(angle) / (2 * q)
    zeros = {
        "lowpass": ((1 - cosine) / 2, 1 - cosine, (1 - cosine) / 2),
        "highpass": ((1 + cosine) / 2, -1 - cosine, (1 + cosine) / 2),
        "bandpass": (alpha, 0, -alpha),
        "notch": (1, -2 * cosine, 1),
    }[values["filter.type"]]
    return tuple(value / (1 + alpha) for value in (*zeros, -2 * cosine, 1 - alpha))


def _delay(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    seconds = float(values["delay.time"]) * 60 / bpm
    while seconds > MOST_DELAY_SECONDS:
        seconds /= 2  # shorter, but still in time
    return seconds, values["delay.feedback"]


def _reverb(event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    return values["reverb.size"], values["reverb.damping"]


_CONTROLS: dict[str, Callable[[Event, Values, float, int], tuple[float, ...]]] = {
    "crush": _crush,
    "ring": _ring,
    "comb": _comb,
    "filter": _filter,
    "delay": _delay,
    "reverb": _reverb,
}


def controls(effect: str, event: Event, values: Values, bpm: float, rate: int) -> tuple[float, ...]:
    """A signal effect's control values during a cut, its mix first."""
    mix = values[f"{effect}.mix"] if _applies(effect, event, values) else 0.0
    return mix, *_CONTROLS[effect](event, values, bpm, rate)
