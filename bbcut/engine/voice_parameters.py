"""A layer's keys for how its hits are played, before any effect."""

from bbcut.core.events import DRUMS
from bbcut.core.parameters import Parameter

NO_REPITCH_LIMIT = 24.0


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


def _of_drum(drum: str) -> tuple[Parameter, ...]:
    return (
        Parameter(f"{drum}_tune", 0.0, -24, 24, unit="semitones", help=f"transposes the kit's {drum}"),
        Parameter(f"{drum}_decay", 1.0, 0.05, 1, help=f"share of its natural length that the {drum} rings for"),
        Parameter(f"{drum}_level", 0.0, -60, 12, unit="dB", help=f"the {drum}'s fader; -60 is silence"),
        Parameter(f"{drum}_pan", 0.0, -1, 1, help=f"places the {drum} from left to right"),
    )


CUT_PARAMETERS = _by_name(
    Parameter("tighten", 0.0, 0, 1, help="how far the hits inside a cut move to the grid, swing and groove included"),
    Parameter(
        "max_repitch",
        NO_REPITCH_LIMIT,
        0,
        NO_REPITCH_LIMIT,
        unit="semitones",
        help="most that the tempo may repitch the break; the rest is respaced, and 24 is no limit",
    ),
    Parameter(
        "gaps", "decay", choices=("decay", "silence"), help="what follows a hit that ends before the next is due"
    ),
)
KIT_PARAMETERS = _by_name(
    *(parameter for drum in DRUMS for parameter in _of_drum(drum)),
    Parameter("hat_choke", False, help="each hat stops the one before"),
)
VOICE_PARAMETERS = {
    **CUT_PARAMETERS,
    **_by_name(
        Parameter(
            "sampler", "none", choices=("none", "sp1200", "s950"), help="the 12-bit machine that plays the sound"
        ),
        Parameter("sampler_rate", 25000, 7500, 48000, unit="Hz", logarithmic=True, help="at which the s950 samples"),
        Parameter("match", False, help="brings any break or kit to one loudness, before the effects"),
        Parameter("match_gain", 0.0, -36, 36, unit="dB", help="what match applies; it is measured unless you give it"),
    ),
    **KIT_PARAMETERS,
}

# A change of one of these takes tens of milliseconds to prepare, which the sound process cannot spare.
PREPARED_KEYS = ("match", "sampler", "sampler_rate")
