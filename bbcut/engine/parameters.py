"""The parameters of the whole sound, of a layer's and of its effects."""

from collections.abc import Iterable, Mapping
from typing import Any

from bbcut.core.limits import MAX_BPM, MAX_OUTPUT_RATE_HZ, MIN_BPM, MIN_OUTPUT_RATE_HZ
from bbcut.core.parameters import Parameter
from bbcut.core.time import Metre
from bbcut.engine.effects import EFFECTS, SIGNAL_EFFECTS
from bbcut.engine.voice_parameters import VOICE_PARAMETERS


def _by_name(parameters: Iterable[Parameter]) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


MAX_CHANNELS = 16
LOUDNESS = Parameter("The loudness", -14.0, -50, -5, unit="LUFS")
RATE = Parameter("The sample rate", 44100, MIN_OUTPUT_RATE_HZ, MAX_OUTPUT_RATE_HZ, unit="Hz")
BLOCK_FRAMES = Parameter("The block size", 256, 32, 8192, unit="frames")

GLOBAL_PARAMETERS = _by_name(
    [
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
    ]
)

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
        Parameter("output", 1, 1, MAX_CHANNELS - 1, help="the first of its two channels on the sound card"),
        Parameter("misstate", 1.0, 0.5, 2, logarithmic=True, help="treat the break as this many times its real tempo"),
        *VOICE_PARAMETERS.values(),
    ]
)

EFFECT_PARAMETERS = _by_name(parameter for effect in EFFECTS for parameter in effect.parameters)

SOUND_PARAMETERS = LAYER_PARAMETERS | EFFECT_PARAMETERS
DEFAULTS = {name: parameter.default for name, parameter in SOUND_PARAMETERS.items()}


def effect_of(key: str) -> str:
    return key.partition(".")[0]


def with_usual_mixes(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings in which naming any key of a signal effect has switched that effect on."""
    named = {effect_of(key) for key in settings if "." in key}
    mixes = {f"{name}.mix": effect.usual_mix for name, effect in SIGNAL_EFFECTS.items() if name in named}
    return mixes | dict(settings)


def channels_needed(layers: Iterable[Mapping[str, Any]]) -> int:
    """The even number of channels that gives each of these layers its `output`."""
    last = max((values.get("output", 1) + 1 for values in layers), default=2)
    return last + last % 2
