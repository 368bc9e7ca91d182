"""The effects that colour the sound: crusher, ring modulator, comb and filter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import (
    ANTI_DENORMAL,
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
    from bbcut.engine.circuit import Circuit, Side
    from bbcut.engine.pyo_nodes import Node


def _blend(side: Side, wet: Node, mix: Node) -> None:
    side.add(side.node("Sig", side.node("Sig", side.dry, mul=-1, add=wet), mul=mix))


class _Crusher:
    """Samples one channel again, with fewer bits and at any lower rate.

    pyo's Degrade divides the rate by whole numbers only, and rounds towards a direct current.
    """

    _CYCLE = 1 << 24  # the slower clock's phase is a whole number, so that it never drifts

    def __init__(self) -> None:
        self._phase = self._CYCLE - 1
        self._held = np.zeros(1, np.float32)

    def __call__(self, dry: Samples, steps: Samples, rate: Samples, out: Samples) -> None:
        phases = np.cumsum((rate * self._CYCLE).astype(np.int64))
        phases += self._phase
        ticks = phases >> 24  # how many samples the slower clock has taken
        is_taken = np.empty(len(dry), bool)
        is_taken[0] = ticks[0]
        np.not_equal(ticks[1:], ticks[:-1], out=is_taken[1:])
        rounded = np.rint(dry * steps) / steps
        taken = np.concatenate((self._held, rounded.compress(is_taken)))
        taken.take(ticks, out=out, mode="clip")
        self._phase, self._held = int(phases[-1]) % self._CYCLE, taken[-1:]


def _crush_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    bits = clamp(values["crush.bits"] + values["crush.step"] * cut.index, 2, 16)
    return 2 ** (bits - 1), swept(values["crush.rate"], values["crush.sweep"], cut, 0.01, 1)


def _build_crush(circuit: Circuit, mix: Node, steps: Node, rate: Node) -> None:
    for side in circuit.sides:
        _blend(side, side.formula(_Crusher(), side.dry, steps, rate), mix)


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
        # Scaled on the way in: on the way out, a drop in feedback would turn up all that it holds.
        sent = side.node("Sig", side.dry, mul=mix)
        ringing = side.node("Delay", side.node("Sig", sent, mul=level, add=ANTI_DENORMAL), seconds, feedback, 0.06)
        side.add(side.node("Sig", sent, mul=-0.4, add=ringing))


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


def _filter_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    """Biquad coefficients (Bristow-Johnson's formulas). Any blend of two stable sets is stable, so they can glide."""
    # Below rate / 1500, single precision cannot hold the poles inside the unit circle.
    hertz = swept(values["filter.cutoff"], values["filter.sweep"], cut, max(30, rate / 1500), 0.46 * rate)
    q = swept(values["filter.resonance"], 12 * math.log2(values["filter.narrow"]), cut, 0.3, 16)
    angle = 2 * math.pi * hertz / rate
    cosine, alpha = math.cos(angle), math.sin(angle) / (2 * q)
    zeros = {
        "lowpass": ((1 - cosine) / 2, 1 - cosine, (1 - cosine) / 2),
        "highpass": ((1 + cosine) / 2, -1 - cosine, (1 + cosine) / 2),
        "bandpass": (alpha, 0, -alpha),
        "notch": (1, -2 * cosine, 1),
    }[values["filter.type"]]
    return tuple(value / (1 + alpha) for value in (*zeros, -2 * cosine, 1 - alpha))


def _glide_filter(glide: Samples) -> None:
    """Slow the filter's swing as its cutoff falls, as an analogue one's slows.

    A biquad keeps its speed, and at a lower cutoff that speed carries it many times as far.
    """
    _, _, b1, b2, a1, a2 = glide
    stiffness = np.maximum(1 + a1.astype(float) + a2, 1e-9)  # about the square of the cutoff
    lost = 1 - np.sqrt(np.minimum(stiffness[1:] / stiffness[:-1], 1))
    for newer, older in ((b1[1:], b2[1:]), (a1[1:], a2[1:])):
        moved = older * lost
        newer += moved
        older -= moved


def _build_filter(circuit: Circuit, mix: Node, *coefficients: Node) -> None:
    b0, b1, b2, a1, a2 = coefficients
    a0 = circuit.constant(1)
    # Its input is shut with the mix, so that it has nothing left to play when it next wakes.
    is_open = circuit.both.formula(lambda mix, out: np.minimum(mix * 1000, 1, out=out), mix)
    for side in circuit.sides:
        fed = side.node("Sig", side.dry, mul=is_open, add=ANTI_DENORMAL)
        _blend(side, side.node("Biquada", fed, b0, b1, b2, a0, a1, a2, mul=1, add=0), mix)


FILTER = SignalEffect(
    "filter",
    1.0,
    (
        Parameter("filter.cutoff", 20000.0, 30, 20000, unit="Hz", logarithmic=True, help="corner or centre"),
        Parameter("filter.resonance", 0.707, 0.3, 16, logarithmic=True, help="Q: higher is narrower and rings"),
        Parameter("filter.type", "lowpass", choices=("lowpass", "highpass", "bandpass", "notch"), help="its shape"),
        sweep("filter", "cutoff"),
        Parameter("filter.narrow", 1.0, 0.5, 2, logarithmic=True, help="multiplies Q at each further cut"),
    ),
    _filter_controls,
    _build_filter,
    lambda controls: ring_out_seconds(1 / 8000, max(controls[5], 0.9) ** 0.5),
    _glide_filter,
)
