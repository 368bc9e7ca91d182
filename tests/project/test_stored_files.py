"""Files as each release wrote them must open whole in every later one. Never edit the samples; add a folder."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut.control.maps import KnobMapping, PadMapping, read_map
from bbcut.live.recording.takes import render_take
from bbcut.rendering.event_files.reading import read_event_file
from bbcut.settings.preset_file import read_preset

FIRST = Path(__file__).parent / "version-1"


def test_a_preset():
    preset = read_preset(FIRST / "preset.toml")
    cut, drums = preset.layers
    assert set(preset.settings) == {"bpm", "glide", "metre", "volume"} and (cut.source, drums.kit) == (2, "demo")
    assert set(cut.settings) == {"mode", "max_repeats", "delay.time", "pan.position"}
    assert bbcut.render(preset=FIRST / "preset.toml", bars=1, seed=1).any()


def test_a_controller_map():
    found = read_map(FIRST / "map.toml")
    first = KnobMapping(cc=1, channel=2, target="cut.filter.cutoff", low=100, high=9000, curve=2, pick_up=False)
    assert found.knobs == (first, KnobMapping(cc=2, target="macro1", encoder="sign-bit"))
    assert found.pads[1] == PadMapping(cc=64, channel=1, action="roll", value=Fraction(1, 6))


def test_an_event_file():
    edit = read_event_file(FIRST / "events.json")
    listed = sum(len(layer.procedure.function.listed) for layer in edit.layers)
    assert listed == (FIRST / "events.json").read_text().count('{"beat"')
    assert (edit.beats, edit.metre) == (7.5, "7/8 4/4") and bbcut.render(replay=FIRST / "events.json", seed=1).any()


def test_a_take(tmp_path):
    render_take(FIRST / "set.take", tmp_path / "set.wav", 16, lambda share: None)
    samples = soundfile.read(tmp_path / "set.wav")[0]
    assert len(samples) == 48414  # this and the levels are those of the recording made with it
    assert [part.std() for part in np.array_split(samples, 4)] == pytest.approx([0.1631, 0.0668, 0.1341, 0.0818], 0.01)


def test_corrections(save):
    found = bbcut.load_break(save(corrections=(FIRST / "corrections.toml").read_text()))
    assert (found.beats, found.bpm) == (8, pytest.approx(135))
    assert [round(piece.start_seconds, 3) for piece in found.slices] == [0, 0.444, 1.333, 1.778, 2.667, 3.111]
    assert (found.slices[1].drums, found.slices[-1].drums) == (("kick", "hat"), ())


def test_a_rhythm_model(cli, tmp_path):
    bbcut.render(None, tmp_path / "a.wav", bars=4, seed=9)
    found = json.loads(cli("classify", "predict", FIRST / "rhythm-model.npz", "a.wav", "--json").stdout)
    assert found["scores"] == pytest.approx({"cut": 0.869, "garage": 0.131}, abs=0.01)  # as the release scored it
