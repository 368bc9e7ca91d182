"""`bbcut render` and `bbcut.render`, as users meet them."""

import json
import re
import signal
import subprocess
import sys
import time

import mido
import numpy as np
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.generators.watchdog import watched


def test_a_break_with_nothing_else_said(cli, save, tmp_path):
    done = cli("render", save(), "-o", "out.wav", "--bpm", 170, "--bars", 32)
    info = soundfile.info(tmp_path / "out.wav")
    assert (done.returncode, done.stdout) == (0, "")
    assert (info.frames, info.channels, info.subtype) == (round(128 * 60 / 170 * 44100), 2, "PCM_16")
    assert re.search(r"2 bars at 135.* --source-bpm", done.stderr)


def test_the_printed_seed_gives_the_same_file(cli, tmp_path):
    common = ("render", "--bars", 2, "--preset", "dub")
    seed = re.search(r"seed (\d+)", cli(*common, "-o", "a.wav").stderr)[1]
    cli(*common, "-o", "b.wav", "--seed", seed)
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()
    assert not np.array_equal(bbcut.render(seed=1), bbcut.render(seed=2))


@pytest.mark.parametrize(
    ("name", "depth", "rate"), [("a.flac", 24, 48000), ("a.aiff", 16, 22050), ("a.wav", 32, 96000)]
)
def test_a_file_holds_what_the_array_does(tmp_path, name, depth, rate):
    bbcut.render(None, tmp_path / name, bars=1, seed=1, depth=depth, rate=rate)
    samples, found_rate = soundfile.read(tmp_path / name)
    assert found_rate == rate and np.allclose(samples, bbcut.render(bars=1, seed=1, rate=rate), atol=2.0**-depth)


def test_a_changing_metre_gives_exactly_its_bars():
    assert len(bbcut.render(bars=3, bpm=120, seed=1, settings={"metre": "7/8 3/4"})) == 10 * 22050


