import json
import shutil

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut.commands.main import main
from tests.drummer import save_break


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that has breaks/ and track.wav, and gives its status and its messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *handler: None)
    for name in ("heavy", "loose"):
        save_break(tmp_path / "breaks" / f"{name}.flac")
    bbcut.render("breaks/heavy.flac", "track.wav", bars=2, bpm=150, seed=3)

    def resequence(*arguments):
        status = main(["resequence", *map(str, arguments)])
        return status, [line for line in capsys.readouterr().err.splitlines() if not line.endswith(" s left")]

    return resequence


def read(path):
    return soundfile.read(path, always_2d=True)[0].mean(axis=1)


def likeness(first, second):
    """The correlation of the waveforms without their highs, which an error of one frame would scramble."""
    return np.corrcoef([np.convolve(mono[: min(len(first), len(second))], np.hanning(32)) for mono in (first, second)])[
        0, 1
    ]


def edit(path="edit.json"):
    with open(path) as file:
        return json.load(file)


@pytest.mark.parametrize("settings", [{"mode": "repitch"}, {"mode": "respace", "pitch.shift": -2}])
def test_the_audio_is_the_tracks_own_drums_and_the_event_file_replays_it(run, settings):
    bbcut.render("breaks/heavy.flac", "track.wav", bars=2, bpm=150, seed=3, settings=settings, rate=48_000)
    assert run("track.wav", "--break", "breaks/heavy.flac", "-o", "out.wav", "--events", "edit.json")[0] == 0
    track, out = read("track.wav"), read("out.wav")
    assert len(out) == len(track) and likeness(track, out) > 0.97
    assert out.std() == pytest.approx(track.std(), rel=0.1)
    assert (edit()["bpm"], edit()["layers"][0]["mode"]) == (150, settings["mode"])
    assert {event.get("pitch", 0) for event in edit()["events"]} == {settings.get("pitch.shift", 0)}
    bbcut.render("breaks/heavy.flac", "again.wav", replay="edit.json", seed=1, rate=48_000)
    assert np.array_equal(read("again.wav"), out)


def test_reversed_cuts_are_played_back_reversed(run):
    bbcut.render("breaks/heavy.flac", "track.wav", bars=4, bpm=170, seed=3, settings={"reverse.chance": 0.4})
    run("track.wav", "--break", "breaks/heavy.flac", "-o", "out.wav", "--events", "edit.json")
    assert any(event.get("reverse") for event in edit()["events"])
    assert likeness(read("track.wav"), read("out.wav")) > 0.95


def test_the_library_finds_the_break_and_the_edit_plays_on_another(run):
    status, said = run("track.wav", "--library", "breaks", "-o", "out.wav", "--events", "edit.json")
    assert status == 0 and "of heavy" in said[0]
    bbcut.render("breaks/loose.flac", "other.wav", replay="edit.json", seed=1)
    assert len(read("other.wav")) == len(read("track.wav"))
    assert run("other.wav", "--library", "breaks", "-o", "out.wav")[1][0].count("of loose") == 1


def test_an_intro_is_kept_unless_whole_bars_are_asked_for(run):
    drums = bbcut.render("breaks/heavy.flac", procedure="straight", bars=4, bpm=120, seed=1)
    soundfile.write("track.wav", np.pad(drums, ((30_000, 0), (0, 0))), 44_100)
    run("track.wav", "--break", "breaks/heavy.flac", "-o", "out.wav")
    assert likeness(read("track.wav"), read("out.wav")) > 0.97
    run("track.wav", "--break", "breaks/heavy.flac", "-o", "out.wav", "--events", "edit.json", "--whole-bars")
    first = edit()["events"][0]
    assert (edit()["beats"], first["beat"], first["source"]) == pytest.approx((16, 0, 0), abs=0.02)


@pytest.mark.parametrize("method", ["trace", "cosine", "hockman"])
def test_a_break_that_the_track_lacks_is_matched_by_tone_colour(run, method):
    status, said = run("track.wav", "--break", "breaks/loose.flac", "-o", "o.wav", "--method", method)
    assert status == 0 and "does not seem to use loose" in said[0]
    track, out = (np.abs(read(path))[: 60 * 2205].reshape(60, -1).mean(axis=1) for path in ("track.wav", "o.wav"))
    assert np.corrcoef(track, out)[0, 1] > 0.6


def test_mistakes_get_one_sentence_and_write_nothing(run, tmp_path):
    soundfile.write("silence.wav", np.zeros(44_100), 44_100)
    soundfile.write("long.wav", np.tile(read("breaks/heavy.flac")[::4], 16), 11_025)
    (tmp_path / "labelled" / "heavy").mkdir(parents=True)
    shutil.copyfile("track.wav", "labelled/heavy/a.wav")
    stranger = save_break(tmp_path / "other.flac")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    heavy = "breaks/heavy.flac"
    for words, *arguments in (
        ("--break --library is required", "track.wav", "-o", "o.wav"),
        ("also an input", "track.wav", "--break", heavy, "-o", "track.wav"),
        ("also an input", "track.wav", "--library", "breaks", "-o", heavy),
        ("another output", "track.wav", "--break", heavy, "-o", "o.wav", "--events", "o.wav"),
        ("does not exist", "track.wav", "--break", heavy, "-o", "nowhere/o.wav"),
        (".wav", "track.wav", "--break", heavy, "-o", "o.txt"),
        ("no drum hits", "silence.wav", "--break", heavy, "-o", "o.wav"),
        ("silen", "track.wav", "--break", "silence.wav", "-o", "o.wav"),
        ("limit of 60 s", "track.wav", "--break", "long.wav", "-o", "o.wav"),
        ("none of the breaks", stranger, "--library", "breaks", "-o", "o.wav"),
        ("only as a folder of tracks", "track.wav", "--library", "labelled", "-o", "o.wav"),
    ):
        status, said = run(*arguments)
        assert status == 2 and len(said) == 1 and words in said[0]
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
