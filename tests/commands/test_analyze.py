import json

import numpy as np
import pytest
import soundfile

from bbcut.breaks.demo import demo_break
from bbcut.commands.main import main


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a folder that holds the demo break, and returns (status, out, err)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    soundfile.write("demo.wav", demo_break().samples, 44_100)
    return lambda *arguments: (main(["analyze", *arguments]), *capsys.readouterr())


def test_json_is_a_line_a_file_in_order_and_a_failure_stops_nothing(analyze, cli, tmp_path):
    (tmp_path / "folder").mkdir()
    soundfile.write("folder/silence.flac", np.zeros(9000), 8000)
    done = cli("analyze", "missing.wav", "./demo.wav", "folder", "--json")
    missing, demo, silence = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, done.stderr.count("\n"), set(missing)) == (2, 1, {"file", "error"})
    assert (demo["file"], demo["bpm"], demo["bars"]) == ("./demo.wav", pytest.approx(135, abs=0.1), 2)
    assert demo["beats"] == pytest.approx(np.arange(8) * 60 / 135, abs=0.015)
    assert demo["downbeats"] == demo["beats"][::4]
    assert {hit["drum"] for hit in demo["hits"]} == {"kick", "snare", "hat"}
    assert {hit["time"] for hit in demo["hits"]} <= set(demo["onsets"])
    assert (silence["bpm"], silence["onsets"]) == (None, [])
    assert silence["confidence"] < 0.5 <= demo["confidence"]
    assert silence["message"]


def test_one_file_gets_a_page_and_many_a_table(analyze):
    status, page, _ = analyze("demo.wav")
    assert status == 0
    assert "135.00 bpm" in page
    assert "kick        |X" in page
    rows = analyze(*["demo.wav"] * 4)[1].splitlines()
    assert [row.split()[0] for row in rows] == ["bpm", *["135.0"] * 4]


def test_corrections_are_started_obeyed_and_never_rewritten(analyze, tmp_path):
    analyze("demo.wav", "--write-corrections")
    path = tmp_path / "demo.wav.bbcut.toml"
    edited = path.read_text().replace("# bpm = 135.00", "bpm = 67.5")
    path.write_text(edited)
    found = json.loads(analyze("demo.wav", "--write-corrections", "--json")[1])
    assert (found["bpm"], found["tempo_from"]) == (pytest.approx(67.5, abs=0.1), "corrections")
    assert path.read_text() == edited


def test_a_plot_shows_each_drum_and_takes_silence_and_any_name(analyze):
    from matplotlib.image import imread

    soundfile.write("$x^ ド.wav", np.zeros(9000), 8000)
    assert analyze("demo.wav", "$x^ ド.wav", "--plot", "a.png")[0] == 0
    pixels = np.rint(imread("a.png")[..., :3] * 255)
    for colour in ("ff7a45", "4cc3ff", "ffe066"):
        assert (pixels == list(bytes.fromhex(colour))).all(axis=2).sum() > 1000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--plot a.txt", "which format"),
        ("--plot nowhere/a.png", "does not exist"),
        ("--source-bpm 9000", "--source-bpm cannot be '9000'"),
        ("--source-bpm 90 --source-bars 2", "only one"),
        ("--downbeat-method magic", "hockman"),
    ],
)
def test_a_mistake_is_one_sentence_before_any_work(arguments, words, analyze):
    status, out, err = analyze("demo.wav", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
