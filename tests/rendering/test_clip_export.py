"""--sampler and --daw, proved by playing what they write with readers that we did not write."""

import json
import re
import zipfile
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bbcut.commands.main import main
from benchmarks.export_players import dawproject_xml, play_dawproject, play_reaper, play_sampler, reaper_project

STORED_TAKE = next((Path(__file__).parents[1] / "project/version-1").glob("*.take"))
ODD_NAME = '<drop> & "more" it\'s ü'
SONG = f"""
bpm = 160
[[sections]]
name = "intro"
bars = 1
preset = "jungle"
set = {{ metre = "7/8", volume = -6, "filter.cutoff" = {{ from = 500, to = 8000 }} }}

[[sections]]
name = {json.dumps(ODD_NAME)}
bars = 2
bpm = 140
preset = "garage-genera"
set = {{ "compress.threshold" = -30 }}
"""


@pytest.fixture
def render(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and returns its status and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return lambda *words: (
        main(["render", *map(str, words), "-o", "mix.wav", "--depth", "24"]),
        capsys.readouterr().err,
    )


def likeness(play, path):
    """The correlation with the mix, if the level is right too."""
    mix, rate = soundfile.read("mix.wav")
    played = play(Path(path), len(mix), rate)
    assert np.std(played) == pytest.approx(np.std(mix), rel=0.05)
    return np.corrcoef(played.ravel(), mix.ravel())[0, 1]


def assert_all_play_the_mix(render, *words):
    assert render(*words, "--sampler", "kit", "--daw", "a.rpp")[0] == render(*words, "--daw", "a.dawproject")[0] == 0
    assert likeness(play_sampler, "kit") > 0.95  # MIDI's ticks are a frame or so out
    assert likeness(play_reaper, "a.rpp") > 0.99
    assert likeness(play_dawproject, "a.dawproject") > 0.99


def notes(path):
    file = mido.MidiFile(path)
    for track in file.tracks:
        ticks = np.cumsum([message.time for message in track])
        yield from (
            (tick / file.ticks_per_beat, m) for tick, m in zip(ticks, track, strict=True) if m.type == "note_on"
        )


def test_plain_cuts_are_pieces_of_the_break_each_at_its_beat(render):
    words = ("--seed", 3, "--bars", 4, "--bpm", 170)
    render(*words, "--events", "cuts.json")
    alone, cuts = Path("mix.wav").read_bytes(), json.loads(Path("cuts.json").read_text())["events"]
    assert_all_play_the_mix(render, *words)
    assert Path("mix.wav").read_bytes() == alone

    beats = pytest.approx([cut["beat"] for cut in cuts], abs=1e-4)
    items = reaper_project(Path("a.rpp")).find("TRACK").findall("ITEM")
    assert [float(item.find("POSITION")[1]) * 170 / 60 for item in items] == beats
    assert [float(clip.get("time")) for clip in dawproject_xml(Path("a.dawproject")).iter("Clip")] == beats
    assert [beat for beat, _ in notes("kit/mix.mid")] == beats
    repitched = [item for item in items if float(item.find("PLAYRATE")[1]) == pytest.approx(170 / 135, abs=1e-3)]
    assert len(repitched) > 0.7 * len(items)
    wavs = [path.read_bytes() for path in Path("kit").glob("*.wav")]
    assert len(set(wavs)) == len(wavs) < len(cuts)


def test_echoes_reverses_and_a_gliding_tempo_are_baked(render):
    settings = ("delay.mix=0.3", "reverse.chance=0.4", "gain.roll=0.8", "pan.sweep=0.3", "glide=true")
    settings += ('bpm={pattern="sequence", items=[150, 175]}',)
    assert_all_play_the_mix(render, "--seed", 1, "--bars", 2, *(f"--set={setting}" for setting in settings))


def test_a_song_keeps_its_tempos_metres_and_names_and_each_drum_has_a_track(render):
    Path("song.toml").write_text(SONG, encoding="utf-8")
    assert_all_play_the_mix(render, "--song", "song.toml", "--seed", 1)

    project = reaper_project(Path("a.rpp"))
    assert [marker[2:4] for marker in project.findall("MARKER")] == [["0", "intro"], ["1.3125", ODD_NAME]]
    points = [[float(word) for word in point[1:]] for point in project.find("TEMPOENVEX").findall("PT")]
    assert points == [[0, 160, 1, 8 * 65536 + 7], [1.3125, 140, 1, 4 * 65536 + 4]]
    assert [track.find("NAME")[1] for track in project.findall("TRACK")][1:] == ["kick", "snare", "hat"]

    project = dawproject_xml(Path("a.dawproject"))
    assert [(m.get("time"), m.get("name")) for m in project.iter("Marker")] == [("0.0", "intro"), ("3.5", ODD_NAME)]
    assert [point.get("numerator") for point in project.iter("TimeSignaturePoint")] == ["7", "4"]
    for lane in project.iter("Clips"):
        spans = [(float(clip.get("time")), float(clip.get("duration"))) for clip in lane]
        assert all(start + length < after + 1e-4 for (start, length), (after, _) in pairwise(spans))

    timing = mido.MidiFile("kit/mix.mid").tracks[0]
    assert [message.text for message in timing if message.type == "marker"] == ["intro", ODD_NAME]


def test_a_script_that_never_repeats_itself_is_exported_as_it_was_heard(render):
    script = "from itertools import count\nfrom bbcut.generators import Cut\n\nplaces = count()\n\n"
    Path("mine.py").write_text(script + "def onward(ctx):\n    yield Cut(0.5, next(places) * 7 % 13 / 2)\n")
    assert render("--script", "mine.py", "--bars", 1, "--daw", "a.rpp")[0] == 0
    assert likeness(play_reaper, "a.rpp") > 0.99


def test_a_range_of_bars_has_what_rings_into_it(render):
    assert_all_play_the_mix(render, "--seed", 2, "--from-bar", 2, "--bars", 1, "--set", "delay.mix=0.5")


def test_a_take_has_its_pads_and_knobs(render):
    assert_all_play_the_mix(render, "--take", STORED_TAKE)


def test_more_cuts_than_keys_are_told_apart_by_velocity(render):
    assert (
        render(
            "--preset", "garage-genera", "--seed", 1, "--bars", 15, "--bpm", 300, "--rate", 16000, "--sampler", "kit"
        )[0]
        == 0
    )
    assert len(list(Path("kit").glob("*.wav"))) > 128
    keys = {(drum, key) for key, drum in re.findall(r"key=(\d+) .*-(\w+)-\d+\.wav", Path("kit/mix.sfz").read_text())}
    assert len(keys) == len({key for _, key in keys}) < 6
    assert likeness(play_sampler, "kit") > 0.95


def test_the_same_music_gives_the_same_project(render):
    render("--seed", 1, "--bars", 1, "--daw", "a.dawproject")
    first = Path("a.dawproject").read_bytes()
    render("--seed", 1, "--bars", 1, "--daw", "a.dawproject")
    assert Path("a.dawproject").read_bytes() == first
    assert zipfile.ZipFile("a.dawproject").testzip() is None


def test_an_input_is_never_written_over(render, save):
    source = save("a-audio/break-01.wav").rename("a-audio/break.wav")
    Path("a-audio/break-01.wav").hardlink_to(source)
    before = source.read_bytes()
    status, messages = render(source, "--preset", "loop", "--bars", 1, "--daw", "a.rpp")
    assert status == 2 and "also an input" in messages
    assert source.read_bytes() == before and not Path("a.rpp").exists()


@pytest.mark.parametrize(
    ("flag", "place", "words"),
    [("--daw", "a.als", ".dawproject or .rpp"), ("--daw", "no/a.rpp", "not exist"), ("--sampler", "a.sfz", "a folder")],
)
def test_a_bad_place_is_refused_before_any_work(flag, place, words, render):
    status, messages = render(flag, place)
    assert status == 2 and words in messages and not list(Path().iterdir())
