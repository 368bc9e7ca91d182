"""OSC on loopback, into a set that is really playing."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

import bbcut
from bbcut import BBCutError
from bbcut.core.actions import Pad
from bbcut.core.time import to_beats
from bbcut.live.client.osc_remote import OscRemote

EXAMPLE = Path(__file__).parents[2] / "examples/osc.scd"


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Tablet:
    """Sends to bbcut, and gathers what it sends back."""

    def __init__(self):
        self.socket, self.heard = socket.socket(type=socket.SOCK_DGRAM), []
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.1)
        self.options = {"osc": free_port(), "osc_out": self.socket.getsockname()[1]}
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, address, *arguments, at=None):
        packet = build_msg(f"/bbcut/{address}", list(arguments))
        if at:
            builder = OscBundleBuilder(at)
            builder.add_content(packet)
            packet = builder.build()
        self.socket.sendto(packet.dgram, ("127.0.0.1", self.options["osc"]))

    def got(self, address):
        return [message.params for message in self.heard.copy() if message.address == f"/bbcut/{address}"]

    def _listen(self):
        while self.socket.fileno() >= 0:
            try:
                self.heard.append(OscMessage(self.socket.recv(4096)))
            except OSError:
                continue


@pytest.fixture
def tablet():
    made = Tablet()
    with made.socket:
        yield made


class Journal(list):
    """Each pad that the sound process has played, with its frame."""

    def hear(self, status):
        self += [(frame, pad) for frame, pad in status.journal if isinstance(pad, Pad)]

    def close(self):
        pass


def test_it_is_played_and_tells_what_it_plays(player, tablet, until, tmp_path):
    live = player(bpm=240, seed=3, **tablet.options)
    until(lambda: [3, 1, 240] in tablet.got("beat"))
    beats, cuts = tablet.got("beat"), tablet.got("cut")
    assert beats == sorted(beats) and len({tuple(beat) for beat in beats}) == len(beats) > 4
    bbcut.render(bpm=240, seed=3, bars=8, events=tmp_path / "a.json")
    planned = [event["beat"] for event in json.loads((tmp_path / "a.json").read_text())["events"]]
    planned = [float(to_beats(beat)) for beat in planned]
    assert len(cuts) > 2 and {round(cut[1], 3) for cut in cuts} <= {round(beat, 3) for beat in planned}

    tablet.send("knob/volume", 0.5)
    tablet.send("set/procedure", "straight")
    tablet.send("set/swing", '{ pattern = "white", low = 0.5, high = 0.6 }')
    tablet.send("mute/1", 1.0)
    until(lambda: [-24] in tablet.got("set/volume") and [1] in tablet.got("set/mute"))
    until(lambda: "swing" in live._live_set.launcher.preset.layers[0].settings)
    tablet.send("preset", "dub")
    until(lambda: ["dub", "demo"] in tablet.got("playing"))
    volumes = len(tablet.got("set/volume"))
    tablet.send("refresh")
    until(lambda: len(tablet.got("set/volume")) > volumes)
    assert live._live_set.osc.dropped == 0


def test_sections_are_launched_and_told_and_bundles_land_at_their_time_tags(player, tablet, until, tmp_path, caplog):
    sections = "".join(f'[[sections]]\nname = "{name}"\nbars = 999\n' for name in ("intro", "drop"))
    (tmp_path / "song.toml").write_text(f"version = 1\nbpm = 300\n{sections}")
    live_set = player(song=tmp_path / "song.toml", **tablet.options)._live_set
    until(lambda: tablet.got("section"))
    tablet.send("section", "drop")
    until(lambda: tablet.got("section") == [[1, "intro"], [2, "drop"]])
    assert "missed a step" not in caplog.text

    def lands_on_its_bar_line():
        connection, feeds = live_set.connection, live_set.launcher.feeds
        last, heard = feeds[-1], connection.beat_in(-live_set.ready.latency_seconds)
        bar_line = (heard // 4 + 3) * 4
        tablet.send("section", "intro", at=time.time() + (bar_line - heard) / 5)
        return until(lambda: feeds[-1] is not last and feeds[-1]).entry.beat == bar_line

    assert any(lands_on_its_bar_line() for _ in range(8))  # a busy machine may not have it ready in time

    live_set.attach(journal := Journal())
    for _ in range(20):  # a try is spoilt if a busy machine holds the sound up in the middle of it
        journal.clear()
        start = time.time() + 0.5
        for number, seconds in ((2, 0.25), (1, 0)):
            tablet.send("slice", number, at=start + seconds)
        until(lambda: len(journal) == 4)
        (first, one), (second, two) = journal[::2]
        assert (one.value, two.value) == (1, 2)
        if abs(second - first - 0.25 * 44100) <= 2 * 256:
            return
    pytest.fail(f"They were {second - first} frames apart.")


def test_rubbish_floods_and_files_are_dropped_while_the_sound_goes_on(player, tablet, until, save, tmp_path):
    live = player(**tablet.options)
    live_set, other = live._live_set, str(save("other.wav"))
    (preset := tmp_path / "other.toml").write_text('version = 1\n[[layers]]\nprocedure = "straight"')
    tablet.send("set/source", other)
    until(lambda: live.said("does not have") and tablet.got("error"))
    for action, name in (("break", other), ("preset", str(preset)), ("procedure", str(EXAMPLE.with_name("euclid.py")))):
        told = len(live.told)
        tablet.send(action, name)
        until(lambda told=told: len(live.told) > told)
    assert live_set.break_store.sources == [None] and live_set.launcher.preset.name == "jungle"
    assert live_set.launcher.preset.layers[0].procedure.name == "partition"

    tablet.send("reverse", 1)
    until(lambda: live_set.connection.status.held)
    packets = [
        b"rubbish",
        b"/bbcut/" + bytes(9000),
        *(build_msg(f"/bbcut/{one}", 1).dgram for one in ("slice", "seed")),
    ]
    with socket.socket(type=socket.SOCK_DGRAM) as flood:
        while live_set.osc.dropped < 3000:
            for packet in packets * 10:
                flood.sendto(packet, ("127.0.0.1", tablet.options["osc"]))
            time.sleep(0.001)
    until(lambda: tablet.send("reverse", 0) or not live_set.connection.status.held)
    for beats in range(2, 32):  # more than may land at once, and the last must not be lost
        tablet.send("set/metre", f"{beats}/16")
        time.sleep(0.01)
    until(lambda: live_set.launcher.preset.constant("metre") == "31/16")
    beat = live.beat
    until(lambda: live.beat > beat + 1)
    assert "dropped" in live_set.osc.badge and sum("Dropped" in message for message in live.told) < 20


def test_a_port_that_cannot_be_used_is_told_at_once(tablet):
    with pytest.raises(BBCutError, match="Cannot listen for OSC"):
        OscRemote(tablet.options["osc_out"], None)
    with pytest.raises(BBCutError, match="to --osc itself"):
        OscRemote(tablet.options["osc"], f"127.0.0.1:{tablet.options['osc']}")
    OscRemote(tablet.options["osc"], None).close()  # the refusal has freed it


def test_with_liblo_and_supercollider(player, until, tmp_path):
    if not all(map(shutil.which, ("oscsend", "oscdump", "sclang"))):
        pytest.skip("needs oscsend, oscdump and sclang: install liblo-tools and supercollider-language")
    port, back, dumped = free_port(), free_port(), tmp_path / "dump.txt"
    live_set = player(bpm=240, osc=port, osc_out=back)._live_set
    live_set.attach(journal := Journal())
    with dumped.open("w") as file, subprocess.Popen(["oscdump", "-L", str(back)], stdout=file) as dump:
        try:
            until(
                lambda: "/bbcut/beat iif" in dumped.read_text() and '/bbcut/cut sffisff "break"' in dumped.read_text()
            )
            subprocess.run(["oscsend", "127.0.0.1", str(port), "/bbcut/set/reverb.mix", "f", "0.25"], check=True)
            until(lambda: "/bbcut/set/reverb.mix f 0.25" in dumped.read_text())
        finally:
            dump.terminate()

    folders = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(tmp_path))
    headless = {**os.environ, **folders, "QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1"}
    command = ["sclang", str(EXAMPLE), str(port), str(back)]
    done = subprocess.run(command, env=headless, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
    assert "break plays slice" in done.stdout and "Done." in done.stdout, done.stdout
    until(lambda: live_set.launcher.preset.layers[0].settings.get("delay.mix") == 0.3)
    assert live_set.launcher.preset.layers[0].settings["filter.cutoff"] == pytest.approx(12000)
    until(lambda: len(journal) == 18)
    assert [str(pad) for _, pad in journal if pad.velocity] == ["slice snare"] * 8 + ["roll 1/6"]
