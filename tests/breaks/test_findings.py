import struct

import numpy as np
import pytest

from bbcut.breaks.corrections import Corrections, read_corrections
from bbcut.breaks.findings import Examiner, examine
from bbcut.breaks.loading import break_from_audio, load_break
from bbcut.breaks.options import SourceOptions
from bbcut.core.errors import BBCutError
from bbcut.files.reading import Audio, read_audio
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


def test_a_correction_on_no_slice_is_not_dropped_in_silence(save):
    assert "no slice to remove at 0.1 s" in load_break(save(corrections="remove_slices = [0.1]")).summary
    with pytest.raises(BBCutError, match=r"at 0\.1 s is on no slice"):
        load_break(save(corrections='labels = [{ time = 0.1, drums = ["hat"] }]'))


@pytest.mark.parametrize("seconds", [-0.02, -0.003, 0.004, 0.025])
def test_a_slice_moved_a_little_moves_and_keeps_its_drums(seconds, save):
    plain = load_break(save())
    old = plain.slices[2].start_seconds
    loop = load_break(save(corrections=f"remove_slices = [{old}]\nadd_slices = [{old + seconds}]"))
    assert len(loop.slices) == len(plain.slices)
    assert (loop.slices[2].start_seconds, loop.slices[2].drums) == (
        pytest.approx(old + seconds, abs=3e-5),
        plain.slices[2].drums,
    )


def test_a_marker_is_moved_in_the_same_way(save, demo):
    chunks = cue_chunks([0, 19_845, 50_001], "abc")
    loop = load_break(save(chunks=chunks, corrections="remove_slices = [0.45]\nadd_slices = [0.455]"))
    assert starts(loop) == [0, 0.455, 1.134]


@pytest.mark.parametrize("short", [1, 400])
def test_markers_at_the_ends_are_not_slices(short, save, demo):
    bar = demo.samples[: len(demo.samples) // 2]
    marked = load_break(save(samples=bar, chunks=cue_chunks([0, len(bar) - short], "ab")))
    assert marked.slices == load_break(save(samples=bar)).slices
    assert "marker" not in marked.summary


def test_corrected_ends_are_the_loop_to_the_frame(save, demo):
    bar = len(demo.samples) // 2
    twice = np.tile(demo.samples, (2, 1))
    for text, first, bars in (("start = {0}\nend = {1}", 1, 2), ("start = {0}", 1, 3), ("end = {1}", 0, 3)):
        loop = load_break(save(samples=twice, corrections=text.format(bar / demo.rate, 3 * bar / demo.rate)))
        assert loop.beats == 4 * bars
        assert np.array_equal(loop.samples, twice[first * bar : (first + bars) * bar])
    with pytest.raises(BBCutError, match=r"runs from 2 to 1 s"):
        load_break(save(corrections="start = 2\nend = 1"))


def test_corrections_hold_the_metre_and_the_sensitivity_and_flags_outrank_them(save, demo):
    noisy = demo.samples + np.random.default_rng(0).normal(0, 0.02, (len(demo.samples), 1))
    path = save(samples=noisy, corrections='version = 2\nmetre = "2/4"\nsensitivity = 0')
    corrected, flagged = load_break(path), load_break(path, metre="4/4", sensitivity=0.5)
    assert (corrected.metre, flagged.metre, corrected.beats) == ((2, 4), (4, 4), 8)
    assert len(corrected.slices) < len(flagged.slices)
    assert (corrected.options, flagged.options) == ({}, {"metre": "4/4", "sensitivity": 0.5})


def test_corrections_from_memory_give_what_the_file_does_and_hear_nothing_again(save, monkeypatch):
    audio = read_audio(save(corrections="bpm = 67.5\ndownbeat = 0.9\nadd_slices = [0.1]\nsensitivity = 0.9"))
    from_file, examiner = examine(audio, SourceOptions()), Examiner(audio, SourceOptions())
    examiner.findings(Corrections())
    monkeypatch.setattr("bbcut.analysis.network.activations", None)
    assert examiner.findings(read_corrections(audio.path, audio.seconds)) == from_file


@pytest.mark.parametrize(("beats", "metre"), [(3.5, (7, 8)), (6, (6, 8)), (12, (4, 4))])
def test_a_tag_that_counts_the_beats_is_believed(beats, metre, demo):
    audio = Audio(demo.samples, demo.rate, tagged_beats=beats, tagged_metre=metre, tag_name="REX header")
    loop = break_from_audio(audio, SourceOptions(), "tagged")
    assert (loop.beats, loop.metre) == (beats, metre)
    assert np.array_equal(loop.samples, demo.samples)
    assert "from the file's REX header" in loop.summary


@pytest.mark.parametrize("lost", [0, 4900, 50_000])
def test_bars_are_numbered_as_they_are_picked(lost, demo):
    audio = Audio(np.tile(demo.samples, (2, 1))[lost:], demo.rate)
    lines = examine(audio, SourceOptions()).bar_lines()
    assert [number for number, _ in lines] == [1, 2, 3, 4][: 3 if lost > 10_000 else 4]
    for number, seconds in lines:
        picked = break_from_audio(audio, SourceOptions(first_bar=number, bar_count=1), "")
        assert picked.offset_seconds == pytest.approx(seconds, abs=0.02)
