"""The effects that change how a cut is read."""

import math

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import Values, VoiceEffect, applies, chance, dice, sweep, when


def _gain(cut: Event, values: Values) -> None:
    cut.gain *= values["gain.amount"]
    if cut.roll and cut.count > 1 and (depth := values["gain.roll"]):
        along = cut.index / (cut.count - 1)
        towards_loud_end = along if depth > 0 else 1 - along
        cut.gain *= 1 - abs(depth) * 0.95 * (1 - towards_loud_end**2)
    if values["gain.drop"] and cut.beat % 1 and dice(cut, f"drop {cut.index}") < values["gain.drop"]:
        cut.gain = 0.0


GAIN = VoiceEffect(
    "gain",
    (
        Parameter("gain.amount", 1.0, 0, 2, help="multiplies each cut's gain"),
        Parameter("gain.roll", 0.0, -1, 1, help="above 0 a roll swells, below 0 it dies away"),
        Parameter("gain.drop", 0.0, 0, 1, help="chance that a cut off the beat is silent"),
    ),
    _gain,
)


def _pan(cut: Event, values: Values) -> None:
    cut.pan += values["pan.position"]
    if values["pan.sweep"]:
        cut.pan += math.copysign(values["pan.sweep"] * cut.index, dice(cut, "pan") - 0.5)


PAN = VoiceEffect(
    "pan",
    (
        Parameter("pan.position", 0.0, -1, 1, help="from left to right"),
        Parameter("pan.sweep", 0.0, 0, 1, help="step towards a side, chosen for each block, at each further cut"),
    ),
    _pan,
)


def _pitch(cut: Event, values: Values) -> None:
    cut.pitch += values["pitch.shift"]
    if values["pitch.sweep"] and applies("pitch", cut, values):
        direction = -1 if dice(cut, "flip") < values["pitch.flip"] else 1
        cut.pitch += values["pitch.sweep"] * cut.index * direction


PITCH = VoiceEffect(
    "pitch",
    (
        Parameter("pitch.shift", 0.0, -24, 24, unit="semitones", help="transposes every cut by resampling"),
        sweep("pitch", "pitch"),
        Parameter("pitch.flip", 0.0, 0, 1, help="chance that a block sweeps the other way"),
        chance("pitch", 1.0),
        when("pitch"),
    ),
    _pitch,
)


def _duty(cut: Event, values: Values) -> None:
    cut.duty *= values["duty.rolls" if cut.roll else "duty.cuts"]


DUTY = VoiceEffect(
    "duty",
    (
        Parameter("duty.cuts", 1.0, 0.05, 4, logarithmic=True, help="sounding share of a cut; above 1 they overlap"),
        Parameter("duty.rolls", 1.0, 0.05, 4, logarithmic=True, help="the same for the cuts of a roll"),
    ),
    _duty,
)


def _reverse(cut: Event, values: Values) -> None:
    cut.reverse = cut.reverse != applies("reverse", cut, values)


REVERSE = VoiceEffect("reverse", (chance("reverse", 0.0), when("reverse")), _reverse)


def _tape_stop(cut: Event, values: Values) -> None:
    if applies("tape_stop", cut, values):
        cut.tape_stop = values["tape_stop.length"]


TAPE_STOP = VoiceEffect(
    "tape_stop",
    (
        chance("tape_stop", 0.0),
        Parameter("tape_stop.length", 0.7, 0.05, 2, help="share of the block that the tape takes to stop"),
        when("tape_stop"),
    ),
    _tape_stop,
)


def _stretch(cut: Event, values: Values) -> None:
    if applies("stretch", cut, values):
        cut.stretch = values["stretch.factor"]


STRETCH = VoiceEffect(
    "stretch",
    (
        chance("stretch", 0.0),
        Parameter("stretch.factor", 2.0, 1, 16, logarithmic=True, help="how many times slower the source moves"),
        Parameter("stretch.grain", 30.0, 8, 200, unit="ms", logarithmic=True, help="cycle length; short is metallic"),
        when("stretch"),
    ),
    _stretch,
)
