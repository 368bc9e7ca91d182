import numpy as np

from bbcut.breaks.demo import demo_break
from bbcut.breaks.one_shots import drum_by_sound


def test_it_is_two_bars_that_loop_without_a_click(demo):
    assert (demo.beats, demo.bpm, demo.samples.dtype) == (8, 135, np.float32)
    assert 0.7 < np.abs(demo.samples).max() < 1
    assert np.abs(demo.samples[0] - demo.samples[-1]).max() < 0.02
    assert np.array_equal(demo_break.__wrapped__().samples, demo.samples)


def test_it_is_played_like_a_drummer(demo):
    snares = {piece.beat: piece for piece in demo.slices_with("snare")}
    ghosts = [piece for piece in snares.values() if piece.drums == ("snare",)]
    assert len(ghosts) >= 4
    assert max(piece.strength for piece in ghosts) < 0.4 * min(snares[beat].strength for beat in (1, 3, 5, 7))
    late_ms = [piece.deviation_beats * 60_000 / demo.bpm for piece in demo.slices]
    assert 2 < np.std(late_ms) < 10
    assert 0.8 < np.corrcoef(demo.samples.T)[0, 1] < 0.995  # a room, heard in stereo


def test_each_slice_holds_the_drum_it_names(demo):
    for piece in demo.slices:
        if piece.drums[0] != "hat" and piece.strength > 0.5:
            assert drum_by_sound(demo.samples[round(piece.start_seconds * demo.rate) :], demo.rate) in piece.drums
