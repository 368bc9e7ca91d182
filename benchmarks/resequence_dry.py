"""How closely `bbcut resequence` gives back a dry render of each break in the corpus, from that break.

BBCUT_CORPUS=... python -m benchmarks.resequence_dry [--seed S] [--only PART_OF_A_PATH]

The measure is the correlation of the two magnitude spectrograms, and of the same in decibels down to -60.
"""

import argparse

import numpy as np

import bbcut
from bbcut.analysis.signal import stft, to_mono
from bbcut.tools.resequencing import as_rendering, recover
from benchmarks.mixes import CORPUS, RATE_HZ, heard

CONDITIONS = {
    "own tempo": {},
    "170 bpm, a fifth reversed": {"bpm": 170, "reverse.chance": 0.2},
}


def likeness(one: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    frames = min(len(one), len(other))
    levels = np.array([np.abs(stft(mono[:frames], 1024, 256)).ravel() for mono in (one, other)])
    decibels = np.log10(np.maximum(levels, levels.max() / 1000))
    return np.corrcoef(levels)[0, 1], np.corrcoef(decibels)[0, 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    paths = [path for path in sorted(CORPUS.glob("loops/*/*")) if arguments.only in str(path)]
    for title, settings in CONDITIONS.items():
        rows = []
        for seed, path in enumerate(paths, arguments.seed):
            source = bbcut.load_break(path)
            mono = to_mono(bbcut.render(source, settings=settings, bars=4, seed=seed, rate=RATE_HZ))
            edit = recover(*heard(mono), source)
            again = to_mono(np.concatenate([block.copy() for block in as_rendering(edit, RATE_HZ).blocks()]))
            gaps = np.diff([float(event.beat) * 60 / edit.bpm for event in edit.events])
            rows.append((*likeness(mono, again), np.mean(gaps < 0.035) if len(gaps) else 0))
            if min(rows[-1][:2]) < 0.95:
                print(f"  {path.parent.name}/{path.name}, seed {seed}: {rows[-1][0]:.3f}, {rows[-1][1]:.3f}")
        linear, decibels, close = np.transpose(rows)
        print(
            f"{title}: {np.sum(linear >= 0.95)} of {len(rows)} reach 0.95, median {np.median(linear):.3f}, "
            f"least {linear.min():.3f}; in decibels {np.sum(decibels >= 0.95)}, {np.median(decibels):.3f}, "
            f"{decibels.min():.3f}; {close.mean():.1%} of events are under 35 ms apart"
        )


if __name__ == "__main__":
    main()
