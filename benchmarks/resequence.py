"""How many hits `bbcut resequence` gives the right slice, on renders whose answer is known.

BBCUT_CORPUS=... python -m benchmarks.resequence [--split tuning] [--each N]

A hit is right if an event starts within 25 ms of it and reads from within 25 ms of that very slice.
"""

import argparse

import numpy as np

from bbcut.commands.resequence import METHOD
from bbcut.tools.resequencing import Recovered, recover
from benchmarks.mixes import Mix, heard, mixes

CONDITIONS = {"dry": (None, False), "backing 0 dB": (0, False), "backing +6 dB, effects": (6, True)}
WINDOW_SECONDS = 0.025


def counts(mix: Mix, edit: Recovered) -> tuple[int, int, int, int]:
    """The hits that are right, all the hits, the events that are right, and all the events."""
    true = np.array([(seconds, mix.source.slices[index].start_seconds) for seconds, index in mix.hits])
    found = np.array([(float(event.beat) * 60 / edit.bpm, event.source_seconds) for event in edit.events])
    same = (np.abs(true[:, None] - found) < WINDOW_SECONDS).all(axis=2)
    return same.any(axis=1).sum(), len(true), same.any(axis=0).sum(), len(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=("test", "tuning"), default="test")
    parser.add_argument("--each", type=int, default=2, help="renders of each break")
    arguments = parser.parse_args()
    for title, (backing_db, effects) in CONDITIONS.items():
        totals = {method: np.zeros(6, int) for method in METHOD.choices}
        for mix in mixes(arguments.split, arguments.each, backing_db, effects=effects, bars=4):
            track, found = heard(mix.mono)
            for method, total in totals.items():
                edit = recover(track, found, mix.source, method)
                total += (*counts(mix, edit), abs(edit.semitones - mix.semitones) < 0.1, abs(edit.bpm - mix.bpm) < 0.5)
        for method, (right, hits, true_events, events, pitches, tempos) in totals.items():
            print(
                f"{title}, {method}: right slice for {right / hits:.1%} of {hits} hits; "
                f"{true_events / events:.1%} of {events} events are right; "
                f"pitch right in {pitches} renders, tempo in {tempos}"
            )


if __name__ == "__main__":
    main()
