"""Whole performances through a real JACK server."""

import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.patterns import Sequence
from bbcut.settings.preset_file import read_preset
from tests.performance import assert_the_take_gives_the_recording, noted

GOOD = "from bbcut.generators import Cut\n\ndef mine(ctx):\n    yield Cut(0.5, source={})\n"


def longest_silence_seconds(path):
    return np.diff(np.flatnonzero(np.r_[1, soundfile.read(path)[0][:, 0], 1])).max() / 44100


def test_an_untouched_performance_is_the_render_and_ends_by_itself(jack, cli, demo, tmp_path):
    source = tmp_path / "48k.wav"  # not the device's rate
    bbcut.render(demo, source, preset="loop", bars=4, rate=48000, seed=0)
    tempo = 'bpm={pattern="sequence", items=[200, 240]}'
    music = (source, "--preset", "roller", "--bars", 3, "--seed", 8, "--set", tempo, "--source-bars", 4)
    done = cli("play", *music, "--no-ui", "--device", "sys", "--record", "live.wav")
    assert done.returncode == 0 and "0 late events" in done.stderr, done.stderr
    cli("render", *music, "--rate", 44100, "-o", "offline.wav")
    cli("render", "--take", "live.take", "-o", "take.wav")
    assert len({(tmp_path / name).read_bytes() for name in ("live.wav", "offline.wav", "take.wav")}) == 1


