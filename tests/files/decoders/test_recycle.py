import numpy as np
import pytest

from bbcut.core.errors import BBCutError

STRONG, WEAK, LOCKED, SELECTED = 32767, 5000, 2, 4


@pytest.fixture(scope="module")
def bar(numbers):
    """One second at the 8 kHz of these files: a bar at 240 bpm."""
    return numbers[:40000:5]


def frames(audio):
    return [round(seconds * audio.rate) for seconds in audio.cue_seconds]


@pytest.mark.parametrize(("bits", "channels"), [(16, 1), (16, 2), (24, 1), (24, 2)])
def test_dwop_is_lossless_on_drums_silence_and_full_scale_noise(bits, channels, read, make, bar):
    full = 1 << bits - 1
    noise = np.random.default_rng(0).integers(-full, full, (400, 2))
    square = np.tile([[full - 1, -full], [-full, full - 1]], (100, 1))
    sound = np.concatenate((bar[:1500].astype(int) << bits - 16, np.zeros((400, 2), int), noise, square))[:, :channels]
    audio = read(make.rex2(sound, [], bpm=120, bits=bits))
    assert np.array_equal(audio.samples * full, sound) and audio.depth == bits


def test_a_loop_at_its_own_tempo_is_the_samples_between_its_locators(read, make, bar):
    slices = [(0, 500, STRONG, 0), (500, 2000, STRONG, 0), (900, 1, WEAK, 0), (2500, 1, WEAK, LOCKED)]
    audio = read(make.rex2(bar, [*slices, (7500, 500, STRONG, 0)], bpm=240, metre=(7, 8), loop=(500, 7500)))
    assert np.array_equal(audio.samples * 32768, bar[500:7500])
    assert (audio.tagged_bpm, audio.tagged_beats, audio.tagged_metre, frames(audio)) == (240, 3.5, (7, 8), [0, 2000])


@pytest.mark.parametrize("bpm", [120, 300])
def test_slices_are_played_at_the_stated_tempo_and_silenced_ones_are_not(bpm, read, make, bar):
    slices = [(0, 2000, STRONG, 0), (2000, 4000, STRONG, SELECTED), (6000, 2000, STRONG, 0)]
    audio, beat = read(make.rex2(bar, slices, bpm=bpm, bars=0, beats=4)), 8000 * 60 // bpm
    assert (len(audio.samples), audio.tagged_bpm, frames(audio)) == (4 * beat, bpm, [0, 3 * beat])
    assert np.array_equal(audio.samples[3 * beat :][:1500] * 32768, bar[6000:7500])
    assert not audio.samples[2000 : 3 * beat].any()


def test_a_rex_file_is_its_slices_put_back_together(read, make, numbers):
    audio = read(make.rex(numbers, [(0, 30000, 0), (60000, 20000, 2880), (30000, 30000, 960)], 150))
    assert (len(audio.samples), audio.tagged_bpm, frames(audio)) == (70560, 150, [0, 17640, 52920])
    assert np.array_equal(audio.samples[17640:][:20000] * 32768, numbers[30000:50000])


def test_a_document_is_its_loop_with_the_markers_that_show(read, make, numbers):
    markers = [(LOCKED, 100, 0), (0, 5000, WEAK), (0, 9000, 9000), (1, 12000, STRONG), (0, 80000, STRONG)]
    audio = read(make.rcy(numbers, markers, 120, (100, 66250)))
    assert (audio.tagged_bpm, audio.tagged_beats, audio.tagged_metre, frames(audio)) == (120, 3, (3, 4), [0, 8900])
    assert np.array_equal(audio.samples * 32768, numbers[100:66250])


def test_a_cut_off_stream_and_a_loop_past_the_limit_are_refused(read, make, bar):
    with pytest.raises(BBCutError, match="cut off"):
        read(make.rex2(bar[:900], [], bpm=120)[:-200])
    with pytest.raises(BBCutError, match="too long"):
        read(make.rex2(bar[:900], [(0, 9, STRONG, 0), (9, 9, STRONG, 0)], bpm=20, bars=60000))
