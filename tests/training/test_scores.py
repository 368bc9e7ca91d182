import numpy as np
import pytest

from training.scores import BARS, Performance, draw_score

ROCK = Performance("rock", 120, [(beat, "snare" if beat % 2 else "kick", 0.9) for beat in range(64)])


@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_a_score_is_decided_by_its_seed_and_stays_in_its_bars(seed):
    score, again = (draw_score(np.random.default_rng(seed), [ROCK]) for _ in range(2))
    assert score.notes == again.notes == sorted(score.notes)
    assert all(-0.11 < beat < 4 * BARS + 0.1 and 0 < level <= 1 for beat, _, level in score.notes)
    assert np.all(np.diff(score.beat_seconds) > 0)
    assert score.beat_seconds[-1] > 12  # long enough for a clip
