"""Files as each release wrote them must open whole in every later one. Never edit the samples.

There is a folder for each release that brought a new format, version or key. The levels are those that it played.
"""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut.control.maps import KnobMapping, PadMapping, read_map
from bbcut.rendering.event_files.reading import read_event_file
from bbcut.settings.preset_file import read_preset
from bbcut.settings.song_file import read_song

FIRST, SECOND = (Path(__file__).parent / f"version-{number}" for number in (1, 2))


def levels_db(samples):
    """In six equal parts."""
    return [20 * np.log10(part.std()) for part in np.array_split(samples, 6)]


def as_played(*levels):
    return pytest.approx(levels, abs=0.5)


def test_a_preset():
    preset = read_preset(FIRST / "preset.toml")
    cut, drums = preset.layers
    assert set(preset.settings) == {"bpm", "glide", "metre", "volume"} and (cut.source, drums.kit) == (2, "demo")
    assert set(cut.settings) == {"mode", "max_repeats", "delay.time", "pan.position"}
    samples = bbcut.render(preset=FIRST / "preset.toml", bars=2, seed=1)
    assert len(samples) == 128077 and levels_db(samples) == as_played(-13.3, -16.8, -13.7, -15.3, -16.1, -16.3)


def test_a_preset_with_the_second_releases_keys():
    assert [len(layer.settings) for layer in read_preset(SECOND / "preset.toml").layers] == [14, 8]
    samples = bbcut.render(preset=SECOND / "preset.toml", bars=2, seed=5)
    assert levels_db(samples) == as_played(-15.5, -19.0, -18.6, -17.1, -21.4, -21.2)


def test_a_song():
    song = read_song(SECOND / "song.toml")
    assert [section.name for section in song.sections] == ["intro", "kept", "return", "drums"]
    assert (song.seed, song.programs, song.is_endless) == (5, {5: 1}, False)
    samples = bbcut.render(song=SECOND / "song.toml")
    assert len(samples) == 358326 and levels_db(samples) == as_played(-28.3, -24.0, -16.7, -23.8, -19.8, -18.1)


def test_a_controller_map():
    found = read_map(FIRST / "map.toml")
    first = KnobMapping(cc=1, channel=2, target="cut.filter.cutoff", low=100, high=9000, curve=2, pick_up=False)
    assert found.knobs == (first, KnobMapping(cc=2, target="macro1", encoder="sign-bit"))
    assert found.pads[1] == PadMapping(cc=64, channel=1, action="roll", value=Fraction(1, 6))


def test_an_event_file():
    edit = read_event_file(FIRST / "events.json")
    listed = sum(len(layer.procedure.function.listed) for layer in edit.sections[0].preset.layers)
    assert listed == (FIRST / "events.json").read_text().count('{"beat"')
    assert (edit.beats, str(edit.sections[0].preset.metre)) == (7.5, "7/8 4/4")
    samples = bbcut.render(replay=FIRST / "events.json", seed=1)
    assert len(samples) == 128077 and levels_db(samples) == as_played(-12.9, -16.1, -13.5, -14.9, -15.3, -15.7)


def test_an_event_file_with_sections_effects_and_its_own_audio():
    sections = read_event_file(SECOND / "events.json").sections
    assert [(one.name, one.beats, str(one.preset.metre)) for one in sections] == [
        ("cuts", 4, "4/4"),
        ("held", 3.5, "7/8"),
    ]
    samples = bbcut.render(replay=SECOND / "events.json", seed=1)
    assert len(samples) == 103209 and levels_db(samples) == as_played(-19.3, -21.6, -18.7, -16.2, -16.2, -19.1)


def test_a_take(tmp_path):
    bbcut.render(None, tmp_path / "set.wav", take=FIRST / "set.take", depth=16)
    samples = soundfile.read(tmp_path / "set.wav")[0]
    assert len(samples) == 48414  # this and the levels are those of the recording made with it
    assert [part.std() for part in np.array_split(samples, 4)] == pytest.approx([0.1631, 0.0668, 0.1341, 0.0818], 0.01)


def test_a_take_with_the_second_releases_keys():
    samples = bbcut.render(take=SECOND / "set.take")
    assert len(samples) == 88200 and levels_db(samples) == as_played(-15.8, -16.1, -15.5, -16.9, -17.5, -25.7)


def test_corrections(save):
    found = bbcut.load_break(save(corrections=(FIRST / "corrections.toml").read_text()))
    assert (found.beats, found.bpm) == (8, pytest.approx(135))
    assert [round(piece.start_seconds, 3) for piece in found.slices] == [0, 0.444, 1.333, 1.778, 2.667, 3.111]
    assert (found.slices[1].drums, found.slices[-1].drums) == (("kick", "hat"), ())


def test_corrections_with_a_span_and_a_metre(save):
    found = bbcut.load_break(save(corrections=(SECOND / "corrections.toml").read_text()))
    assert (found.beats, found.metre) == (6, (3, 4))
    assert (found.offset_seconds, found.seconds) == pytest.approx((0.444, 2.667), abs=0.01)
    assert {round(found.offset_seconds + one.start_seconds, 3): one.drums for one in found.slices}[1.5] == ("snare",)


def test_a_rhythm_model(cli, tmp_path):
    bbcut.render(None, tmp_path / "a.wav", bars=4, seed=9)
    found = json.loads(cli("classify", "predict", FIRST / "rhythm-model.npz", "a.wav", "--json").stdout)
    assert found["scores"] == pytest.approx({"cut": 0.869, "garage": 0.131}, abs=0.01)  # as the release scored it