def test_what_reaches_the_device_is_the_music(play, tmp_path):
    play("--preset", "loop")
    ports = subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split()
    left = next(name for name in ports if name.startswith("bbcut:out"))
    subprocess.run(["jack_rec", "-f", tmp_path / "heard.wav", "-d", "1", left], check=True, capture_output=True)
    heard, loop = soundfile.read(tmp_path / "heard.wav")[0], np.tile(bbcut.load_break(None).samples[:, 0], 2)
    piece = heard[np.abs(heard[:-256]).argmax() // 256 * 256 :][:256]  # one block, which no dropout can split
    errors = np.correlate(loop**2, np.ones(256)) - 2 * np.correlate(loop, piece) + piece @ piece
    assert errors.min() < 1e-3 * (piece @ piece)


def test_a_player_is_changed_from_python_and_its_take_replays(player, until, save, tmp_path):
    live = player(seed=1, bpm=240, record=tmp_path / "set.wav")
    live.set("filter.cutoff", 900)
    live.set("pan.position", Sequence([-1, 1]))
    live.set("repeat_chance", lambda ctx: 1.0)
    live.press("roll", 1 / 8)
    until(lambda: live.beat > 1)
    live.release("roll", 1 / 8)
    live.change(save(), preset="two-step")
    until(lambda: live.beat > 5)
    live.set("bpm", 200)
    live.change(preset="dub", quantise="beat")
    live.set("delay.feedback", 0.8)
    with pytest.raises(BBCutError, match=r"from 0 to 0\.95"):
        live.set("delay.feedback", 8)
    with pytest.raises(BBCutError, match=r"missing\.wav"):
        live.change("missing.wav")
    live.save_preset(tmp_path / "saved.toml")
    until(lambda: live.beat > 8)
    live.change(preset="seven", quantise="phrase")
    until(lambda: live.beat > 9)
    live.reseed(77)
    assert (live.bpm, live.seed, live.is_playing) == (200, 77, True)
    live.stop()
    assert not live.is_playing and not psutil.Process().children()[1:]  # only the server is left
    beats = [float(scene["beat"]) for scene in noted(tmp_path / "set.take", "scene")]
    assert beats[1] % 4 == 0 and beats[2] % 1 == 0 and beats[3] % 16 in (0, 4, 8) and beats[3] > 8
    saved = read_preset(tmp_path / "saved.toml")
    assert (saved.settings["bpm"], saved.layers[0].settings["delay.feedback"]) == (200, 0.8)
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_the_music_plays_on_through_every_kind_of_broken_script(player, until, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text(GOOD.format(1))
    live = player(script=script, bpm=240, quantise="beat", record=tmp_path / "set.wav")
    later = GOOD.format(2) + "    ctx.n = getattr(ctx, 'n', 0) + 1\n    if ctx.n > 12:\n        {}\n"
    for text, words in [
        ("def mine(ctx:\n", "line 1: SyntaxError"),
        ("def mine(ctx):\n    while True: pass\n    yield\n", "line 2: it ran for 2 s"),
        (later.format("1 / 0"), "line 7: ZeroDivisionError"),
        (later.format("import os; os._exit(1)"), "crashed"),
        ("print('hello')\n" + GOOD.format(3), "mine.py: hello"),
    ]:
        script.write_text(text)
        until(lambda words=words: live.said(words))
    beat = live.beat
    until(lambda: live.beat > beat + 6)
    live.stop()
    assert [event for cuts in noted(tmp_path / "set.take", "cuts") for event in cuts["events"]][-1]["source"] == "3"
    assert longest_silence_seconds(tmp_path / "set.wav") < 0.01
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_a_saved_preset_reloads_and_knobs_keep_their_places(player, until, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("bpm = 200\n[layers.a]\nlevel = -1\n")
    live = player(preset=path, quantise="beat")
    live.set("level", -3)
    live.set("pan.position", 0.5)
    path.write_text("bpm = 200\n[layers.a]\nlevl = -1\n")
    until(lambda: live.said("did you mean 'level'"))
    path.write_text("bpm = 150\n[layers.a]\nlevel = -12\n")
    until(lambda: live.bpm == 150)
    live.save_preset(tmp_path / "now.toml")
    assert read_preset(tmp_path / "now.toml").layers[0].settings == {"level": -12, "pan.position": 0.5}


def test_a_python_procedure_that_fails_is_looped(player, until, tmp_path):
    def short_lived(ctx):
        assert ctx.beat < 5
        yield bbcut.generators.Cut(1)

    live = player(procedure=short_lived, bpm=300, bars=3, record=tmp_path / "set.wav")
    live.wait()
    assert live.said("AssertionError") and longest_silence_seconds(tmp_path / "set.wav") < 0.01


@pytest.mark.parametrize(
    ("victim", "name", "status"),
    [
        ("main", "SIGINT", 0),
        ("main", "SIGTERM", 0),
        ("main", "SIGKILL", -9),
        ("sound", "SIGKILL", 2),
    ],
)
def test_any_ending_leaves_no_orphan_no_stuck_note_and_a_recording(
    play, port, drain, until, tmp_path, victim, name, status
):
    synth = port("input", "synth")
    (tmp_path / "mine.py").write_text(GOOD.format(0))
    options = ("--set", "extra.procedure=garage-genera", "--notes-out", "synth", "--clock-out", "synth")
    process = play("--script", "mine.py", *options, "--record", "set.wav")
    heard = []
    until(lambda: heard.extend(drain(synth)) or (heard.count((0xF8,)) > 48 and any(m[0] == 0x99 for m in heard[-2:])))
    children = psutil.Process(process.pid).children(recursive=True)
    sound = next(child for child in children if "live.server" in " ".join(child.cmdline()))
    os.kill(process.pid if victim == "main" else sound.pid, getattr(signal, name))
    assert process.wait() == status and len(children) == 3

    def is_gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(is_gone, children)))
    heard += drain(synth)
    last = {message[1]: message[0] for message in heard if len(message) == 3}
    assert set(last.values()) == {0x89} and [message for message in heard if len(message) == 1][-1] == (0xFC,)
    recorded = soundfile.read(tmp_path / "set.wav")[0]
    bbcut.render(None, tmp_path / "again.wav", take=tmp_path / "set.take", depth=16)
    again = soundfile.read(tmp_path / "again.wav")[0]
    frames = min(len(again), len(recorded))
    assert frames > 20000 and np.array_equal(recorded[:frames], again[:frames])


def test_an_earlier_recording_is_moved_aside(player, tmp_path):
    (tmp_path / "set.wav").write_text("earlier")
    player(bars=1, bpm=400, record=tmp_path / "set.wav").wait()
    assert (tmp_path / "set-1.wav").read_text() == "earlier" and soundfile.info(tmp_path / "set.wav").frames == 26460


def test_a_full_disk_ends_the_recording_but_not_the_music(jack, cli, tmp_path):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_900_000, 1_900_000))

    done = cli("play", "--no-ui", "--bars", 6, "--bpm", 240, "--depth", 32, "--record", "set.wav", preexec_fn=limit)
    assert done.returncode == 0 and "has stopped" in done.stderr and "Played 6.0 s" in done.stderr, done.stderr
    assert 1 < soundfile.info(tmp_path / "set.wav").duration < 6


