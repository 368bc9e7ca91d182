"""The effects that put the sound in a space: delay, ping-pong delay, reverb and room.

All are sends. They are fed by `mix` rather than scaled by it, so that they outlive the cut that sent them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import TYPE_CHECKING

from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.engine.effects.records import (
    ANTI_DENORMAL,
    VERSION_1,
    Controls,
    SignalEffect,
    Values,
    ring_out_seconds,
)

if TYPE_CHECKING:
    from bbcut.engine.circuit import Chain, Circuit, Side
    from bbcut.engine.pyo_nodes import Node

_MOST_DELAY_SECONDS = 4.0
_CROSSFADE_SECONDS = 0.05  # from one delay time to another
_ECHO_BAND_HZ = (150, 6000)
_LONGEST_REVERB_LAP_SECONDS = 0.037  # of Freeverb's combs

# The room's delays. Each is about the sum of all after it, so that their subsets' sums cover time evenly. They must
# stay in order of length: in any other, the whole tail is flat but each moment of it is comb filtered.
_ROOM_DELAYS_MS = (801.97, 400.9, 200.68, 100.19, 49.95, 25.22, 12.47, 6.13, 3.37, 1.47, 0.78, 0.47, 0.25)
_ROOM_DAMPED_STAGES = 4
_ROOM_PREDELAY_SECONDS = 0.006


def _send(side: Side, mix: Node) -> Node:
    return side.node("Sig", side.dry, mul=mix, add=ANTI_DENORMAL)


def _mono_send(circuit: Circuit, level: Node) -> Node:
    left, right = circuit.sides
    return circuit.both.node("Sig", circuit.both.node("Sig", left.dry, add=right.dry), mul=level, add=ANTI_DENORMAL)


def _echo_seconds(effect: str, values: Values, bpm: float, rate: int) -> float:
    """A whole number of frames, since reading between two would dull each echo."""
    seconds = float(values[f"{effect}.time"]) * 60 / bpm
    while seconds > _MOST_DELAY_SECONDS:
        seconds /= 2  # shorter, but still in time
    return seconds if values.get(VERSION_1) else math.ceil(seconds * rate - 1e-6) / rate


def _echoes(circuit: Circuit, chain: Chain, sent: Node, seconds: Node, feedback: Node, most_seconds: float) -> Node:
    line = chain.node("SmoothDelay", sent, seconds, feedback, _CROSSFADE_SECONDS, most_seconds + 0.01)
    return circuit.quicken(line, delay=seconds, feedback=feedback)


def _add_echoes(circuit: Circuit, echoes: Sequence[Node]) -> None:
    """Each side's, behind the drums and clear of the bass: a one-pole low-pass and high-pass, as one biquad."""
    low, high = (math.exp(-2 * math.pi * min(hertz / circuit.rate, 0.49)) for hertz in _ECHO_BAND_HZ)
    gain = (1 - high) * low
    leak = 1e-7  # lets ANTI_DENORMAL through
    coefficients = [circuit.constant(value) for value in (gain, -gain, leak, 1, -low - high, low * high)]
    for side, own in zip(circuit.sides, echoes, strict=True):
        side.add(side.node("Biquada", own, *coefficients, 1, 0))


def _echo_tail_seconds(controls: Controls) -> float:
    """Long enough, too, to empty the whole line: a longer delay time would find what was left there."""
    return ring_out_seconds(controls[1], controls[2]) + 2 * _MOST_DELAY_SECONDS


def _echo_parameters(effect: str, feedback: float) -> tuple[Parameter, ...]:
    return (
        Parameter(f"{effect}.time", Fraction(3, 4), 0.125, 4, unit="beats", help="between echoes, up to 4 seconds"),
        Parameter(f"{effect}.feedback", feedback, 0, 0.95, help="level of each echo against the last"),
    )


def _delay_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    return _echo_seconds("delay", values, bpm, rate), values["delay.feedback"]


def _build_delay(circuit: Circuit, mix: Node, seconds: Node, feedback: Node) -> None:
    lines = [_echoes(circuit, side, _send(side, mix), seconds, feedback, _MOST_DELAY_SECONDS) for side in circuit.sides]
    _add_echoes(circuit, lines)


DELAY = SignalEffect("delay", 0.3, _echo_parameters("delay", 0.4), _delay_controls, _build_delay, _echo_tail_seconds)


def _pingpong_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    seconds, feedback = _echo_seconds("pingpong", values, bpm, rate), values["pingpong.feedback"]
    return seconds, feedback, 2 * seconds, feedback**2


