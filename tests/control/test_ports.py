"""Ports as ALSA, CoreMIDI and WinMM name them, through a stand-in for the library. tests/live has real ones."""

import time

import pytest

from bbcut import BBCutError
from bbcut.control import known_devices, open_ports, ports
from bbcut.control.known_devices import controller_ports, map_name_for
from bbcut.control.maps import MAPS, read_map
from bbcut.control.naming import output_for
from bbcut.control.open_ports import OpenPorts
from bbcut.control.wiring import LOST, Wiring


class System:
    """Like WinMM, it lets each port be opened only once."""

    def __init__(self, api, names):
        self.api, self.names, self.taken = api, list(names), set()

    def listed(self):
        return [f"{name} {index}" for index, name in enumerate(self.names)] if self.api == "winmm" else self.names


class Client:
    def __init__(self, system, direction):
        self.system, self.direction, self.device, self.waiting = system, direction, None, []

    def get_port_count(self):
        return len(self.system.names)

    def get_port_name(self, index):
        return self.system.listed()[index]

    def open_port(self, index, label):
        if (self.direction, self.system.names[index]) in self.system.taken:
            raise OSError("in use")
        self.device = self.system.names[index]
        self.system.taken.add((self.direction, self.device))

    def close_port(self):
        self.system.taken.discard((self.direction, self.device))
        self.device = None

    def get_message(self):
        return (self.waiting.pop(0), 0.0) if self.waiting else None

    def ignore_types(self, **kinds):
        pass

    def delete(self):
        pass


@pytest.fixture
def system(monkeypatch):
    def make(api, *names):
        made = System(api, names)
        monkeypatch.setattr(ports, "_client", lambda api, direction: Client(made, direction))
        for module in (open_ports, known_devices):
            monkeypatch.setattr(module, "working_apis", lambda wanted: [api])
        return made

    return make


def controller(part):
    return OpenPorts(Wiring(controllers=(part,)), None).controllers[0].port


@pytest.mark.parametrize(
    ("api", "before", "lookalike", "after"),
    [
        ("alsa", "MPK mini 3:MIDI 1 24:0", "MPK249:MIDI 1 24:0", "MPK mini 3:MIDI 1 28:0"),
        ("alsa", "MPK:Port 24:0", "MPK:Port 28:1", "MPK:Port 28:0"),
        ("jack", "a2j:MPK [24] (capture): MIDI 1", "a2j:MPK [28] (capture): MIDI 2", "a2j:MPK [28] (capture): MIDI 1"),
        ("jack", "MPK:out", "MPK2:out", "MPK-01:out"),
        ("core", "MPK mini 3", "MPK mini 2", "MPK mini 3"),
        ("winmm", "MPK mini 3", "MPK mini 2", "2- MPK mini 3"),
        ("winmm", "MIDIIN2 (MPK)", "MPK", "MIDIIN2 (3- MPK)"),
    ],
)
def test_after_a_replug_only_the_same_device_is_taken(system, api, before, lookalike, after):
    devices = system(api, "Through", before)
    port = controller("MPK")
    devices.names = [lookalike]
    assert port.refresh() and not port.refresh() and port.client.device is None
    devices.names = [lookalike, "Through", after]
    assert port.refresh() and port.client.device == after


def test_a_second_device_of_the_same_kind_is_not_taken_for_ours(system):
    devices = system("alsa", "MPD218:Port A 24:0")
    port = controller("MPD")
    devices.names.append("MPD218:Port A 28:0")
    assert not port.refresh()
    del devices.names[0]
    assert port.refresh() and not port.refresh() and port.name is None
    devices.names.append("MPD218:Port A 32:0")
    assert port.refresh() and port.name == "MPD218:Port A 32:0"


def test_on_windows_unplugging_another_device_changes_nothing(system):
    devices = system("winmm", "Keys", "MPD218")
    port = controller("MPD")
    del devices.names[0]
    assert not port.refresh() and port.client.device == "MPD218"


@pytest.mark.parametrize("part", ["APC mini mk2", "apc mini mk2 1", "APC mini mk2 7"])
def test_on_windows_a_whole_name_needs_no_index(system, part):
    system("winmm", "MIDIIN2 (APC mini mk2)", "APC mini mk2")
    assert controller(part).client.device == "APC mini mk2"


def test_windows_has_no_virtual_ports(system):
    system("winmm")
    with pytest.raises(BBCutError, match="loopMIDI"):
        controller("virtual")


def test_a_port_is_opened_once_and_each_role_gets_its_own_messages(system):
    devices = system("winmm", "Digitakt")
    wiring = Wiring(None, ("Digi", "takt"), "digitakt", "Digi", "Digitakt 0", program_change=False)
    opened = OpenPorts(wiring, None)
    assert len(opened.all) == len(devices.taken) == 2 and opened.opened.controller_names == ("Digitakt 0",)
    (source,) = opened.inputs
    source.port.client.waiting = [[0xF8], [0x90, 36, 1], [0xC0, 3], [0xD0, 9], [0xF2, 0, 1], [0xFF]]
    heard = [(one.role, one.message[0]) for one in source.poll()]
    assert heard == [("clock", 0xF8), ("controller", 0x90), ("clock", 0xF2), ("controller", 0xFF)]


