"""Controllers on real JACK ports. The Launchpad is simulated, from its published messages."""

import psutil
import pytest

from bbcut.control.maps import read_map
from bbcut.live.messages import Learn

PROGRAMMER_MODE = (0xF0, 0x00, 0x20, 0x29, 0x02, 0x0C, 0x0E)
WHITE, PULSING_GREEN = (1, 3), (3, 21)


class Launchpad:
    """A Launchpad X, whose pads can only be lit in programmer mode."""

    def __init__(self, port, drain):
        self._port, self._drain = port, drain
        self.plug_in()

    def plug_in(self):
        self.is_programmer, self.lit, self.messages = False, {}, 0
        self._in = self._port("input", "Launchpad X LPX MIDI In")
        self._in.ignore_types(sysex=False)
        self._out = self._port("output", "Launchpad X LPX MIDI Out")

    def unplug(self):
        self._in.close_port()
        self._out.close_port()

    def send(self, *message):
        self._out.send_message(message)

    def press(self, pad, velocity=127):
        self.send(0xB0 if pad > 90 or pad % 10 == 9 else 0x90, pad, velocity)

    def tap(self, pad):
        self.press(pad)
        self.press(pad, 0)

    def lights(self):
        """The channel and colour of each pad that is lit."""
        for message in self._drain(self._in):
            self.messages += 1
            if message[:7] == PROGRAMMER_MODE:
                self.is_programmer = bool(message[7])
            elif self.is_programmer:
                status, pad, colour = message
                self.lit[pad] = (status % 16 + 1, colour)
        return {pad: light for pad, light in self.lit.items() if light[1]}


@pytest.fixture
def launchpad(port, drain):
    return Launchpad(port, drain)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def held(live):
    return [pad.action for pad in live._live_set.connection.status.held]


def test_a_launchpad_is_found_lit_played_and_put_back(player, launchpad, until, demo, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)  # where bars are kept
    live = player(controller_map="auto", preset="loop", bpm=260)
    slice_pads = [10 * row + column for row in (8, 7, 6, 5) for column in range(1, 9)]
    for pad, piece in zip(slice_pads, demo.slices[:8], strict=False):
        colour = 13 if "snare" in piece.drums else 5 if "kick" in piece.drums else 45
        until(lambda pad=pad, colour=colour: launchpad.lights().get(pad) == (1, colour))
    playhead = set()
    until(
        lambda: playhead.update(pad for pad in slice_pads if launchpad.lights().get(pad) == WHITE) or len(playhead) > 3
    )
    assert launchpad.lights()[31] == (1, 21) and not launchpad.lights().keys() & {32, 41, 89}

    until(lambda: live.beat > 5)
    launchpad.tap(24)  # keep
    until(lambda: 41 in launchpad.lights())
    launchpad.tap(41)
    until(lambda: launchpad.lights()[41] == PULSING_GREEN)
    launchpad.tap(31)
    until(lambda: launchpad.lights()[31] == (1, 7))

    launchpad.press(12)
    until(lambda: held(live) == ["roll"] and launchpad.lights()[12] == WHITE)
    launchpad.unplug()
    until(lambda: not held(live) and live.said("is gone"))
    launchpad.plug_in()
    until(lambda: launchpad.lights().get(31) == (1, 7) and launchpad.lights().get(12) == (1, 9))

    live.stop()
    until(lambda: not launchpad.lights() and not launchpad.is_programmer)
    assert "missed a frame" not in caplog.text


def test_sections_are_lit_and_the_device_is_put_back_when_bbcut_is_killed(play, launchpad, until, tmp_path):
    sections = "".join(f'[[sections]]\nname = "{name}"\nbars = 64\npreset = "loop"\n' for name in ("intro", "drop"))
    (tmp_path / "song.toml").write_text(f"version = 1\nbpm = 300\n{sections}")
    process = play("--song", "song.toml", "--midi-api", "jack", "--midi-in", "Launchpad", "--map", "launchpad-x")
    until(lambda: launchpad.lights().get(89) == PULSING_GREEN and 79 in launchpad.lights())
    assert 69 not in launchpad.lights()
    launchpad.tap(79)
    until(lambda: launchpad.lights()[79] == PULSING_GREEN and launchpad.lights()[89] != PULSING_GREEN)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    until(lambda: not launchpad.lights() and not launchpad.is_programmer)
    until(lambda: all(map(has_ended, children)))


def test_without_a_map_one_is_offered_and_nothing_is_sent_or_left_held(player, launchpad, until):
    live = player(midi_in="Launchpad", program_change=False)
    assert live.said("--map launchpad-x")
    launchpad.send(0xC0, 2)
    launchpad.press(50)
    until(lambda: live.said("Seed"))
    assert not live.said("Preset")  # which was asked for first

    launchpad.press(41)
    until(lambda: held(live) == ["roll"])
    launchpad.send(0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7)
    until(lambda: not held(live))

    launchpad.press(44)
    until(lambda: held(live) == ["reverse"])
    next(child for child in psutil.Process().children(True) if "control.midi_process" in child.cmdline()).kill()
    until(lambda: not held(live) and live.said("is back"))
    assert not launchpad.lights() and launchpad.messages == 0


def test_a_map_pins_programs_and_learns_a_pair(player, port, until, tmp_path):
    (tmp_path / "mine.toml").write_text('version = 2\nprograms = { 10 = "dub" }')
    box = port("output", "groovebox")
    live = player(midi_in="groovebox", controller_map=tmp_path / "mine.toml")
    box.send_message([0xC0, 2])
    box.send_message([0xC0, 9])
    until(lambda: live.said("Preset dub"))
    assert sum(message.startswith("Preset") for message in live.told) == 1

    connection = live._live_set.connection
    connection.send(Learn("volume"))
    until(lambda: connection.status.is_learning)
    box.send_message([0xB0, 7, 100])
    box.send_message([0xB0, 39, 1])
    until(lambda: live.said("Learnt") and read_map("mine").knobs[0].bits == 14)
    assert read_map("mine").programs == {9: "dub"}