def _build_pingpong(circuit: Circuit, mix: Node, seconds: Node, feedback: Node, lap: Node, lap_feedback: Node) -> None:
    """One loop goes there and back. Its end is the right side, and what enters it is heard on the left halfway."""
    both, (left, right) = circuit.both, circuit.sides
    sent = _mono_send(circuit, both.node("Sig", mix, mul=0.5**0.5))  # one side has the power of the delay's two
    returned = _echoes(circuit, both, sent, lap, lap_feedback, 2 * _MOST_DELAY_SECONDS)
    entering = left.node("Sig", returned, mul=lap_feedback, add=sent)
    halfway = left.node("SmoothDelay", entering, seconds, 0, _CROSSFADE_SECONDS, _MOST_DELAY_SECONDS + 0.01)
    circuit.quicken(halfway, delay=seconds)
    _add_echoes(circuit, (halfway, right.node("Sig", returned, mul=feedback, add=ANTI_DENORMAL)))


PINGPONG = SignalEffect(
    "pingpong", 0.3, _echo_parameters("pingpong", 0.5), _pingpong_controls, _build_pingpong, _echo_tail_seconds
)


def _reverb_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    return values["reverb.size"], values["reverb.damping"]


def _build_reverb(circuit: Circuit, mix: Node, size: Node, damping: Node) -> None:
    # A different pre-delay each side makes even a mono break's reverb wide.
    for side, predelay_seconds in zip(circuit.sides, (0.011, 0.019), strict=True):
        thinned = side.node("Atone", _send(side, mix), 200, add=ANTI_DENORMAL)
        reverb = side.node("Freeverb", side.node("SDelay", thinned, predelay_seconds, 0.05), size, damping, 1)
        side.add(circuit.quicken(reverb, size=size, damp=damping))


REVERB = SignalEffect(
    "reverb",
    0.2,
    (
        Parameter("reverb.size", 0.6, 0, 1, help="from a booth to a hall"),
        Parameter("reverb.damping", 0.5, 0, 1, help="how fast the highs die"),
    ),
    _reverb_controls,
    _build_reverb,
    lambda controls: 0.3 + ring_out_seconds(_LONGEST_REVERB_LAP_SECONDS, 0.7 + 0.29 * controls[1]),
)


def _room_controls(cut: Event, values: Values, bpm: float, rate: int) -> Controls:
    gains = [10 ** (-3 * delay_ms / 1000 / values["room.decay"]) for delay_ms in _ROOM_DELAYS_MS]
    level = math.prod(1 + gain**2 for gain in gains) ** -0.5  # as loud at any decay
    hertz = min(12000, 0.45 * rate) / 8 ** values["room.damping"]
    # The further a sound goes, the duller it gets.
    cutoffs = [hertz * math.sqrt(min(200 / delay_ms, 2)) for delay_ms in _ROOM_DELAYS_MS[:_ROOM_DAMPED_STAGES]]
    return level, hertz, *cutoffs, *(2 * gain for gain in gains)


def _build_room(circuit: Circuit, mix: Node, level: Node, hertz: Node, *stages: Node) -> None:
    """A lattice: each stage gives the sum and the difference of one signal and the other delayed.

    That doubles the echoes and keeps the spectrum flat, as in Golay's complementary sequences. Thirteen stages make
    8,192 echoes that die away evenly, with no feedback and so no note to ring at.
    """
    both, cutoffs, gains = circuit.both, stages[:_ROOM_DAMPED_STAGES], stages[_ROOM_DAMPED_STAGES:]
    sent = _mono_send(circuit, both.node("Sig", mix, mul=0.5))
    thinned = both.node("Atone", both.node("Tone", sent, hertz), 150, add=ANTI_DENORMAL)
    total = both.node("SDelay", thinned, _ROOM_PREDELAY_SECONDS, 2 * _ROOM_PREDELAY_SECONDS)
    half_difference = both.node("Sig", total, mul=0.5)
    for delay_ms, gain, cutoff in zip_longest(_ROOM_DELAYS_MS, gains, cutoffs):
        if cutoff:
            half_difference = both.node("Tone", half_difference, cutoff, add=ANTI_DENORMAL)
        direct, seconds = total, delay_ms / 1000
        total = both.node("SDelay", half_difference, seconds, seconds + 0.001, mul=gain, add=direct)
        half_difference = both.node("Sig", total, mul=-0.5, add=direct)
    left, right = circuit.sides
    left.add(left.node("Sig", total, mul=level))
    right.add(right.node("Sig", right.node("Sig", half_difference, mul=2), mul=level))


ROOM = SignalEffect(
    "room",
    0.25,
    (
        Parameter("room.decay", 0.5, 0.15, 2, unit="seconds", logarithmic=True, help="to fall by 60 dB"),
        Parameter("room.damping", 0.4, 0, 1, help="from tiled to carpeted"),
    ),
    _room_controls,
    _build_room,
    lambda controls: 0.05 + sum(_ROOM_DELAYS_MS) / 1000,
)
