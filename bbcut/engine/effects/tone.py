"""The effects that colour the sound: crusher, ring modulator, comb and filter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bbcut.core.events import Event
from bbcut.core.limits import MIN_OUTPUT_RATE_HZ
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import (
    ANTI_DENORMAL,
    DC_BLOCK_HZ,
    Controls,
    SignalEffect,
    Values,
    clamp,
    ring_out_seconds,
    sweep,
    swept,
)
from bbcut.engine.tables import Samples

if TYPE_CHECKING:
    from bbcut.engine.circuit import Circuit
    from bbcut.engine.pyo_nodes import Node


class _Crusher:
    """What sampling one channel again adds to it, with fewer bits and at any lower rate.

    pyo's Degrade divides the rate by whole numbers only, and rounds towards a direct current.
    """

    _CYCLE_BITS = 24
    _CYCLE = 1 << _CYCLE_BITS  # the slower clock's phase is a whole number, so that it never drifts

    def __init__(self) -> None:
        self._phase = 0
        self._held = np.zeros(1, np.float32)

    def __call__(self, dry: Samples, steps: Samples, rate: Samples, out: Samples) -> None:
        phases = np.cumsum((rate * self._CYCLE).astype(np.int64))
        phases += self._phase
        ticks = phases >> self._CYCLE_BITS  # how many samples the slower clock has taken
        is_taken = np.empty(len(dry), bool)
        is_taken[0] = ticks[0]
        np.not_equal(ticks[1:], ticks[:-1], out=is_taken[1:])
        rounded = np.rint(dry * steps) / steps
        taken = np.concatenate((self._held, rounded.compress(is_taken)))
        taken.take(ticks, out=out, mode="clip")
        out -= dry
        out += ANTI_DENORMAL
        self._phase, self._held = int(phases[-1]) % self._CYCLE, taken[-1:]


def _crush_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    bits = clamp(values["crush.bits"] + values["crush.step"] * cut.index, 2, 16)
    return 2 ** (bits - 1), swept(values["crush.rate"], values["crush.sweep"], cut, 0.01, 1)


def _build_crush(circuit: Circuit, mix: Node, steps: Node, rate: Node) -> None:
    for side in circuit.sides:
        change = side.formula(_Crusher(), side.dry, steps, rate)
        # Few bits round a lopsided drum lopsidedly, and a low rate can fold a note down to 0 Hz.
        side.add(side.node("Sig", side.node("Atone", change, DC_BLOCK_HZ), mul=mix))


CRUSH = SignalEffect(
    "crush",
    1.0,
    (
        Parameter("crush.bits", 8.0, 2, 16, help="bit depth"),
        Parameter("crush.rate", 0.5, 0.01, 1, logarithmic=True, help="share of the sample rate that is kept"),
        Parameter("crush.step", 0.0, -4, 4, unit="bits", help="change in depth at each further cut"),
        sweep("crush", "rate"),
    ),
    _crush_controls,
    _build_crush,
)


def _ring_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    return (swept(values["ring.frequency"], values["ring.sweep"], cut, 1, 0.45 * rate),)


def _build_ring(circuit: Circuit, mix: Node, hertz: Node) -> None:
    change = circuit.both.node("Sig", circuit.both.node("Sine", hertz, add=-1), mul=mix)
    for side in circuit.sides:
        side.add(side.node("Sig", side.dry, mul=change))


RING = SignalEffect(
    "ring",
    0.6,
    (
        Parameter("ring.frequency", 261.6, 10, 8000, unit="Hz", logarithmic=True, help="of the modulating sine"),
        sweep("ring", "frequency"),
    ),
    _ring_controls,
    _build_ring,
)


def _comb_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    feedback = values["comb.feedback"]
    hertz = swept(values["comb.frequency"], values["comb.sweep"], cut, 20, min(4000, rate / 4))
    return 1 / hertz, feedback, math.sqrt(1 - feedback**2)  # the last keeps the loudness as the feedback rises


def _build_comb(circuit: Circuit, mix: Node, seconds: Node, feedback: Node, level: Node) -> None:
    for side in circuit.sides:
        sent = side.node("Sig", side.dry, mul=mix, add=ANTI_DENORMAL)
        # Scaled on the way in: on the way out, a drop in feedback would turn up all that it holds.
        # A comb also rings at 0 Hz, which would multiply any offset in the break.
        fed = side.node("Atone", sent, DC_BLOCK_HZ, mul=level, add=ANTI_DENORMAL)
        side.add(side.node("Sig", sent, mul=-0.4, add=side.node("Delay", fed, seconds, feedback, 0.06)))


COMB = SignalEffect(
    "comb",
    0.6,
    (
        Parameter("comb.frequency", 100.0, 20, 4000, unit="Hz", logarithmic=True, help="the note it rings at"),
        Parameter("comb.feedback", 0.7, 0, 0.98, help="how long it rings"),
        sweep("comb", "frequency"),
    ),
    _comb_controls,
    _build_comb,
    lambda controls: 0.06 + ring_out_seconds(controls[1], controls[2]),
)


# How much low-pass, band-pass and high-pass each type of filter has.
_FILTER_TYPES = {"lowpass": (1, 0, 0), "highpass": (0, 0, 1), "bandpass": (0, 1, 0), "notch": (1, 0, 1)}


def _filter_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    # Below rate / 1500, single precision cannot hold the poles inside the unit circle.
    hertz = swept(values["filter.cutoff"], values["filter.sweep"], cut, max(30, rate / 1500), 0.46 * rate)
    q = swept(values["filter.resonance"], 12 * math.log2(values["filter.narrow"]), cut, 0.3, 16)
    return math.log(2 * math.pi * hertz / rate), 1 / q, *_FILTER_TYPES[values["filter.type"]]


def _filter_coefficients(controls: Samples) -> Samples:
    """The mix and a biquad's coefficients (Bristow-Johnson's formulas), as the cutoff glides by octaves."""
    mix, log_angle, width, low, band, high = controls.astype(float)
    angle = np.exp(log_angle)
    cosine, alpha = np.cos(angle), np.sin(angle) * width / 2
    stiffness = (1 - cosine) / (1 + alpha)
    low, band, high = low * (1 - cosine) / 2, band * alpha, high * (1 + cosine) / 2
    is_open = np.minimum(1000 * mix, 1)  # its input shuts with the mix, so that it has nothing left when it next wakes
    rows = np.array((-mix, is_open, low + band + high, 2 * (low - high), low - band + high, -2 * cosine, 1 - alpha))
    rows[2:] /= 1 + alpha
    # A biquad keeps its speed as its cutoff falls, and that speed then carries it hundreds of times too far.
    # So slow it as an analogue filter slows, by moving weight from its older samples (b2, a2) to its newer.
    moved = rows[4::2, 1:-1] * (1 - np.sqrt(np.minimum(stiffness[1:-1] / stiffness[:-2], 1)))
    rows[3::2, 1:-1] += moved
    rows[4::2, 1:-1] -= moved
    return rows.astype(np.float32)


def _filter_tail_seconds(controls: Controls) -> float:
    angle, width = math.exp(controls[1]), controls[2]
    return ring_out_seconds(1 / MIN_OUTPUT_RATE_HZ, math.exp(-math.sin(angle) * min(width / 2, 1 / width) / 2))


def _build_filter(circuit: Circuit, negated_mix: Node, is_open: Node, *coefficients: Node) -> None:
    b0, b1, b2, a1, a2 = coefficients
    a0 = circuit.constant(1)
    for side in circuit.sides:
        fed = side.node("Sig", side.dry, mul=is_open, add=ANTI_DENORMAL)
        negated_change = side.node("Biquada", fed, b0, b1, b2, a0, a1, a2, mul=-1, add=side.dry)
        side.add(side.node("Sig", negated_change, mul=negated_mix))


FILTER = SignalEffect(
    "filter",
    1.0,
    (
        Parameter("filter.cutoff", 20000.0, 30, 20000, unit="Hz", logarithmic=True, help="corner or centre"),
        Parameter("filter.resonance", 0.707, 0.3, 16, logarithmic=True, help="Q: higher is narrower and rings"),
        Parameter("filter.type", "lowpass", choices=tuple(_FILTER_TYPES), help="its shape"),
        sweep("filter", "cutoff"),
        Parameter("filter.narrow", 1.0, 0.5, 2, logarithmic=True, help="multiplies Q at each further cut"),
    ),
    _filter_controls,
    _build_filter,
    _filter_tail_seconds,
    _filter_coefficients,
)
