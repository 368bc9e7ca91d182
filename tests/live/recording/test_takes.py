"""Takes of performances with no device, rendered again to every kind of output."""

import json
from fractions import Fraction

import mido
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.core.actions import Pad, Set
from bbcut.live.messages import End, Tempos, Transport
from bbcut.live.recording.recorder import Recorder
from bbcut.live.recording.takes import TakeRendering
from tests.performance import BEAT, BLOCK, RATE, held, perform, scene, spectrogram_difference_db


def record(path, opening, beats, gestures):
    recorder = Recorder(path, RATE, BLOCK, 2, 32, 1, print)
    perform(opening, beats, gestures, [recorder])
    recorder.close()
    return path.with_suffix(".take")


@pytest.fixture(scope="module")
def take(demo, tmp_path_factory):
    """Three bars: a roll and a knob over one layer, then two layers at another tempo."""
    gestures = [(0, End(12)), *held("roll", Fraction(1, 4), 5.1, 6.4), (2.2, Set("break", "filter.cutoff", 900.0))]
    gestures += [(7, message) for message in [*scene(demo, "roller", epoch=2, beat=8), Tempos([(8.0, 160.0)])]]
    return record(tmp_path_factory.mktemp("take") / "set.wav", scene(demo, "jungle"), 12, gestures)


def test_one_command_writes_every_export_and_the_mix_is_the_recording(take, cli, tmp_path):
    exports = ("--stems", "stems", "--midi", "a.mid", "--events", "a.json", "--sampler", "sampler", "--daw", "a.rpp")
    done = cli("render", "--take", take, "-o", "a.wav", "--depth", 32, *exports)
    assert done.returncode == 0, done.stderr
    heard = soundfile.read(take.with_suffix(".wav"))[0]
    assert len(heard) == 11 * BEAT and np.array_equal(soundfile.read(tmp_path / "a.wav")[0], heard)
    stems = [soundfile.read(path)[0] for path in (tmp_path / "stems").iterdir()]
    assert len(stems) == 2 and np.allclose(sum(stems), heard, atol=1e-5)
    replayed = bbcut.render(replay=tmp_path / "a.json", seed=0)
    assert len(replayed) == len(heard) and spectrogram_difference_db(replayed, heard) < -30
    assert any(message.type == "note_on" for message in mido.MidiFile(tmp_path / "a.mid"))
    assert list((tmp_path / "sampler").glob("*.sfz")) and "ITEM" in (tmp_path / "a.rpp").read_text()


def test_a_range_of_bars_is_those_frames_and_their_events(take):
    excerpt, events = TakeRendering(take).excerpt(2, 1), []
    sound = np.concatenate(list(excerpt.blocks(lambda event, track: events.append(event))))
    assert np.array_equal(sound, soundfile.read(take.with_suffix(".wav"), dtype="float32")[0][4 * BEAT : 8 * BEAT])
    rolled = [event for event in events if event.gain and 1.25 <= event.beat < 2.25]
    assert [event.beat * 4 for event in rolled] == [5, 6, 7, 8] and len({one.source_seconds for one in rolled}) == 1


def test_a_render_of_the_sound_alone_holds_no_events_and_is_the_same(take):
    lean, whole = TakeRendering(take, with_events=False), TakeRendering(take)
    assert not any(event.gain for event, _ in lean.events()) and any(event.gain for event, _ in whole.events())
    assert (lean.layer_names, lean.tempos, lean.signatures) == (whole.layer_names, whole.tempos, whole.signatures)
    assert np.array_equal(bbcut.render(take=take), soundfile.read(take.with_suffix(".wav"), dtype="float32")[0])
    assert bbcut.render(take=take, bars=1, loop=True).any()  # a loop is made from the events


def test_stops_and_jumps_lie_on_one_line_of_beats_and_a_restart_on_a_bar_line(demo, tmp_path):
    gestures = [(3.3, Transport(False, 0)), *((4, message) for message in scene(demo, "jungle", epoch=2)[1:])]
    gestures += [(8.7, Transport(True, 0)), (10, Transport(True, 21)), *held("slice", 2, 10.5, 11)]
    take = record(tmp_path / "set.wav", scene(demo, "jungle"), 12, gestures)
    bbcut.render(None, tmp_path / "a.wav", take=take, events=tmp_path / "a.json", depth=32)
    heard, replayed = soundfile.read(tmp_path / "set.wav")[0], bbcut.render(replay=tmp_path / "a.json", seed=0)
    assert spectrogram_difference_db(replayed, heard) < -20
    beats = [event["beat"] for event in json.loads((tmp_path / "a.json").read_text())["events"] if event["gain"]]
    assert min(beat for beat in beats if beat > 3.3) == 8


@pytest.fixture(scope="module")
def short_take(made_break, tmp_path_factory):
    source = made_break(np.random.default_rng(0).normal(0, 0.1, 16000), [0, 0.5, 1], rate=8000)
    gestures = [(0, Pad("roll", 0.25)), (0.1, Set("break", "level", -3.0)), (0.2, End(0.5))]
    return record(tmp_path_factory.mktemp("take") / "set.wav", scene(source, "jungle", until=2), 1, gestures)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_take_survives_an_editor_and_a_torn_last_line(short_take, tmp_path, encoding):
    (tmp_path / "set.take").write_text(short_take.read_text() + '{"fra', encoding=encoding, newline="\r\n")
    bbcut.render(None, tmp_path / "again.wav", take=tmp_path / "set.take", depth=32)
    assert np.array_equal(soundfile.read(tmp_path / "again.wav")[0], soundfile.read(short_take.with_suffix(".wav"))[0])


@settings(max_examples=20)
@given(st.data())
def test_any_damage_to_a_take_renders_or_is_refused_in_a_sentence(short_take, damaged, tmp_path, data):
    records = damaged(list(map(json.loads, short_take.read_text().splitlines())), data)
    (tmp_path / "a.take").write_text("".join(json.dumps(record) + "\n" for record in records))
    try:
        assert bbcut.render(take=tmp_path / "a.take").ndim == 2
    except BBCutError as error:
        assert str(error).endswith(".")
