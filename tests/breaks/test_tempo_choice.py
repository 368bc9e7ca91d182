import numpy as np
import pytest

from bbcut.breaks.loading import load_break
from bbcut.files.writing import loop_chunks


@pytest.mark.parametrize(("bpm", "beats"), [(135, 8), (67.5, 4), (270, 16), (135.3, 8), (150, 80 / 9), (100, 160 / 27)])
def test_a_stated_tempo_is_believed_and_the_loop_kept(bpm, beats, save, demo):
    loop = load_break(save(), bpm=bpm)
    assert float(loop.beats) == pytest.approx(beats)
    assert np.array_equal(loop.samples, demo.samples)
    assert "as given" in loop.summary


@pytest.mark.parametrize(("bars", "beats_per_bar"), [(1, 4), (2, 4), (3, 4), (2, 7)])
def test_stated_bars_are_believed(bars, beats_per_bar, save, demo):
    loop = load_break(save(), bars=bars, beats_per_bar=beats_per_bar)
    assert loop.beats == bars * beats_per_bar
    assert np.array_equal(loop.samples, demo.samples)


@pytest.mark.parametrize("keywords", [{"bars": 2}, {"bpm": 135}])
def test_padding_is_not_counted_in_what_is_stated(keywords, save, demo):
    loop = load_break(save(samples=np.pad(demo.samples, ((4000, 3000), (0, 0)))), **keywords)
    assert (loop.beats, loop.bpm) == (8, pytest.approx(135, abs=0.3))


@pytest.mark.parametrize(
    ("name", "tag", "bpm", "origin"),
    [
        ("funk 135.wav", None, 135, "file's name"),
        ("funk_67.5BPM.wav", None, 67.5, "file's name"),
        ("funk 160bpm.wav", None, 135, "by analysis"),
        ("Break 067.5.wav", None, 135, "by analysis"),
        ("vol 135.wav", None, 135, "by analysis"),
        ("take 101.wav", None, 135, "by analysis"),
        ("funk 135bpm.wav", 67.5, 67.5, "acid tag"),
        ("funk.wav", 120, 135, "by analysis"),
    ],
)
def test_a_tag_or_a_name_counts_only_where_the_audio_agrees(name, tag, bpm, origin, save, demo):
    loop = load_break(save(name, chunks=loop_chunks(len(demo.samples), demo.rate, 8, 4, tag) if tag else b""))
    assert loop.bpm == pytest.approx(bpm)
    assert origin in loop.summary


def test_the_user_outranks_the_corrections_which_outrank_the_name(save):
    path = save("135bpm.wav", corrections="bars = 1")
    assert (load_break(path).beats, load_break(path, bpm=270).beats) == (4, 16)


@pytest.mark.parametrize(("name", "keywords"), [("a.wav", {"bpm": 135}), ("a.wav", {"bars": 2}), ("a-135.wav", {})])
def test_exactly_whole_bars_at_a_stated_tempo_are_kept_whatever_they_start_on(name, keywords, save, demo):
    turned = np.roll(demo.samples, -len(demo.samples) // 8, axis=0)
    assert np.array_equal(load_break(save(name, turned), **keywords).samples, turned)