def test_rendering_loads_no_device_library_and_nothing_heavy(tmp_path):
    code = "import bbcut, sys; bbcut.render(None, 'a.wav', preset='roller', bars=1, seed=1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout.split()
    assert "pyo._pyo" in loaded
    assert not {"sounddevice", "rtmidi", "mido", "scipy", "sklearn", "matplotlib", "textual"} & set(loaded)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.wav", "missing.wav"),
        ("--bars 0", "1 to 100000"),
        ("--bars 100000 --bpm 20", "hours"),
        ("--bpm nan", "20 to 400"),
        ("--seed -1", "seed"),
        ("--rate 10", "8000"),
        ("--depth 12", "16, 24 or 32"),
        ("--tail 999", "60"),
        ("--tail 1 --loop", "not both"),
        ("--loudness 3", "LUFS"),
        ("--dither --depth 24", "16-bit"),
        ("--count 0", "1 to 1000"),
        ("--from-bar 0", "1 to 100000"),
        ("--song jungle --from-bar 999", "no bar 999"),
        ("--song jungel", "did you mean 'jungle'"),
        ("--song jungle --preset dub", "leave out"),
        ("--daw a.als", ".rpp"),
        ("--set subdivision=999", "128"),
        ("--set repeat_chanse=1", "did you mean 'repeat_chance'"),
        ("--set nonsense", "KEY=VALUE"),
        ("--set swing={pattern", "as in a preset"),
        ("--metre 4", "n/d"),
        ("--mode respaec", "respace"),
        ("--preset jungel", "did you mean 'jungle'"),
        ("--midi a.mid", "garage"),
        ("--plot a.bmp", ".png"),
        ("--events out.wav", "another output"),
        ("--script missing.py", "missing.py"),
        ("--take a.take --bpm 99", "only what to write"),
        ("-o nowhere/out.wav", "does not exist"),
        ("-o out.mp3", ".flac"),
    ],
)
def test_a_mistake_gets_one_sentence_and_no_file(command, tmp_path, arguments, words):
    status, said = command("render", "-o", "out.wav", *arguments.split())
    assert status == 2 and len(said.splitlines()) == 1 and words in said, said
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_written_over(tmp_path):
    path = tmp_path / "break.wav"
    bbcut.render(None, path, preset="loop", bars=2, seed=0)
    link = tmp_path / "link.wav"
    (link.hardlink_to if sys.platform == "win32" else link.symlink_to)(path)  # a symbolic one needs a right there
    before = path.read_bytes()
    for options in ({"output": link}, {"output": tmp_path / "b.wav", "events": path}):
        with pytest.raises(BBCutError, match="also an input"):
            bbcut.render(path, seed=0, **options)
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a signal to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_render_leaves_the_earlier_file(tmp_path, number):
    (tmp_path / "out.wav").write_text("earlier")
    command = [sys.executable, "-m", "bbcut", "render", "-o", "out.wav", "--bars", "20000", "--preset", "dub"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert "demo break" in process.stderr.readline()
        assert "Rendering [" in process.stderr.readline()
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.wav", "earlier")]


def test_a_write_that_fails_leaves_the_earlier_file(cli, tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "out.wav").write_text("earlier")
    done = cli("render", "-o", "out.wav", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    assert done.returncode == 2 and "Cannot write out.wav" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.wav", "earlier")]


def test_stems_add_up_to_the_mix_even_when_it_is_limited(demo, tmp_path):
    options = {"preset": "roller", "bars": 2, "seed": 1, "depth": 32, "settings": {"volume": 9}}
    bbcut.render(demo, tmp_path / "mix.wav", stems=tmp_path / "stems", **options)
    stems = [soundfile.read(tmp_path / f"stems/mix-{name}.wav")[0] for name in ("break", "step")]
    mix = soundfile.read(tmp_path / "mix.wav")[0]
    assert mix.max() > 0.9 and np.allclose(sum(stems), mix, atol=1e-5)


def test_the_midi_file_has_the_drums_of_the_cut_list(tmp_path):
    bbcut.render(preset="two-step", bars=4, seed=1, midi=tmp_path / "a.mid", events=tmp_path / "a.json")
    events = json.loads((tmp_path / "a.json").read_text())["events"]
    now, notes = 0, []
    for message in mido.MidiFile(tmp_path / "a.mid"):
        now += message.time
        if message.type == "note_on":
            notes.append((message.note, now * 134 / 60))
    expected = sorted(({"kick": 36, "snare": 38, "hat": 42}[event["drum"]], event["beat"]) for event in events)
    assert np.allclose(sorted(notes), expected, atol=0.002) and now * 134 / 60 == pytest.approx(16, abs=0.01)


def test_the_plot_is_drawn_whatever_the_break_is_called(save, tmp_path):
    source = save("$^oops{$ &b.wav")
    bbcut.render(source, preset="roller", bars=4, seed=1, plot=tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count("#3b78c3") > 3


@pytest.mark.parametrize("stall", ["while True: pass", "time.sleep(60)"])
def test_code_that_never_yields_is_reported_at_its_line(stall):
    code = compile(f"x = 1\n{stall}\n", "mine.py", "exec")
    with pytest.raises(BBCutError, match=r"mine\.py, line 2: it ran for 0\.3 s"):
        watched(lambda: exec(code, {"time": time}), ["mine.py"], 0.3)


def test_a_script_that_hangs_ends_the_render(cli, tmp_path):
    (tmp_path / "stuck.py").write_text("def stuck(ctx):\n    while True:\n        pass\n    yield\n")
    done = cli("render", "-o", "out.wav", "--script", "stuck.py")
    assert done.returncode == 2 and re.search(r"stuck\.py, line [23]", done.stderr)


def test_functions_drive_parameters_and_their_errors_point_at_them():
    out = bbcut.render(preset="loop", bars=2, seed=0, settings={"gain.amount": lambda cut: float(cut.beat < 4)})
    assert out[: len(out) // 2].any() and not out[len(out) // 2 + 1 :].any()
    with pytest.raises(BBCutError, match=r"test_render\.py, line \d+: ZeroDivisionError"):
        bbcut.render(seed=0, settings={"pan.position": lambda: 1 / 0})


def test_a_break_that_no_layer_plays_is_pointed_out(cli, tmp_path):
    bbcut.render(None, tmp_path / "a.wav", preset="loop", bars=2, seed=0)
    assert "No layer plays break 2" in cli("render", "a.wav", "b.wav", "-o", "out.wav", "--bars", 1).stderr
