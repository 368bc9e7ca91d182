"""The flags that `render` and `play` share."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bbcut.rendering.request import Request


def add_music_arguments(parser: argparse.ArgumentParser, *, bars_help: str) -> None:
    parser.add_argument("breaks", nargs="*", metavar="BREAK", help="audio files or folders (default: the demo break)")
    add = parser.add_argument_group("the music").add_argument
    add("--preset", metavar="NAME|FILE", help="see 'bbcut presets' (default: jungle)")
    add("--song", metavar="NAME|FILE.toml", help="sections that follow one another; see 'bbcut presets --songs'")
    add("--script", metavar="FILE.py", help="your own procedure, for the first layer; --set procedure=NAME picks one")
    add("--replay", metavar="FILE.json", help="an event file, for the first layer")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a parameter; may be repeated")
    add("--bars", type=int, metavar="N", help=bars_help)
    add("--bpm", type=float, metavar="B", help="the tempo (default: the preset's, or else the break's own)")
    add("--metre", metavar="N/D", help="the time signature, or several: '3/4 4/4' (default: 4/4)")
    add("--mode", metavar="repitch|respace", help="hits change pitch with the tempo (the default), or keep it")
    add("--seed", type=int, metavar="S", help="the same seed gives the same music (default: a new one)")
    add("--depth", type=int, default=16, metavar="16|24|32", help="bits in the file; 32 is floating point")
    add("--rate", type=int, metavar="HZ", help="the sample rate (default: the break's, or live the device's)")


def request_from(arguments: argparse.Namespace) -> "Request":
    from bbcut.rendering.request import Request, parse_setting

    settings = dict(map(parse_setting, arguments.set))
    settings |= {key: value for key in ("bpm", "metre", "mode") if (value := getattr(arguments, key)) is not None}
    return Request(
        settings=settings, **{key: getattr(arguments, key) for key in ("preset", "script", "replay", "song")}
    )