def test_a_controller_whose_active_sensing_stops_has_gone(system, monkeypatch):
    system("alsa", "Interface:DIN 20:0")
    (source,) = OpenPorts(Wiring(controllers=("DIN",)), None).inputs

    def poll_at(*seconds):
        heard = []
        for now in seconds:
            monkeypatch.setattr(time, "perf_counter", lambda now=now: now)
            heard += [one.message for one in source.poll()]
        return heard

    assert poll_at(0, 10, 20) == []  # it has never sent any
    source.port.client.waiting = [[0xFE]]
    assert poll_at(20.1, 20.3, 20.5) == [] and poll_at(21, 21.1, 22) == [LOST]


def test_a_replacement_process_waits_for_the_same_devices(system):
    devices = system("alsa", "MPK mini:MIDI 24:0", "Clock:MIDI 20:0")
    wiring = Wiring(controllers=("MPK",), clock_in="Clock")
    earlier = OpenPorts(wiring, None).opened
    devices.names[0], devices.taken = "MPK249:MIDI 24:0", set()
    assert [source.port.name for source in OpenPorts(wiring, earlier).inputs] == [None, "Clock:MIDI 20:0"]


MINI = "Launchpad Mini MK3:Launchpad Mini MK3 "


@pytest.mark.parametrize(
    ("api", "name", "right", "wrong", "right_output", "wrong_output"),
    [
        ("alsa", "launchpad-mini-mk3", MINI + "LPMiniMK3 MI 20:1", MINI + "LPMiniMK3 DA 20:0", None, None),
        ("alsa", "launchpad-mini-mk3", MINI + "MIDI 2 20:1", MINI + "MIDI 1 20:0", None, None),
        ("core", "launchpad-x", "Launchpad X LPX MIDI Out", "Launchpad X LPX DAW Out", "LPX MIDI In", "LPX DAW In"),
        ("winmm", "launchpad-x", "MIDIIN2 (LPX MIDI) 1", "LPX MIDI 0", "MIDIOUT2 (LPX MIDI) 2", "LPX MIDI 1"),
        ("winmm", "launchpad-x", "MIDIIN2 (2- LPX MIDI) 1", "2- LPX MIDI 0", "MIDIOUT2 (2- LPX MIDI) 2", None),
        ("alsa", "apc-mini-mk2", "APC mini mk2:APC mini mk2 Contr 20:0", "APC mini mk2:Notes 20:1", None, None),
        ("winmm", "apc-mini-mk2", "APC mini mk2 0", "MIDIIN2 (APC mini mk2) 1", "APC mini mk2 1", None),
        ("core", "nanokontrol2", "nanoKONTROL2 SLIDER/KNOB", "nanoKONTROL Studio", "nanoKONTROL2 CTRL", None),
        ("core", "mpd218", "MPD218 Port A", "MPD226 Port A", None, None),
        ("alsa", "mpk-mini", "MPK mini 3:MPK mini 3 MIDI 1 24:0", "MPK249:MPK249 Port A 28:0", None, None),
    ],
)
def test_a_map_knows_its_port_and_the_output_for_its_lights(api, name, right, wrong, right_output, wrong_output):
    assert (map_name_for(right), map_name_for(wrong)) == (name, None)
    mapping, outputs = read_map(name), [wrong_output or wrong, right_output or right]
    assert output_for(api, right, outputs, mapping.ports, mapping.skip_ports) == outputs[1]
    assert output_for(api, right, outputs[:1], mapping.ports, mapping.skip_ports) is None


def test_each_of_two_like_controllers_gets_its_own_lights():
    outputs = ["APC mini mk2:Control 20:0", "APC mini mk2:Control 24:0"]
    assert [output_for("alsa", name, outputs, (), ()) for name in outputs] == outputs


def test_a_map_finds_its_controller_and_changes_nothing_for_other_maps(system):
    names = (MINI + "LPMiniMK3 DA 20:0", MINI + "LPMiniMK3 MI 20:1", "nanoKONTROL2:MIDI 1 24:0", "Keys:MIDI 28:0")
    system("alsa", *names)
    assert controller_ports(None, [], "auto") == names[1:3]
    assert controller_ports(None, [], "nanokontrol2") == names[2:3]
    assert controller_ports(None, ["launchpad", "Keys"], "auto") == (names[1], "Keys")
    assert controller_ports(None, ["launchpad"], None) == ("launchpad",)
    assert controller_ports(None, [], "default") == ()
    with pytest.raises(BBCutError, match="No controller for the map 'mpd218' is plugged in"):
        controller_ports(None, [], "mpd218")
    MAPS.user_folder.mkdir(parents=True)
    (MAPS.user_folder / "auto.toml").write_text("knobs = []")
    assert controller_ports(None, [], "auto") == ()