def test_it_follows_a_drummer_on_the_input_and_passes_the_clock_on(play, player, port, drain, until, tmp_path):
    def ports():
        return set(subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split())

    play("--preset", "loop", "--bpm", 126)
    before, slave = ports(), port("input", "slave")
    live = player(follow=True, bpm=100, clock_out="slave")
    drummer = next(name for name in sorted(before) if "bbcut" in name and ":out" in name)
    ours = next(name for name in sorted(ports() - before) if "bbcut" in name and ":in" in name)
    subprocess.run(["jack_connect", drummer, ours], check=True)
    until(lambda: drain(slave) and abs(live.bpm - 126) < 1, limit_seconds=60)
    assert live.said("Following the drummer")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--device nonesuch", "no audio output called 'nonesuch'; use part of one of: "),
        ("--midi-in nonesuch", "no MIDI input called 'nonesuch'"),
        ("--clock-out nonesuch", "no MIDI output called 'nonesuch'"),
        ("--midi-api jak --midi-in x", "did you mean 'jack'"),
        ("--rate 48000", "--rate"),
        ("--block-size 3", "32 to 8192"),
        ("--follow --clock-in x", "either"),
        ("--record a.flac", ".wav"),
        ("--quantise never", "beat, bar, phrase"),
        ("missing.wav", "missing.wav"),
    ],
)
def test_a_mistake_gets_one_sentence(jack, cli, arguments, words):
    done = cli("play", "--no-ui", *arguments.split())
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and words in done.stderr, done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_quitting_while_the_sound_is_stalled_is_no_failure_and_the_take_is_whole(play, until, tmp_path):
    process = play("--record", "set.wav")
    until(lambda: (tmp_path / "set.wav").stat().st_size > 100_000)
    (server,) = (child for child in psutil.Process().children() if child.name() == "jackd")
    server.suspend()
    try:
        process.send_signal(signal.SIGINT)
        words = process.communicate(timeout=30)[1]
    finally:
        server.resume()
    assert process.returncode == 0 and "Played" in words
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_devices_are_listed(cli, port):
    port("output", "my-pads")
    listing = cli("devices").stdout
    assert "system (JACK" in listing and "my-pads" in listing.partition("MIDI inputs on jack")[2].partition("MIDI")[0]


def test_missing_systems_each_get_a_remedy(cli, tmp_path):
    nothing = os.environ | {"JACK_DEFAULT_SERVER": "bbcut-test-none", "JACK_NO_START_SERVER": "1"}
    done = cli("devices", "--midi-api", "jack", env=nothing)
    remedy = "start a JACK server." if sys.platform == "linux" else "use one of"
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and remedy in done.stderr
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")  # as the real one does
    done = cli("play", env=nothing)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and "needs the PortAudio" in done.stderr


def test_a_program_that_forgets_to_stop_its_player_still_exits(jack):
    code = "import bbcut; bbcut.Player(device='system').start()"
    assert subprocess.run([sys.executable, "-c", code], timeout=60, capture_output=True).returncode == 0


def test_a_change_keeps_whatever_it_does_not_name(player, until, tmp_path):
    live = player(preset="dub", quantise="beat")
    live.change(procedure="warp")
    live.change(settings={"ratio": 0.7, "bpm": 150})
    until(lambda: live.bpm == 150)
    live.save_preset(tmp_path / "now.toml")
    (layer,), (written,) = read_preset(tmp_path / "now.toml").layers, read_preset("dub").layers
    assert (layer.procedure.name, layer.settings["ratio"]) == ("warp", 0.7)
    assert layer.settings["filter.cutoff"] == written.settings["filter.cutoff"]
