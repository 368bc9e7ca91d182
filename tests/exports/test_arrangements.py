"""The writers alone, on arrangements that no rendering would quickly give."""

import re
from fractions import Fraction

import mido
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.core.errors import BBCutError
from bbcut.exports import dawproject, reaper, sampler
from bbcut.exports.arrangement import Arrangement, Clip, Layer, Sound, TempoMap
from bbcut.exports.media import Target
from bbcut.exports.places import plain_text
from benchmarks.export_players import dawproject_xml, play_sampler, reaper_project


def clip(beat, level=0.5, name="cut", gain=1.0):
    sound = Sound(name=name, rate=8000, frames=100, peak=level, load=lambda: np.full((100, 2), level, np.float32))
    return Clip(name=name, beat=Fraction(beat), beats=Fraction(1), seconds=sound.seconds, sound=sound, gain=gain)


def arranged(*layers, markers=()):
    timing = {"beats": Fraction(4), "tempo": TempoMap([(0.0, 300.0)]), "signatures": [(Fraction(0), 4, 4)]}
    return Arrangement(name="a", rate=8000, markers=markers, layers=layers, **timing)


@settings(max_examples=20)
@given(st.text(st.sampled_from("\"'`<>&; \n\r\0\\#é\ud800\uffff") | st.characters(), min_size=1, max_size=8))
def test_any_name_stays_text(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("names")
    arrangement = arranged(Layer(name, {"": [clip(0)]}), markers=[(Fraction(1), name)])
    for write, path in ((reaper.write, "a.rpp"), (dawproject.write, "a.dawproject"), (sampler.write, "kit")):
        write(arrangement, Target(folder / path, 16))
    project = dawproject_xml(folder / "a.dawproject")
    assert next(project.iter("Marker")).get("name") == next(project.iter("Track")).get("name") == plain_text(name)
    project = reaper_project(folder / "a.rpp")
    assert len(project.find("TRACK").findall("ITEM")) == 1 and project.find("MARKER")[4:] == ["0"]
    assert project.find("MARKER")[3].replace("`", "'") == plain_text(name).replace("`", "'")
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in folder.rglob("*"))


def test_layers_that_strike_together_never_share_a_key_and_every_note_finds_its_cut(tmp_path):
    levels = np.random.default_rng(0).uniform(0.01, 0.4, (2, 150))
    rows = [[clip(beat, level, f"slice-{beat:03}") for beat, level in enumerate(row)] for row in levels]
    sampler.write(arranged(Layer("a", {"": rows[0]}), Layer("A", {"": rows[1]})), Target(tmp_path, 24))
    assert sum(message.type == "note_on" for message in mido.MidiFile(tmp_path / "a.mid")) == 300
    assert play_sampler(tmp_path, 150 * 1600, 8000)[50::1600, 0] == pytest.approx(levels.sum(axis=0), rel=0.01)


def test_a_cut_over_full_scale_is_not_clipped(tmp_path):
    arrangement = arranged(Layer("a", {"": [clip(0, 1.5)]}))
    sampler.write(arrangement, Target(tmp_path, 16))
    assert play_sampler(tmp_path, 100, 8000)[50, 0] == pytest.approx(1.5, rel=0.01)
    reaper.write(arrangement, Target(tmp_path / "a.rpp", 16))
    assert soundfile.read(next(tmp_path.glob("a-audio/*")))[0].max() == 1.5


@pytest.mark.parametrize(("count", "words"), [(0, "Nothing sounds"), (128 * 63 + 1, "fewer bars")])
def test_no_cuts_or_too_many_for_midi_are_refused_with_nothing_written(count, words, tmp_path):
    with pytest.raises(BBCutError, match=words):
        sampler.write(arranged(Layer("a", {"": [clip(beat) for beat in range(count)]})), Target(tmp_path / "kit", 16))
    assert not list(tmp_path.iterdir())


@given(st.lists(st.floats(20, 400), min_size=1, max_size=5), st.floats(0, 10))
def test_beats_and_seconds_convert_both_ways(tempos, beat):
    tempo = TempoMap(list(enumerate(tempos)))
    assert tempo.beat_at(tempo.seconds_at(beat)) == pytest.approx(beat)
    assert tempo.seconds_at(len(tempos)) == pytest.approx(sum(60 / bpm for bpm in tempos))
