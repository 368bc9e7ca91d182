"""The 28 drum beats of Hannant's table 1, written from their descriptions: the paper's appendix of notation is empty.

A row is one bar, in sixteenths if it has 16 steps and in triplets if it has 12. X is a stroke, x a lighter one.
"""

Beat = dict[str, str]  # a row for each drum
Note = tuple[float, str, float]  # beat, drum, velocity from 0 to 1

_CROTCHETS, _QUAVERS, _OFF = "X..." * 4, "X.x." * 4, "..X." * 4
_ONE, _ONE_THREE, _TWO_FOUR = "X" + "." * 15, "X......." * 2, "....X..." * 2
_SHUFFLE, _JAZZ = "X.x" * 4, "X..X.x" * 2

_BACKBEAT = {"kick": _ONE_THREE, "snare": _TWO_FOUR}
_BUSIER = {"kick": "X.....X.X.X.....", "snare": _TWO_FOUR}
_FLOOR = {"kick": _CROTCHETS, "snare": _TWO_FOUR}
_SWUNG = {"kick": "X....xX....x", "snare": "...X.." * 2}

STRAIGHT: dict[str, Beat] = {
    "K": {"kick": _CROTCHETS},
    "S": {"snare": _CROTCHETS},
    "HT": {"tom": _CROTCHETS},
    "LT": {"tom2": _CROTCHETS},
    "HTLT": {"tom2": _ONE_THREE, "tom": _TWO_FOUR},
    "HTLT2": {"tom2": _QUAVERS, "tom": _TWO_FOUR},
    "KS": _BACKBEAT,
    "KS2": _BUSIER,
    "KSCR": _BACKBEAT | {"crash": _ONE},
    "KSFTTF": _FLOOR,
    "KSH": _BACKBEAT | {"hat": _QUAVERS},
    "KSH2": _BUSIER | {"hat": _QUAVERS},
    "KSHCR": _BACKBEAT | {"hat": _QUAVERS, "crash": _ONE},
    "KSH2CR": _BUSIER | {"hat": _QUAVERS, "crash": _ONE},
    "KSHHTLT": _BACKBEAT | {"hat": "X.x.X.x.X.x.X...", "tom": "......X.........", "tom2": "..............X."},
    "AMPEDUP": {"kick": "X.X...X.X.X....x", "snare": _TWO_FOUR, "open": _CROTCHETS, "crash": _ONE},
    "SMASH": {"kick": "X.X...X...X...X.", "snare": _TWO_FOUR, "open": _QUAVERS, "crash": _ONE_THREE},
}
SWUNG: dict[str, Beat] = {
    "SW-H": {"hat": _SHUFFLE},
    "SW-R": {"ride": _JAZZ},
    "SW-K": {"kick": "X.xX.." * 2},
    "SW-KH": {"kick": _SWUNG["kick"], "hat": _SHUFFLE},
    "SW-KS": _SWUNG,
    "SW-KSH": _SWUNG | {"hat": _SHUFFLE},
    "MTREVIS": {"kick": "X.x..xX....x", "snare": "X.." * 4, "ride": _SHUFFLE, "tom2": ".........X.."},
}
OFF_BEAT: dict[str, Beat] = {
    "OFF-KSH": _BACKBEAT | {"hat": _OFF},
    "OFF-KSHFTTF": _FLOOR | {"hat": _OFF},
    "OFF-KSHCRFTTF": _FLOOR | {"hat": _OFF, "crash": _ONE},
    "OFF-KSHHCRFTTF": _FLOOR | {"open": _OFF, "crash": _ONE},
}
STYLES = {"straight": STRAIGHT, "swung": SWUNG, "off-beat": OFF_BEAT}


def notes_of(beat: Beat, bars: int) -> list[Note]:
    return sorted(
        (4 * bar + 4 * step / len(row), drum, 0.85 if mark == "X" else 0.65)
        for bar in range(bars)
        for drum, row in beat.items()
        for step, mark in enumerate(row)
        if mark != "."
    )
