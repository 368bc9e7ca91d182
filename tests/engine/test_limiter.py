import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bbcut.engine.limiter import Limiter
from bbcut.engine.sounds import CEILING

RATE = 44100
HALF = RATE // 2


def test_it_turns_down_smoothly_and_leaves_quiet_sound_alone():
    limiter = Limiter(RATE)
    wave = np.sin(2 * np.pi * 200 * np.arange(2 * RATE) / RATE).astype(np.float32)
    sound = np.repeat((wave * np.repeat([0.5, 3, 0.5, 0.5], HALF).astype(np.float32))[:, None], 2, axis=1)
    out = limiter.process(sound.copy())[limiter.delay_frames :]
    assert np.array_equal(out[: HALF - 100], sound[: HALF - 100])
    assert np.array_equal(out[3 * HALF :], sound[3 * HALF : len(out)])
    held = out[HALF + 2000 :][: RATE // 4, 0]
    spectrum = np.abs(np.fft.rfft(held * np.hanning(len(held))))  # 4 Hz a bin
    assert 0.9 < held.max() <= CEILING and spectrum[150] < 0.005 * spectrum[50]


@given(st.dictionaries(st.integers(0, 5999), st.floats(0.95, 1.1) | st.floats(1, 8), max_size=8), st.integers(5, 3000))
def test_the_block_size_changes_nothing(peaks, block_frames):
    sound = np.full((6000, 2), 0.5, np.float32)
    sound[list(peaks), 1] = list(peaks.values())
    limiter = Limiter(8000)
    blocks = [limiter.process(sound[first : first + block_frames]) for first in range(0, 6000, block_frames)]
    whole = Limiter(8000).process(sound)
    assert np.array_equal(np.concatenate(blocks), whole) and whole.max() <= np.float32(CEILING)
