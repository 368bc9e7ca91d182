"""Clock and controllers, through real MIDI ports."""

import json
import shutil
import subprocess

import numpy as np
import psutil
import pytest
import soundfile

import bbcut
from bbcut.settings.preset_file import read_preset
from tests.performance import assert_the_take_gives_the_recording

TICK, START, CONTINUE, STOP = (0xF8,), (0xFA,), (0xFB,), (0xFC,)


@pytest.fixture
def master(jack, until):
    """`jack_midi_clock` at 174 bpm. Call it with a transport command."""
    if not shutil.which("jack_midi_clock"):
        pytest.skip("needs a clock master: install jack-midi-clock")

    def transport(command):
        subprocess.run(["jack_transport"], input=f"{command}\nquit\n", text=True, capture_output=True, check=True)

    transport("stop\nlocate 0")
    with subprocess.Popen(["jack_midi_clock", "-b", "174", "-B"]) as process:
        until(lambda: b"mclk_out" in subprocess.run(["jack_lsp"], capture_output=True).stdout)
        transport.process = process
        yield transport
        process.terminate()
    transport("stop")


def transport_beat():
    """Where the master has got to, by JACK's own frames."""
    with subprocess.Popen(["jack_showtime"], stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.terminate()
    return int(line.split()[2]) / 44100 * 174 / 60


def test_it_follows_a_master_through_start_stop_and_continue(master, player, until, tmp_path):
    live = player(clock_in="mclk", bpm=120, seed=1, record=tmp_path / "set.wav")
    until(lambda: live.said("No MIDI clock is heard"))
    assert live.beat == 0
    master("play")
    until(lambda: live.beat > 6 and abs(live.bpm - 174) < 0.5)
    master("stop")
    until(lambda: live.said("has stopped"))
    stopped = live.beat
    assert stopped == pytest.approx(transport_beat(), abs=0.1)
    master("play")
    until(lambda: live.beat > stopped + 2)
    assert transport_beat() > stopped + 1
    live.stop()
    assert_the_take_gives_the_recording(tmp_path / "set.wav")
    assert np.abs(soundfile.read(tmp_path / "set.wav")[0][:4000]).max() > 0.2  # the first kick was not missed


def test_it_joins_a_running_master_and_plays_on_when_it_is_unplugged(master, player, until):
    master("play")
    live = player(clock_in="mclk")
    until(lambda: live.beat > 2 and abs(live.bpm - 174) < 2)
    master.process.terminate()
    until(lambda: live.said("clock has gone") and live.said("'mclk' is gone"))
    beat = live.beat
    until(lambda: live.beat > beat + 1)


def test_clock_out_and_notes_are_counted_exactly(player, port, drain, tmp_path):
    slave = port("input", "slave")
    music = {"preset": "two-step", "bars": 2, "bpm": 300, "seed": 2}
    player(clock_out="slave", notes_out="slave", **music).wait()
    heard = drain(slave)
    assert [message for message in heard if len(message) == 1] == [START, *[TICK] * 192, STOP]
    bbcut.render(events=tmp_path / "a.json", **music)
    drums = [event["drum"] for event in json.loads((tmp_path / "a.json").read_text())["events"]]
    notes = [{36: "kick", 38: "snare", 42: "hat"}[message[1]] for message in heard if message[0] == 0x99]
    assert notes == drums and sum(message[0] == 0x89 for message in heard) == len(notes)


def test_a_controller_plays_and_is_found_again_after_being_unplugged(player, port, until, tmp_path):
    def state():
        live.save_preset(tmp_path / "now.toml")
        return read_preset(tmp_path / "now.toml")

    pads = port("output", "my-pads")
    live = player(midi_in="my-pads", bpm=200, seed=5, quantise="beat", record=tmp_path / "set.wav")
    for message in ([0xB0, 72, 0], [0xB0, 70, 25], [0xB0, 70, 127], [0x99, 41, 100], [0x99, 48, 1], [0x89, 41, 0]):
        pads.send_message(message)
    until(lambda: state().layers[0].settings == {"repeat_chance": 1, "mute": True})  # the filter was not picked up
    pads.close_port()
    until(lambda: live.said("'my-pads' is gone"))
    pads = port("output", "my-pads")
    until(lambda: live.said("connected again"))
    pads.send_message([0xC0, 4])
    until(lambda: live.said("Preset dub"))
    daemon = next(child for child in psutil.Process().children(True) if "midi_process" in " ".join(child.cmdline()))
    daemon.kill()
    until(lambda: live.said("is back"))
    pads.send_message([0x99, 50, 100])
    until(lambda: live.seed != 5)
    live.stop()
    assert_the_take_gives_the_recording(tmp_path / "set.wav")
