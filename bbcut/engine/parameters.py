"""The parameters of the whole sound, of a layer's and of its effects."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from bbcut.core.limits import MAX_BPM, MAX_OUTPUT_RATE_HZ, MIN_BPM, MIN_OUTPUT_RATE_HZ
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre


def _by_name(parameters: Iterable[Parameter]) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


def _chance(effect: str, default: float) -> Parameter:
    return Parameter(f"{effect}.chance", default, 0, 1, help="share of blocks that get it")


def _when(effect: str) -> Parameter:
    return Parameter(f"{effect}.when", "always", choices=("always", "rolls", "repeats"), help="which blocks may get it")


def _sweep(effect: str, what: str) -> Parameter:
    return Parameter(f"{effect}.sweep", 0.0, -12, 12, unit="semitones", help=f"change in {what} at each further cut")


def _signal(effect: str, *own: Parameter) -> list[Parameter]:
    usual = USUAL_MIX[effect]
    mix = Parameter(f"{effect}.mix", 0.0, 0, 1, help=f"how much is heard; {usual:g} once any other {effect} key is set")
    return [mix, *own, _chance(effect, 1.0), _when(effect)]


# The signal effects, in the order that sound passes through them.
USUAL_MIX = {"crush": 1.0, "ring": 0.6, "comb": 0.6, "filter": 1.0, "delay": 0.3, "reverb": 0.2}

RATE = Parameter("The sample rate", 44100, MIN_OUTPUT_RATE_HZ, MAX_OUTPUT_RATE_HZ, unit="Hz")
BLOCK_FRAMES = Parameter("The block size", 256, 32, 8192, unit="frames")

GLOBAL_PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("bpm", 170.0, MIN_BPM, MAX_BPM, help="the tempo, if not the break's own; a pattern steps each bar"),
        Parameter("glide", False, help="slide from each bar's tempo to the next"),
        Parameter(
            "metre",
            "4/4",
            help="the time signature, or a sequence that repeats",
            parse=lambda text: str(Metre.parse(str(text))),
            form="n/d, such as 7/8 or '3/4 4/4 5/4'",
        ),
        Parameter("volume", 0.0, -60, 12, unit="dB", help="the master fader, before the limiter"),
    )
}

LAYER_PARAMETERS = _by_name(
    [
        Parameter("level", 0.0, -60, 12, unit="dB", help="the layer's fader; -60 is silence"),
        Parameter("mute", False, help="silences the layer, which keeps its place"),
        Parameter(
            "mode",
            "repitch",
            choices=("repitch", "respace"),
            help="repitch follows the tempo as a sampler does; respace moves the hits and keeps their pitch",
        ),
        Parameter("misstate", 1.0, 0.5, 2, logarithmic=True, help="treat the break as this many times its real tempo"),
    ]
)

EFFECT_PARAMETERS = _by_name(
    [
        Parameter("gain.amount", 1.0, 0, 2, help="multiplies each cut's gain"),
        Parameter("gain.roll", 0.0, -1, 1, help="above 0 a roll swells, below 0 it dies away"),
        Parameter("gain.drop", 0.0, 0, 1, help="chance that a cut off the beat is silent"),
        Parameter("pan.position", 0.0, -1, 1, help="from left to right"),
        Parameter("pan.sweep", 0.0, 0, 1, help="step towards a side, chosen for each block, at each further cut"),
        Parameter("pitch.shift", 0.0, -24, 24, unit="semitones", help="transposes every cut by resampling"),
        _sweep("pitch", "pitch"),
        Parameter("pitch.flip", 0.0, 0, 1, help="chance that a block sweeps the other way"),
        _chance("pitch", 1.0),
        _when("pitch"),
        Parameter("duty.cuts", 1.0, 0.05, 4, logarithmic=True, help="sounding share of a cut; above 1 they overlap"),
        Parameter("duty.rolls", 1.0, 0.05, 4, logarithmic=True, help="the same for the cuts of a roll"),
        _chance("reverse", 0.0),
        _when("reverse"),
        _chance("tape_stop", 0.0),
        Parameter("tape_stop.length", 0.7, 0.05, 2, help="share of the block that the tape takes to stop"),
        _when("tape_stop"),
        _chance("stretch", 0.0),
        Parameter("stretch.factor", 2.0, 1, 16, logarithmic=True, help="how many times slower the source moves"),
        Parameter("stretch.grain", 30.0, 8, 200, unit="ms", logarithmic=True, help="cycle length; short is metallic"),
        _when("stretch"),
        *_signal(
            "crush",
            Parameter("crush.bits", 8.0, 2, 16, help="bit depth"),
            Parameter("crush.rate", 0.5, 0.01, 1, logarithmic=True, help="share of the sample rate that is kept"),
            Parameter("crush.step", 0.0, -4, 4, unit="bits", help="change in depth at each further cut"),
            _sweep("crush", "rate"),
        ),
        *_signal(
            "ring",
            Parameter("ring.frequency", 261.6, 10, 8000, unit="Hz", logarithmic=True, help="of the modulating sine"),
            _sweep("ring", "frequency"),
        ),
        *_signal(
            "comb",
            Parameter("comb.frequency", 100.0, 20, 4000, unit="Hz", logarithmic=True, help="the note it rings at"),
            Parameter("comb.feedback", 0.7, 0, 0.98, help="how long it rings"),
            _sweep("comb", "frequency"),
        ),
        *_signal(
            "filter",
            Parameter("filter.cutoff", 20000.0, 30, 20000, unit="Hz", logarithmic=True, help="corner or centre"),
            Parameter("filter.resonance", 0.707, 0.3, 16, logarithmic=True, help="Q: higher is narrower and rings"),
            Parameter("filter.type", "lowpass", choices=("lowpass", "highpass", "bandpass", "notch"), help="its shape"),
            _sweep("filter", "cutoff"),
            Parameter("filter.narrow", 1.0, 0.5, 2, logarithmic=True, help="multiplies Q at each further cut"),
        ),
        *_signal(
            "delay",
            Parameter("delay.time", Fraction(3, 4), 0.125, 4, unit="beats", help="between echoes, up to 4 seconds"),
            Parameter("delay.feedback", 0.4, 0, 0.95, help="level of each echo against the last"),
        ),
        *_signal(
            "reverb",
            Parameter("reverb.size", 0.6, 0, 1, help="from a booth to a hall"),
            Parameter("reverb.damping", 0.5, 0, 1, help="how fast the highs die"),
        ),
    ]
)

SOUND_PARAMETERS = LAYER_PARAMETERS | EFFECT_PARAMETERS
DEFAULTS = {name: parameter.default for name, parameter in SOUND_PARAMETERS.items()}


def effect_of(key: str) -> str:
    return key.partition(".")[0]


def with_usual_mixes(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings in which naming any key of a signal effect has switched that effect on."""
    named = {effect_of(key) for key in settings if "." in key}
    return {f"{effect}.mix": mix for effect, mix in USUAL_MIX.items() if effect in named} | dict(settings)
