import subprocess
import sys

import numpy as np
import pytest

from bbcut.analysis.follow import make_tracker
from bbcut.analysis.signal import resample, to_mono
from bbcut.files.reading import read_audio
from tests.drummer import RATE, beat_times, play


def follow(mono, after_seconds=0.0, rate=RATE, **options):
    readings = [one for one in make_tracker(rate, **options).readings(mono) if one.seconds >= after_seconds]
    assert readings
    return readings


def bpms(readings):
    return np.array([reading.bpm for reading in readings])


def phase_errors(readings, beats):
    return np.array([np.abs(beats - reading.beat_seconds).min() for reading in readings])


@pytest.mark.parametrize("groove", ["rock", "house", "funk", "shuffle"])
@pytest.mark.parametrize("bpm", [65, 90, 125, 160])
def test_locks_to_tempo_and_phase_within_two_bars(groove, bpm):
    readings = follow(play(groove, bpm, 4), after_seconds=480 / bpm)
    assert readings[0].seconds <= 480 / bpm + 0.25
    assert bpms(readings) == pytest.approx(bpm, abs=1)
    assert phase_errors(readings, beat_times(bpm, 4)).max() < 0.008
    assert all(0 <= one.seconds - one.beat_seconds < 60 / one.bpm for one in readings)


def test_the_beat_is_steadier_than_a_loose_drummer():
    readings = follow(play("rock", 110, 12, looseness_seconds=0.012), after_seconds=8)
    assert np.sqrt(np.mean(phase_errors(readings, beat_times(110, 12)) ** 2)) < 0.008
    assert bpms(readings).std() < 0.4


@pytest.mark.parametrize("last_bpm", [108, 132])
def test_stays_on_the_beat_as_the_tempo_moves(last_bpm):
    tempos = np.interp(np.arange(56), [12, 44], [120, last_bpm])
    readings = follow(play("funk", tempos, 14, looseness_seconds=0.004), after_seconds=4)
    assert phase_errors(readings, beat_times(tempos, 14)).max() < 0.03
    assert readings[-1].bpm == pytest.approx(last_bpm, abs=1)


def test_counts_through_a_rest_with_fading_confidence():
    mono = play("rock", 120, 16)
    mono[10 * RATE : 26 * RATE] = 0
    readings = follow(mono, after_seconds=5)
    confidence = {reading.seconds: reading.confidence for reading in readings}
    assert confidence[10] > 0.9 and confidence[25] < 0.2 and confidence[32] > 0.9
    assert phase_errors(readings, beat_times(120, 16)).max() < 0.015


def test_takes_up_a_new_song():
    mono = np.concatenate([play("rock", 100, 5), play("house", 128, 6)])
    readings = follow(mono, after_seconds=12 + 7)
    assert bpms(readings) == pytest.approx(128, abs=1)
    assert phase_errors(readings, 12 + beat_times(128, 6)).max() < 0.01


def test_a_range_chooses_double_time():
    assert follow(play("rock", 85, 5), bpm_range=(120, 200))[-1].bpm == pytest.approx(170, abs=1)


def test_noise_and_hum_are_no_beat():
    noise = np.random.default_rng(0).normal(0, 0.05, 10 * RATE) + 0.1 * np.sin(np.arange(10 * RATE) * 314 / RATE)
    assert make_tracker(RATE).readings(noise) == []


@pytest.mark.parametrize(("rate", "gain"), [(8_000, 1), (22_050, 1), (48_000, 0.01), (96_000, 30)])
def test_rate_and_level_do_not_matter(rate, gain):
    readings = follow(resample(play("rock", 97, 4), RATE, rate) * gain, 5, rate)
    assert bpms(readings) == pytest.approx(97, abs=0.5)
    assert phase_errors(readings, beat_times(97, 4)).max() < 0.008


def test_follows_real_drummers(corpus):
    for name in ("Britpop", "Punk"):
        check_following(corpus, name)


def check_following(corpus, name):
    audio = read_audio(corpus / f"drummers/{name}.flac")
    beats = np.loadtxt(corpus / f"drummers/{name}.beats", usecols=0)
    readings = follow(to_mono(audio.samples), 6, audio.rate)
    assert np.median(bpms(readings)) == pytest.approx(60 / np.diff(beats).mean(), abs=1)
    assert np.mean(phase_errors(readings, beats) < 0.04) > 0.9


def test_needs_only_numpy():
    program = (
        "import sys, numpy as np; from bbcut.analysis.follow import make_tracker;"
        "assert make_tracker(8000).feed(1.0 * (np.arange(40000) % 4000 < 20));"
        "print(*{'scipy', 'sklearn', 'pywt', 'matplotlib', 'torch'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout.strip() == b""
