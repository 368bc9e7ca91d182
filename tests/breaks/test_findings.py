import struct

import numpy as np
import pytest

from bbcut.breaks.loading import load_break
from bbcut.core.errors import BBCutError
from bbcut.files.writing import cue_chunks


def starts(loop):
    return [round(piece.start_seconds, 3) for piece in loop.slices]


def test_cue_markers_are_the_slices_to_the_frame(save, demo):
    frames = [0, 19_700, 50_001, 98_100]
    path = save(chunks=cue_chunks(frames, "abcd"))
    loop = load_break(path)
    assert [round(piece.start_seconds * demo.rate) for piece in loop.slices] == frames
    assert "snare" in loop.slices[1].drums
    assert "4 cue markers" in loop.summary
    assert len(load_break(path, markers=False).slices) > 15


def test_a_lone_marker_joins_the_slices_found(save):
    loop = load_break(save(chunks=cue_chunks([4410], "a")))
    assert 0.1 in starts(loop)
    assert len(loop.slices) > 15


def test_a_sampler_loop_is_the_break_to_the_frame(save, demo):
    first, bar = 30_011, len(demo.samples) // 2
    chunk = b"smpl" + struct.pack("<I28xI12xII8x", 60, 1, first, first + bar - 1)
    loop = load_break(save(samples=np.concatenate([demo.samples[-first:], demo.samples]), chunks=chunk))
    assert np.array_equal(loop.samples, demo.samples[:bar])
    assert loop.beats == 4


def test_slices_are_added_removed_and_labelled(save):
    text = 'add_slices = [0.1]\nremove_slices = [0.45]\nlabels = [{time=0.1, drums=["hat"]}, {time=0, drums=[]}]'
    plain, loop = load_break(save()), load_break(save("b.wav", corrections=text))
    assert set(starts(loop)) - set(starts(plain)) == {0.1}
    assert list(set(starts(plain)) - set(starts(loop))) == [pytest.approx(0.45, abs=0.005)]
    assert [piece.drums for piece in loop.slices[:2]] == [(), ("hat",)]
    assert "b.wav.bbcut.toml" in loop.summary


def test_listed_slices_replace_markers_and_analysis(save):
    loop = load_break(save(chunks=cue_chunks([0, 500, 9000], "abc"), corrections="slices = [0, 1, 2.5]"))
    assert starts(loop) == [0, 1, 2.5]


def test_a_downbeat_moves_the_bars(save, demo):
    loop = load_break(save(corrections="downbeat = 0.448"))
    assert (loop.beats, loop.offset_seconds) == (4, pytest.approx(demo.slices[2].start_seconds, abs=0.003))


def test_a_correction_on_no_slice_is_not_dropped_in_silence(save):
    assert "no slice to remove at 0.1 s" in load_break(save(corrections="remove_slices = [0.1]")).summary
    with pytest.raises(BBCutError, match=r"at 0\.1 s is on no slice"):
        load_break(save(corrections='labels = [{ time = 0.1, drums = ["hat"] }]'))
