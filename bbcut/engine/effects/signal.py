"""The effects that treat a layer's sound in the pyo graph."""

import math
from fractions import Fraction
from typing import Any

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import Controls, SignalEffect, Values, clamp, sweep, swept

Node = Any  # pyo has no types
_MOST_DELAY_SECONDS = 4.0
_ANTI_DENORMAL = 1e-20  # keeps dying feedback out of the tiny numbers that processors handle slowly


def _blend(node: Node, dry: Node, mix: Node, wet: Node) -> Node:
    return node("Sig", node("Sig", dry, mul=-1, add=wet), mul=mix)


def _send(node: Node, dry: Node, mix: Node) -> Node:
    """Echoes and ringing are fed by `mix` rather than scaled by it, so that they outlive the cut that sent them."""
    return node("Sig", dry, mul=mix, add=_ANTI_DENORMAL)


def _crush_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    bits = clamp(values["crush.bits"] + values["crush.step"] * cut.index, 2, 16)
    return bits, swept(values["crush.rate"], values["crush.sweep"], cut, 0.01, 1)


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
    lambda node, dry, mix, *controls: _blend(node, dry, mix, node("Degrade", dry, *controls)),
)

RING = SignalEffect(
    "ring",
    0.6,
    (
        Parameter("ring.frequency", 261.6, 10, 8000, unit="Hz", logarithmic=True, help="of the modulating sine"),
        sweep("ring", "frequency"),
    ),
    lambda cut, values, bpm, rate: (swept(values["ring.frequency"], values["ring.sweep"], cut, 1, 0.45 * rate),),
    lambda node, dry, mix, hertz: _blend(node, dry, mix, node("Sig", dry, mul=node("Sine", hertz))),
)


def _comb_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    feedback = values["comb.feedback"]
    hertz = swept(values["comb.frequency"], values["comb.sweep"], cut, 20, min(4000, rate / 4))
    return 1 / hertz, feedback, math.sqrt(1 - feedback**2)  # the last keeps the loudness as the feedback rises


def _build_comb(node: Node, dry: Node, mix: Node, seconds: Node, feedback: Node, level: Node) -> Node:
    sent = _send(node, dry, mix)
    return node("Sig", sent, mul=-0.4, add=node("Delay", sent, seconds, feedback, maxdelay=0.06, mul=level))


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


def _build_filter(node: Node, dry: Node, mix: Node, b0: Node, b1: Node, b2: Node, a1: Node, a2: Node) -> Node:
    return _blend(node, dry, mix, node("Biquada", node("Sig", dry, add=_ANTI_DENORMAL), b0, b1, b2, 1, a1, a2))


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
)


def _delay_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    seconds = float(values["delay.time"]) * 60 / bpm
    while seconds > _MOST_DELAY_SECONDS:
        seconds /= 2  # shorter, but still in time
    return seconds, values["delay.feedback"]


def _build_delay(node: Node, dry: Node, mix: Node, *controls: Node) -> Node:
    echoes = node("SmoothDelay", _send(node, dry, mix), *controls, maxdelay=_MOST_DELAY_SECONDS + 0.01)
    return node("Atone", node("Tone", echoes, 6000), 150)  # behind the drums, and clear of the bass


DELAY = SignalEffect(
    "delay",
    0.3,
    (
        Parameter("delay.time", Fraction(3, 4), 0.125, 4, unit="beats", help="between echoes, up to 4 seconds"),
        Parameter("delay.feedback", 0.4, 0, 0.95, help="level of each echo against the last"),
    ),
    _delay_controls,
    _build_delay,
)


def _build_reverb(node: Node, dry: Node, mix: Node, *controls: Node) -> Node:
    thinned = node("Atone", _send(node, dry, mix), 200, add=_ANTI_DENORMAL)
    # A different pre-delay each side makes even a mono break's room wide.
    return node("Freeverb", node("SDelay", thinned, [0.011, 0.019], maxdelay=0.05), *controls, bal=1)


REVERB = SignalEffect(
    "reverb",
    0.2,
    (
        Parameter("reverb.size", 0.6, 0, 1, help="from a booth to a hall"),
        Parameter("reverb.damping", 0.5, 0, 1, help="how fast the highs die"),
    ),
    lambda cut, values, bpm, rate: (values["reverb.size"], values["reverb.damping"]),
    _build_reverb,
)
