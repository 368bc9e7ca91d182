import json
import os
import signal
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile

from bbcut.commands.main import main
from tests.drummer import RATE, play, record


def test_writes_a_table_statistics_and_a_report_in_which_a_name_stays_text(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    name = "&amp; $x^$.wav" if sys.platform == "win32" else "<script>alert(1)<img src=x>&amp; $x^$.wav"
    record(tmp_path / name, "rock", 120, 4)
    assert main(["tempo", name, "--expected", "120", "--stats", "s.json", "--report", "r.html"]) == 0
    output = capsys.readouterr().out
    assert output.split()[:5] == ["seconds", "default", "beatroot", "wavelet", "worm"] and "response time" in output

    stored = json.loads((tmp_path / "s.json").read_text())
    assert (stored["version"], stored["source"], len(stored["trackers"])) == (1, name, 4)
    default = stored["trackers"]["default"]
    assert abs(default["statistics"]["median_error_bpm"]) < 0.2 and default["statistics"]["response_seconds"] < 4
    assert default["statistics"]["readings"] == len(default["readings"])

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert f"Tempo of {name}" in texts and "script" not in tags and tags.count("img") == 1


def test_hears_one_channel_for_a_time(tmp_path, capsys):
    channels = [play("rock", bpm, 5)[: 8 * RATE] for bpm in (100, 130)]
    soundfile.write(tmp_path / "two.wav", np.column_stack(channels), RATE)
    main(["tempo", str(tmp_path / "two.wav"), "--channel", "2", "--seconds", "6", "--tracker", "default", "--json"])
    last = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (last["tracker"], last["seconds"], round(last["bpm"])) == ("default", 6, 130)


def test_says_when_there_is_no_beat(tmp_path, capsys):
    soundfile.write(tmp_path / "silence.wav", np.zeros(4 * RATE), RATE)
    assert main(["tempo", str(tmp_path / "silence.wav"), "--expected", "90", "--report", str(tmp_path / "r.html")]) == 0
    assert "No beat was heard" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--expected nan", "--expected is nan"),
        ("--seconds 0", "above 0"),
        ("--channel 2", "no channel 2"),
        ("--device system", "choose one"),
        ("--tracker wrm", "did you mean 'worm'"),
        ("--stats take.wav", "also an input"),
        ("--report nowhere/r.html", "does not exist"),
    ],
)
def test_mistakes_get_one_sentence(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    record(tmp_path / "take.wav", "rock", 120, 1)
    assert main(["tempo", "take.wav", *options.split()]) == 2
    output, errors = capsys.readouterr()
    assert not output and message in errors and errors.count("\n") == 1


def test_every_wav_layout_is_tracked_or_refused(odd_wavs, capsys):
    for path in sorted(odd_wavs.rglob("*.wav")):
        status = main(["tempo", str(path), "--seconds", "3"])
        output, errors = capsys.readouterr()
        assert "median bpm" in output if status == 0 else errors.count("\n") == 1


@pytest.fixture
def metronome(jack):
    """JACK's own metronome at 132 bpm. PortAudio lists it as an input called "click"."""
    process = subprocess.Popen(["jack_metro", "-n", "click", "-b", "132", "-D", "30"], stdout=subprocess.DEVNULL)
    try:
        while b"click:" not in subprocess.run(["jack_lsp"], capture_output=True, check=True).stdout:
            assert process.poll() is None
        yield
    finally:
        process.terminate()
        process.wait(20)


def test_listens_to_the_input_until_ctrl_c_and_then_reports(metronome, tmp_path):
    command = [sys.executable, "-m", "bbcut", "tempo", "--device", "click", "--tracker", "default", "--json"]
    command += ["--expected", "132", "--stats", "live.json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            heard = [json.loads(process.stdout.readline()) for _ in range(20)]
        finally:
            process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 0 and "Listening to click at 44100 Hz" in errors
    statistics = json.loads((tmp_path / "live.json").read_text())["trackers"]["default"]["statistics"]
    assert statistics["readings"] >= len(heard)
    assert abs(statistics["median_error_bpm"]) < 2  # a busy machine drops periods


def test_a_silent_or_missing_input_is_explained(jack, cli):
    silent = cli("tempo", "--device", "system", "--tracker", "default", "--seconds", 0.5)
    assert silent.returncode == 0 and "check the input's level" in silent.stderr
    missing = cli("tempo", "--device", "system", "--channel", 9)
    assert missing.returncode == 2 and missing.stderr == "bbcut: system has no input channel 9; choose from 1 to 2.\n"


def test_what_was_heard_is_kept_when_the_sound_server_dies(jack, tmp_path):
    name = f"{jack}-doomed"
    options = {"cwd": tmp_path, "env": os.environ | {"JACK_DEFAULT_SERVER": name}, "text": True}
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    server = subprocess.Popen(["jackd", "-n", name, "-r", "-S", "-d", "dummy", "-p", "512"], **options)
    try:
        subprocess.run(["jack_wait", "--wait", "--timeout", "20"], check=True, **options)
        command = [
            sys.executable,
            "-m",
            "bbcut",
            "tempo",
            "--device",
            "system",
            "--tracker",
            "worm",
            "--stats",
            "s.json",
        ]
        process = subprocess.Popen(command, **options)
        assert "seconds" in process.stdout.readline() and "1.0" in process.stdout.readline()
    finally:
        server.terminate()
        server.communicate(timeout=20)
    try:
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 2 and "stopped sending sound" in errors
    assert json.loads((tmp_path / "s.json").read_text())["seconds"] >= 1
