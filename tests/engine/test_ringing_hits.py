import numpy as np
import pytest

from bbcut.breaks.tails import with_tail
from bbcut.engine.ringing_hits import RingingHit
from bbcut.engine.tables import Table

RATE = 44100
SOUND = np.random.default_rng(0).normal(0, 0.1, (RATE, 2)).astype(np.float32)


def tail_of(hit):
    return hit.table.run(round(hit.hit_end), 10000)


@pytest.mark.parametrize("blocks_before", [0, 3, 20])
def test_the_tail_is_whole_by_the_time_that_it_is_read(blocks_before):
    hit = RingingHit(Table(SOUND), 10000, 18000, RATE)
    for _ in range(blocks_before):
        hit.grow(0, 1)
    assert tail_of(hit).any() == (blocks_before == 20)
    hit.grow(hit.hit_end, 1)
    assert np.array_equal(tail_of(hit), with_tail(SOUND[10000:18000], RATE, 0.09)[8000:18000])
