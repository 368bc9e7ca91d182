from bbcut.control.light_output import LightOutput
from bbcut.control.lights import Lights, PadStates
from bbcut.control.mappings import PadMapping
from bbcut.control.maps import read_map
from bbcut.core.actions import Pad

STATES = PadStates(
    slice_drums=(("kick", "hat"), ("hat",), ("kick", "snare"), ()),
    counts={"mute": 2, "section": 3},
    empty={Pad("kept", 3)},
    playhead={Pad("slice", 2)},
    playing={Pad("kept", 2), Pad("section", 1)},
    queued={Pad("section", 2)},
    muted={Pad("mute", 2)},
    held={Pad("reverse")},
)


def shown(mapping, *numbers):
    lights = {message[1]: (message[0], message[2]) for message in Lights(mapping).display(0, STATES).lights}
    return [lights[number] for number in numbers]


def test_a_launchpad_shows_slices_mutes_kept_bars_and_sections():
    mapping = read_map("launchpad-x")
    assert [colour for _, colour in shown(mapping, 81, 82, 83, 84, 85, 86)] == [5, 3, 13, 1, 5, 45]
    assert shown(mapping, 31, 32, 33) == [(0x90, 21), (0x90, 7), (0x90, 0)]
    assert shown(mapping, 41, 42, 43) == [(0x90, 49), (0x92, 21), (0x90, 0)]
    assert shown(mapping, 89, 79, 69, 59) == [(0xB2, 21), (0xB1, 13), (0xB0, 37), (0xB0, 0)]
    assert shown(mapping, 15, 16, 21) == [(0x90, 3), (0x90, 53), (0x90, 5)]


def test_an_apc_has_one_palette_for_its_pads_and_another_for_its_buttons():
    mapping = read_map("apc-mini-mk2")
    assert shown(mapping, 56, 25, 112, 113, 114) == [(0x96, 5), (0x9A, 21), (0x90, 1), (0x90, 2), (0x90, 0)]
    learnt = mapping.learning(PadMapping(note=114, channel=1, action="section", value=1))
    assert shown(learnt, 114) == [(0x90, 1)]


def test_a_map_with_no_palette_sends_nothing():
    assert not Lights(read_map()).has_output and not Lights(read_map("mpd218")).has_output


def test_only_changes_are_sent_until_the_device_is_plugged_in_again():
    class Port(list):
        send = list.append

    def sent():
        for _ in range(10):
            output.send_some()
        messages = port.copy()
        port.clear()
        return messages

    port, display = Port(), Lights(read_map("launchpad-x")).display(0, STATES)
    output = LightOutput(port, display)
    assert sent() == [*display.on_open, *display.lights]
    output.show(display._replace(lights=(bytes([0x90, 81, 3]), *display.lights[2:])))
    assert sent() == [bytes([0x90, 81, 3]), bytes([0x90, 82, 0])]
    output.start_again()
    assert len(sent()) == 80
