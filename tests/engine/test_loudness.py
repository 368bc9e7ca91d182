import math
import tracemalloc

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter

import bbcut
from bbcut.engine.loudness import LoudnessMeter, loudness_lufs, true_peaks
from bbcut.engine.mastering import at_loudness

RATE = 44100


def tone(level_db, seconds, rate=RATE):
    wave = 10 ** (level_db / 20) * np.sin(2 * np.pi * 997 * np.arange(round(seconds * rate)) / rate)
    return np.repeat(wave[:, None], 2, axis=1).astype(np.float32)


def mastered(sound, lufs, **options):
    said = []
    return np.concatenate(list(at_loudness(np.array_split(sound, 5), RATE, lufs, said.append, **options))), said


def true_peak_db(sound):
    return 20 * np.log10(np.abs(soxr.resample(sound[:, :2], 1, 8, "VHQ")).max())


@pytest.fixture(scope="module")
def drums():
    return bbcut.render(bars=2, seed=1, rate=RATE) * np.float32(0.1)


@pytest.mark.parametrize(("rate", "seconds"), [(22050, 2), (48000, 2), (96000, 2), (44100, 0.25)])
def test_a_stereo_tone_reads_its_own_level(rate, seconds):
    assert loudness_lufs(tone(-23, seconds, rate), rate) == pytest.approx(-23, abs=0.1)


def test_the_weighting_is_the_standards():
    sound = np.random.default_rng(0).normal(0, 0.01, (96000, 2)).astype(np.float32)
    for tilted in (sound, lfilter([1], [1, -0.99], sound, axis=0).astype(np.float32)):
        shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285], [1, -1.69065929318241, 0.73248077421585]
        high_pass = [1, -2, 1], [1, -1.99004745483398, 0.99007225036621]
        weighted = lfilter(*high_pass, lfilter(*shelf, tilted, axis=0), axis=0)
        expected = -0.691 + 10 * np.log10((weighted**2).sum(axis=1).mean())
        assert loudness_lufs(tilted, 48000) == pytest.approx(expected, abs=0.05)


def test_quiet_stretches_and_silence_are_gated_out():
    sound = np.concatenate([tone(-36, 5), tone(-23, 15), tone(-80, 10)])
    meter = LoudnessMeter(RATE)
    for block in np.array_split(sound, 77):
        meter.add(block)
    assert meter.lufs == pytest.approx(-23, abs=0.1) and meter.lufs == pytest.approx(loudness_lufs(sound, RATE))
    assert loudness_lufs(tone(-80, 1), RATE) == LoudnessMeter(RATE).lufs == -math.inf


def test_peaks_between_the_samples_are_found():
    wave = np.sin(np.pi / 2 * np.arange(80) + np.pi / 4).astype(np.float32)
    assert true_peaks(wave[:, None]).max() == pytest.approx(1, abs=0.005) and wave.max() < 0.71


@pytest.mark.parametrize("lufs", [-30, -14, -9])
def test_the_asked_loudness_is_reached_under_the_ceiling(drums, lufs):
    out, said = mastered(drums, lufs)
    assert out.shape == drums.shape and not said
    assert loudness_lufs(out, RATE) == pytest.approx(lufs, abs=0.2) and true_peak_db(out) < -1


def test_with_room_to_spare_only_the_level_changes(drums):
    out, _ = mastered(drums, -30)
    assert np.abs(out - drums * (out.std() / drums.std())).max() < 1e-5


def test_stems_follow_the_mix_and_do_not_change_it(drums):
    out, _ = mastered(np.hstack([drums, 3 * drums, -2 * drums]), -11)
    assert np.array_equal(out[:, :2], mastered(drums, -11)[0])
    assert np.abs(out[:, 2:4] + out[:, 4:] - out[:, :2]).max() < 1e-4


def test_a_loop_is_limited_across_its_join():
    sound = tone(-30, 1)
    sound[3] = 0.5
    out, _ = mastered(sound, -14, loops=True)
    assert np.abs(out[-20:]).max() < 0.6 * np.abs(out[-2000:-1000]).max()


def test_what_cannot_be_reached_is_said():
    clicks = np.zeros((RATE, 2), np.float32)
    assert "silence" in mastered(clicks, -14)[1][0]
    clicks[::11025] = 0.5
    out, said = mastered(clicks, -9)
    assert "no louder than" in said[0] and true_peak_db(out) < -1


def test_memory_is_flat():
    second = tone(-20, 1, 8000)
    tracemalloc.start()
    frames = sum(map(len, at_loudness((second for _ in range(80)), 8000, -14, print)))
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 80 * 8000 and most < 70 * second.nbytes
