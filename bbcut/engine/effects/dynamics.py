"""The effects of a drum bus: transient shaper, compressor and saturation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import (
    ANTI_DENORMAL,
    DC_BLOCK_HZ,
    Controls,
    SignalEffect,
    Values,
)
from bbcut.engine.tables import Samples

if TYPE_CHECKING:
    from bbcut.engine.circuit import Circuit, Side
    from bbcut.engine.pyo_nodes import Node

_FLOOR = 1e-5  # of the envelopes, 100 dB down
_AT_ONCE = 1e-6  # a follower's time, in seconds
_NEPERS_PER_DB = math.log(10) / 20
_KNEE_NEPERS = 6 * _NEPERS_PER_DB
_MOST_SHAPING = 4.0  # as a gain: 12 dB
_KEPT_AMPLITUDE = 0.25  # saturation leaves a sample of this size as it is


def _follower_time(seconds: float) -> float:
    """What pyo's Follower2 must be given to have this time constant."""
    return 2 * math.pi * seconds


def _peak_envelope(circuit: Circuit, fall_time: Node | float) -> Node:
    """Of both sides together, so that a change in gain never moves the image."""

    def louder(left: Samples, right: Samples, out: Samples) -> None:
        np.maximum(np.abs(left), np.abs(right), out=out)
        out += _FLOOR

    peaks = circuit.both.formula(louder, *(side.dry for side in circuit.sides))
    return circuit.both.node("Follower2", peaks, _AT_ONCE, fall_time)


def _add_without_offset(side: Side, sound: Node, gain: Node) -> None:
    """A drum's two half-waves differ, so treating its peaks differently from the rest leaves a direct current."""
    side.add(side.node("Atone", side.node("Sig", sound, mul=gain, add=ANTI_DENORMAL), DC_BLOCK_HZ))


def _apply_gain(circuit: Circuit, nepers: Node, mix: Node) -> None:
    def change_in_gain(nepers: Samples, mix: Samples, out: Samples) -> None:
        np.exp(nepers, out=out)
        out -= 1
        out *= mix

    change = circuit.both.formula(change_in_gain, nepers, mix)
    for side in circuit.sides:
        _add_without_offset(side, side.dry, change)


def _transient_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    return values["transient.attack"], values["transient.sustain"]


def _shaping(now: Samples, rising: Samples, falling: Samples, attack: Samples, sustain: Samples, out: Samples) -> None:
    """In an attack the envelope is above one that rises late, and in a tail it is below one that falls late."""
    np.multiply(np.log(np.minimum(now / rising, _MOST_SHAPING)), attack, out=out)
    out += np.log(np.minimum(falling / now, _MOST_SHAPING)) * sustain


def _build_transient(circuit: Circuit, mix: Node, attack: Node, sustain: Node) -> None:
    both = circuit.both
    now = _peak_envelope(circuit, _follower_time(0.04))
    rising = both.node("Follower2", now, _follower_time(0.015), _AT_ONCE)
    falling = both.node("Follower2", now, _AT_ONCE, _follower_time(0.25))
    _apply_gain(circuit, both.formula(_shaping, now, rising, falling, attack, sustain), mix)


TRANSIENT = SignalEffect(
    "transient",
    1.0,
    (
        Parameter("transient.attack", 0.5, -1, 1, help="softens or sharpens each hit, by up to 12 dB"),
        Parameter("transient.sustain", 0.0, -1, 1, help="dries or lifts what follows each hit, by up to 12 dB"),
    ),
    _transient_controls,
    _build_transient,
    lambda controls: 2.0,  # its envelopes go on listening, ready for the next cut
)


def _compress_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    return (
        values["compress.threshold"] * _NEPERS_PER_DB - _KNEE_NEPERS / 2,
        1 / values["compress.ratio"] - 1,
        1 / _follower_time(values["compress.attack"] / 1000),
        _follower_time(values["compress.release"] / 1000),
        values["compress.makeup"] * _NEPERS_PER_DB,
    )


def _reduction(envelope: Samples, knee_start: Samples, slope: Samples, out: Samples) -> None:
    """The gain in nepers that a steady level would get. The knee is a parabola."""
    over = np.log(envelope)
    over -= knee_start
    np.maximum(over, _FLOOR, out=over)
    in_knee = np.minimum(over, _KNEE_NEPERS)
    over += in_knee * (in_knee / (2 * _KNEE_NEPERS) - 1)
    np.multiply(over, slope, out=out)
    out -= ANTI_DENORMAL


def _build_compress(circuit: Circuit, mix: Node, *controls: Node) -> None:
    """pyo's Compress reads its settings once a block, and has no link between the sides."""
    knee_start, slope, attack_hertz, release_time, makeup = controls
    wanted = circuit.both.formula(_reduction, _peak_envelope(circuit, release_time), knee_start, slope)
    _apply_gain(circuit, circuit.both.node("Tone", wanted, attack_hertz, add=makeup), mix)


COMPRESS = SignalEffect(
    "compress",
    1.0,
    (
        Parameter("compress.threshold", -20.0, -60, 0, unit="dB", help="the peak level above which it turns down"),
        Parameter("compress.ratio", 4.0, 1, 20, logarithmic=True, help="decibels in, over that, for each one out"),
        Parameter("compress.attack", 10.0, 0.1, 100, unit="ms", logarithmic=True, help="longer lets more of a hit by"),
        Parameter("compress.release", 100.0, 10, 1000, unit="ms", logarithmic=True, help="shorter lifts the room"),
        Parameter("compress.makeup", 6.0, 0, 24, unit="dB", help="gain after it, before the blend"),
    ),
    _compress_controls,
    _build_compress,
    lambda controls: 2.0,
)


class _Saturator:
    """What x / sqrt(1 + x * x) adds to one channel.

    The curve is averaged along the line from each sample to the next, which lessens aliasing (Parker, Zavalishin
    and Le Bivic's antiderivative method). The highs that this dulls are put back wherever the curve is straight.
    """

    def __init__(self) -> None:
        self._last = np.zeros(1, np.float32)

    def __call__(self, dry: Samples, drive: Samples, level: Samples, out: Samples) -> None:
        driven = np.concatenate((self._last, dry * drive))
        self._last = driven[-1:]
        roots = np.sqrt(1 + driven * driven)
        gain = 2 / (roots[1:] + roots[:-1])
        np.subtract(driven[1:], driven[:-1], out=out)
        out *= gain * gain
        out += driven[1:] + driven[:-1]
        out *= gain * level
        out -= dry


def _saturate_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    drive = 10 ** (values["saturate.drive"] / 20)
    return drive, math.hypot(1, drive * _KEPT_AMPLITUDE) / drive / 2


def _build_saturate(circuit: Circuit, mix: Node, drive: Node, level: Node) -> None:
    for side in circuit.sides:
        _add_without_offset(side, side.formula(_Saturator(), side.dry, drive, level), mix)


SATURATE = SignalEffect(
    "saturate",
    1.0,
    (Parameter("saturate.drive", 12.0, 0, 36, unit="dB", help="how hard the peaks are rounded off"),),
    _saturate_controls,
    _build_saturate,
    lambda controls: 1.0,
)
