import struct
import time
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from bbcut import BBCutError
from bbcut.control.osc_requests import Setting, requests_in, resolved
from bbcut.control.osc_socket import Message, host_and_port, parse_packet
from bbcut.control.osc_values import ValueSender
from bbcut.core.actions import ACTIONS, Pad, checked_pad
from bbcut.settings.preset_file import read_preset


def bundle(tag, *contents):
    builder = OscBundleBuilder(tag)
    for content in contents:
        builder.add_content(content)
    return builder.build()


def asked(address, *arguments):
    (message,) = parse_packet(build_msg(f"/bbcut/{address}", list(arguments)).dgram)
    return requests_in(message)


def applied(address, value, preset="versus", sources=("/breaks/amen.flac", "Think.wav"), first=0):
    (setting,) = asked(address, value)
    return resolved(setting, read_preset(preset), sources, first)


@pytest.mark.parametrize("action", ACTIONS)
def test_every_action_has_an_address(action):
    assert asked(action)[0] == checked_pad(action)


def test_a_value_is_an_argument_or_part_of_the_address_and_then_comes_the_velocity():
    sixth = Pad("roll", Fraction(1, 6))
    assert asked("roll", 1 / 6) == asked("roll", "1/6") == asked("roll/1/6", 1.0) == asked("roll/1/6", True) == [sixth]
    assert asked("roll", 1 / 6, 0) == asked("roll/1/6", 0.0) == [sixth._replace(velocity=0)]
    assert asked("slice", "snare") == [Pad("slice", "snare"), Pad("slice", "snare", 0)]
    assert asked("slice/3", 0.5) == [Pad("slice", 3, 0.5)]
    assert asked("mute/2", 1.0) == asked("mute", 2.0) == [Pad("mute", 2)]
    assert asked("mute/2", 0.0) == asked("reseed", 0.0) == []  # a button coming up


def test_values_are_read_as_for_set():
    assert asked("set/filter/cutoff", 300) == asked("set/Filter.Cutoff", "300") == [Setting("filter.cutoff", 300)]
    assert asked("set/a", 0.3)[0].value == 0.3 and asked("set/a", 1, 2)[0].value == [1, 2]
    assert asked("set/a", '{ pattern = "white" }')[0].value == {"pattern": "white"}
    assert applied("knob/filter.cutoff", 0.0) == ("filter.cutoff", 30) and applied("knob/volume", 7) == ("volume", 12)
    assert applied("knob/macro1", 1.0, "jungle") == ("break.repeat_chance", 1)


@pytest.mark.parametrize(
    "message", [("rol",), ("set/volume",), ("set", 1), ("reseed", 1, 2), ("roll", 99), ("knob/volume", "loud")]
)
def test_a_message_that_means_nothing_is_refused(message):
    with pytest.raises(BBCutError):
        asked(*message)


def test_a_break_is_named_among_those_of_the_set():
    assert applied("set/source", "think") == applied("set/source", "think.wav") == ("source", 2)
    assert applied("set/source", "amen", first=1) == ("source", 2) and applied("set/kit", "Demo") == ("kit", "demo")


@pytest.mark.parametrize("key", ["source", "kit", "cut/source", "CUT.Kit", " source "])
@pytest.mark.parametrize("value", ["other.wav", '"other.wav"', "../amen.flac", "."])
def test_no_other_file_can_be_named(key, value):
    with pytest.raises(BBCutError, match="does not have"):
        applied(f"set/{key}", value)


@pytest.mark.parametrize("key", ["procedure", "new.procedure", "script", "replay", "preset"])
def test_no_script_can_be_named(key, tmp_path):
    (script := tmp_path / "mine.py").write_text("raise SystemExit")
    with pytest.raises(BBCutError, match=r"no (procedure|parameter)"):
        read_preset("jungle").with_setting(*applied(f"set/{key}", str(script)))


def test_time_tags_come_through_nested_bundles():
    now, message = time.time(), build_msg("/a", 1)
    packet = bundle(0, message, bundle(now + 100, message), bundle(now - 5, message)).dgram
    first, past, later = (one.seconds for one in parse_packet(packet))
    assert first is past is None and 50 < later - time.perf_counter() < 100.1


HEAD = b"#bundle\0" + bytes(7) + b"\1"


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"hello",
        HEAD + struct.pack(">i", -4),
        HEAD + b"\0\0\0\4junk",
        b"/a\0\0,q\0\0",
        b"/\xff\0\0",
        b"/a\0\0,i\0\0",
    ],
)
def test_rubbish_is_dropped_quietly(packet, caplog):
    assert parse_packet(packet) is None and not caplog.records


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 111), st.integers(0, 255)), max_size=4), st.integers(0, 200))
def test_a_damaged_packet_is_dropped_or_refused_or_understood(changes, length):
    whole = bundle(0, build_msg("/bbcut/set/volume", -3.0), bundle(0, build_msg("/bbcut/slice", ["kick", 1]))).dgram
    packet = bytearray(whole)
    for place, byte in changes:
        packet[place % len(packet)] = byte
    for message in parse_packet(bytes(packet[:length])) or ():
        assert isinstance(message, Message)
        try:
            assert all(isinstance(request, Pad | Setting) for request in requests_in(message))
        except BBCutError as error:
            assert str(error).endswith((".", "?"))


def test_an_address_is_on_loopback_unless_it_has_a_host():
    assert host_and_port("9000", "--osc") == host_and_port(9000, "--osc") == ("127.0.0.1", 9000)
    assert host_and_port("0.0.0.0:1", "--osc") == ("0.0.0.0", 1) and host_and_port("[::1]:2", "--osc") == ("::1", 2)
    for wrong in ("", ":9000", "0", "70000", "localhost", "a:b"):
        with pytest.raises(BBCutError, match="--osc cannot be"):
            host_and_port(wrong, "--osc")


def test_values_are_sent_at_first_and_then_only_when_they_change():
    class Output(dict):
        send = dict.__setitem__

    output, preset = Output(), read_preset("jungle")
    sender = ValueSender(output)
    sender.send_changes(preset, 170)
    assert output["/bbcut/knob/filter.cutoff"] == 1 and output["/bbcut/set/bpm"] == 170
    for address, value in output.items():  # whatever is sent can be sent back
        preset.with_setting(*applied(address.removeprefix("/bbcut/"), value, "jungle"))
    output.clear()
    sender.send_changes(preset.with_setting("repeat_chance", 1), 170)
    keys = ("repeat_chance", "break.repeat_chance", "macro1")
    assert output == {f"/bbcut/{word}/{key}": 1 for word in ("set", "knob") for key in keys}
