"""The MIDI clock follower in a seeded simulation, beside the usual average of the last 24 ticks.

Every tick is up to 1 ms early or late, and one in a hundred is a further 10 ms out.

python -m benchmarks.clock
"""

import numpy as np

from bbcut.control.midi_messages import START, TICK
from bbcut.sync.midi_follower import ClockFollower

SETTLING_TICKS = 24 * 16


def simulate(tempos: np.ndarray, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For the true tempo at each tick: each method's phase error in ms and tempo error in bpm."""
    random, true = np.random.default_rng(seed), 1 + np.cumsum(2.5 / tempos)
    strays = (random.random(len(true)) < 0.01) * random.choice([-0.01, 0.01], len(true))
    heard = np.sort(true + random.uniform(-0.001, 0.001, len(true)) + strays)
    follower, beats, bpms = ClockFollower(120), [], []
    follower.hear(1, bytes([START]))
    for time, seconds in zip(true.tolist(), heard.tolist(), strict=True):
        follower.hear(seconds, bytes([TICK]))
        beats.append(follower.beat_at(time))
        bpms.append(follower.bpm)
    averaged = np.r_[tempos[:24], 60 / (heard[24:] - heard[:-24])]
    return {
        "bbcut": ((np.array(beats) - np.arange(len(true)) / 24) * 60_000 / tempos, np.array(bpms) - tempos),
        "average": ((heard - true) * 1000, averaged - tempos),
    }


def main() -> None:
    print("bpm  method   phase RMS ms  worst tempo bpm  last minute's mean ms   (an hour, after 16 beats)")
    for bpm in (60, 120, 174, 200):
        for name, (phase, tempo) in simulate(np.full(24 * 60 * bpm, float(bpm)), bpm).items():
            rms, worst = np.sqrt(np.mean(phase[SETTLING_TICKS:] ** 2)), np.abs(tempo[SETTLING_TICKS:]).max()
            print(f"{bpm:<5}{name:9}{rms:12.3f}{worst:17.3f}{phase[-24 * bpm :].mean():23.3f}")
    print("\nbpm  beats from a 10 % step until within 1 % and 2 ms for good (worst of 20 steps, up and down)")
    for bpm in (60, 120, 174, 200):
        worst = 0.0
        for seed in range(20):
            after = bpm * (1.1 if seed % 2 else 0.9)
            phase, tempo = simulate(np.repeat([bpm, after], 24 * 32), seed)["bbcut"]
            off = np.flatnonzero((np.abs(phase) > 2) | (np.abs(tempo) > 0.01 * after))
            worst = max(worst, (off[-1] + 1) / 24 - 32)
        print(f"{bpm:<5}{worst:.2f}")


if __name__ == "__main__":
    main()
