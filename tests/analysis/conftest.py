import numpy as np
import pytest

from bbcut.breaks import demo_drums as drums

FUNK = {
    "kick": "9.....6...8..6..9.6.....6.8.....",
    "snare": "....9..2.2..9..2....9..2.2..9.3.",
    "hat": "6.4." * 8,
}


@pytest.fixture(scope="session")
def perform():
    """Plays two-bar rows on a kit that no model trained on. Returns the samples, the beats and each drum's times."""

    def play(bpm, bars=2, rows=FUNK, end_bpm=None, looseness=0.0):
        steps = np.r_[0, np.cumsum(15 / np.linspace(bpm, end_bpm or bpm, 16 * bars))]
        samples, random = np.zeros(round(steps[-1] * drums.RATE), np.float32), np.random.default_rng(1)
        played = np.maximum(steps + random.normal(0, looseness, len(steps)), 0)
        times = {drum: [] for drum in rows}
        for drum, row in rows.items():
            for step in range(16 * bars):
                if (force := row[step % len(row)]) != ".":
                    start = round(played[step] * drums.RATE)
                    sound = getattr(drums, drum)(int(force) / 9, step % 3)[: len(samples) - start]
                    samples[start : start + len(sound)] += sound
                    times[drum].append(played[step])
        return samples, steps[:-1:4], {drum: np.array(found) for drum, found in times.items()}

    return play
