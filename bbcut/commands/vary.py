"""Breed variations of an event file, or cross two. Each child is an event file and a WAV that loops."""

import argparse

from bbcut.commands.console import Progress, say

EXAMPLES = (
    "bbcut vary kept.json -o children --count 8 --amount 0.4",
    "bbcut vary kept.json -o fills --amount 0 --lock 1-3",
    "bbcut vary kept.json other.json -o crosses",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "parents", nargs="+", metavar="EVENTS.json", help="kept bars, or a file from 'render --events'; two are crossed"
    )
    add("-o", "--output", required=True, metavar="FOLDER", help="children are numbered on from those already there")
    add("--count", type=int, default=4, metavar="N", help="how many children (default: 4)")
    add(
        "--amount",
        type=float,
        metavar="0..1",
        help="from one changed fill to a new groove (default: 0.3, or just cross)",
    )
    add("--lock", default="", metavar="1,2", help="bars that stay exactly as they are; 1-4 is a range")
    add("--seed", type=int, metavar="S", help="the same seed gives the same children (default: a new one)")
    add("--depth", type=int, default=16, metavar="16|24|32", help="bits in each WAV; 32 is floating point")


def run(arguments: argparse.Namespace) -> int:
    from bbcut.rendering.breeding import bars_in, breed
    from bbcut.rendering.request import checked_seed

    seed = checked_seed(arguments.seed)
    with Progress("Breeding") as progress:
        children = breed(
            arguments.parents,
            arguments.output,
            count=arguments.count,
            amount=arguments.amount,
            lock=bars_in(arguments.lock),
            seed=seed,
            depth=arguments.depth,
            progress=progress,
            say=progress.say_later,
        )
    which = f"{children[0]}" + (f" to {children[-1].name}, each" if len(children) > 1 else "")
    say(f"Wrote {which} with its .wav; seed {seed}.")
    return 0
