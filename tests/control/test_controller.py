import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut.control.controller import Controller, Controllers, PortMaps
from bbcut.control.knobs import Control
from bbcut.control.mappings import ControllerMap, KnobMapping, PadMapping
from bbcut.control.maps import MAPS, read_map, save_map
from bbcut.control.wiring import LOST, Heard
from bbcut.core.actions import Pad, Set
from bbcut.core.parameters import Parameter


class Bench:
    """A controller with one parameter to turn."""

    def __init__(self, value=50.0, parameter=None, pads=(), **knob):
        self.value, parameter = value, parameter or Parameter("x", 0.0, 0, 127)
        mapping = ControllerMap("test", (KnobMapping(**{"cc": 1, "target": "x", **knob}),), pads)
        self.controller = Controller(mapping, lambda target: Control(["a"], target, parameter, self.value))

    def turn(self, *positions, cc=1, channel=1):
        values = []
        for position in positions:
            for change in self.controller.hear(bytes([0xB0 + channel - 1, cc, position])):
                self.value = change.value
            values.append(self.value)
        return pytest.approx(values)

    def send(self, *messages, gap_seconds=0.001):
        """Pairs of number and data. Gives the last value."""
        for place, message in enumerate(messages):
            for change in self.controller.hear(bytes([0xB0, *message]), place * gap_seconds):
                self.value = change.value
        return self.value

    def learn(self, *messages, **options):
        self.controller.learning = "x"
        self.send(*messages, **options)
        assert self.controller.learning is None
        (knob,) = self.controller.map.knobs
        return knob


FINE = Parameter("x", 0.0, 0, 16383)
ROLL = bytes([0x99, 41, 100])


def test_a_knob_does_nothing_until_it_reaches_the_value():
    bench = Bench()
    assert bench.turn(0, 20, 40, 60, 10) == [50, 50, 50, 60, 10]
    bench.value = 100.0  # a new preset
    assert bench.turn(12, 90, 99, 5) == [100, 100, 99, 5]
    assert Bench(pick_up=False).turn(0) == [0]


def test_ranges_and_curves():
    assert Bench(pick_up=False, low=100, high=20).turn(0, 127) == [100, 20]
    assert Bench(pick_up=False, curve=2).turn(64) == [64**2 / 127]
    assert Bench(30.0, Parameter("x", 30.0, 30, 3000, logarithmic=True)).turn(0, 127) == [30, 3000]
    assert Bench(low=60, high=70).turn(127, 0) == [50, 60]  # the nearer end picks up a value outside the range


@pytest.mark.parametrize(
    ("encoder", "up", "down"), [("twos-complement", 3, 126), ("offset", 67, 62), ("sign-bit", 3, 66)]
)
def test_relative_encoders(encoder, up, down):
    assert Bench(encoder=encoder).turn(up, up, down) == [53, 56, 54]


def test_an_encoder_adds_small_steps_up_on_a_coarse_parameter():
    bench = Bench(1, Parameter("x", 1, 1, 8), encoder="offset")
    bench.turn(*[65] * 20)
    assert bench.value == 2


def test_learning_takes_the_channel_and_the_number_and_survives_saving():
    bench = Bench()
    bench.controller.learning = "x"
    bench.turn(0, cc=9, channel=3)
    assert bench.turn(50, 70, cc=1) == [50, 50] and bench.turn(50, 70, cc=9, channel=2) == [50, 50]
    assert bench.turn(50, 70, cc=9, channel=3) == [50, 70]
    bench.controller.learning = Pad("reverse")
    assert bench.controller.hear(bytes([0x99, 7, 100])) == []
    assert bench.controller.hear(bytes([0x99, 7, 127])) == [Pad("reverse", None, 1)]
    save_map(bench.controller.map)
    assert read_map("TEST") == bench.controller.map


def test_the_default_map_has_eight_knobs_and_sixteen_pads():
    controller = Controller(read_map(), lambda target: None)
    assert len(controller.map.knobs) == 8
    pads = [controller.hear(bytes([0x99, note, 127]))[0] for note in range(36, 52)]
    assert len(set(pads)) == 16
    for release in ([0x90, 62, 0], [0x80, 62, 64]):
        assert controller.hear(bytes([0x90, 62, 127])) == [Pad("slice", 3, 1)]
        assert controller.hear(bytes(release)) == [Pad("slice", 3, 0)]
    assert controller.hear(bytes([0xC4, 5])) == [Pad("program", 5)]
    save_map(controller.map)
    assert read_map() == controller.map and MAPS.find("default").parent == MAPS.user_folder


def test_a_button_that_sends_pressure_is_pressed_once():
    controller = Bench(pads=(PadMapping(cc=5, action="reseed"),)).controller
    heard = [pad for data in (127, 90, 60, 0, 0) for pad in controller.hear(bytes([0xB0, 5, data]))]
    assert [pad.velocity for pad in heard] == [1, 0]


@given(st.integers(0x80, 0xFF), st.lists(st.integers(0, 127), max_size=3))
def test_any_message_is_safe(status, data):
    parameter = Parameter("x", 0.5, 0, 1)
    controller = Controller(read_map(), lambda target: Control([None], target, parameter, 0.5))
    assert all(isinstance(change, Set | Pad) for change in controller.hear(bytes([status, *data])))


def test_a_pair_has_fourteen_bits():
    bench = Bench(0.0, FINE, bits=14)
    assert bench.send((33, 5)) == 0  # the low bits alone say nothing
    assert bench.send((1, 0), (33, 9), (1, 64), (33, 1)) == pytest.approx(64 * 128 + 1)
    assert bench.send((33, 2), (1, 64)) == pytest.approx(64 * 128 + 2)
    assert bench.send((1, 127), (33, 127)) == 16383


def test_an_nrpn_answers_only_while_it_is_selected():
    bench = Bench(0.0, FINE, cc=None, nrpn=2 * 128 + 3, bits=14, pick_up=False)
    assert bench.send((6, 9), (38, 9)) == 0
    assert bench.send((99, 2), (98, 3), (6, 1), (38, 2), (38, 4)) == pytest.approx(132)
    assert bench.send((96, 0), (96, 0), (97, 0)) == pytest.approx(132 + 129)
    for deselect in ([(98, 4)], [(98, 3), (101, 0), (100, 0)], [(99, 127), (98, 127)]):
        assert bench.send(*deselect, (6, 100), (38, 0)) == pytest.approx(132 + 129)


def test_an_nrpn_with_a_short_range_is_not_picked_up_by_its_high_bits():
    bench = Bench(cc=None, nrpn=1, bits=14, top=127)
    assert bench.send((99, 0), (98, 1), (6, 0), (38, 100), (6, 0), (38, 90)) == 50
    assert bench.send((6, 0), (38, 40)) == pytest.approx(40)


def on(cc, *values):
    return [(cc, value) for value in values]


@pytest.mark.parametrize(
    ("messages", "learnt"),
    [
        ([(7, 64), (39, 3), (7, 64), (39, 9)], {"cc": 7, "bits": 14}),
        ([(39, 3), (7, 64), (39, 9), (7, 64)], {"cc": 7, "bits": 14}),
        ([(99, 1), (98, 2), (6, 10), (38, 0)], {"nrpn": 130, "bits": 14}),
        ([(99, 1), (98, 2), (6, 10), (99, 1), (98, 2), (6, 11)], {"nrpn": 130}),
        ([(98, 2), (99, 1), (96, 1)], {"nrpn": 130}),
        (on(98, 10, 11, 12), {"cc": 98}),
        (on(6, 10, 11, 12), {"cc": 6}),
        (on(20, 1, 1, 1), {"cc": 20, "encoder": "twos-complement"}),
        (on(20, 127, 127, 126, 126, 1), {"cc": 20, "encoder": "twos-complement"}),
        (on(20, 1, 127), {"cc": 20, "encoder": "twos-complement"}),
        (on(20, 1, 1, 2, 3, 3, 5, 8, 8, 4, 2, 2, 1, 40, 1), {"cc": 20, "encoder": "twos-complement"}),
        (on(20, 65, 65, 65), {"cc": 20, "encoder": "offset"}),
        (on(20, 65, 65, 63, 63), {"cc": 20, "encoder": "offset"}),
        (on(20, *[1] * 30, 65, 65), {"cc": 20, "encoder": "sign-bit"}),
        (on(20, 65, 65, 65, 1), {"cc": 20, "encoder": "sign-bit"}),
        (on(20, 127, 0, 127, 0), {"cc": 20}),  # a button
        (on(20, 100, 110, 120, 127, 127, 127), {"cc": 20}),  # some knobs go on sending at their end
        (on(20, *[127] * 5, *range(126, 110, -1)), {"cc": 20}),
    ],
)
def test_learning_tells_the_kind_of_knob(messages, learnt):
    bench = Bench()
    assert bench.learn(*messages) == KnobMapping(channel=1, target="x", **learnt)
    assert read_map(save_map(bench.controller.map)) == bench.controller.map


@given(st.integers(0, 127), st.lists(st.integers(-20, 20), max_size=60))
def test_a_knob_with_ends_is_never_taken_for_an_encoder(start, moves):
    values = [start]
    for move in moves:
        if 0 <= values[-1] + move <= 127 and move:
            values.append(values[-1] + move)
    assert Bench().learn(*on(20, *values)).encoder == "absolute"


def test_a_button_pressed_after_a_fader_is_not_its_low_bits():
    bench = Bench(pads=(PadMapping(cc=32, action="reseed"),))
    bench.controller.learning = "x"
    bench.controller.hear(bytes([0xB0, 0, 10]), 0)
    assert bench.controller.hear(bytes([0xB0, 32, 127]), 1) == [Pad("reseed")]
    assert bench.controller.map.knobs[0].bits == 7


def test_a_learnt_encoder_turns_on_from_the_value():
    bench = Bench(100.0)
    bench.learn(*on(20, 1, 1, 1))
    assert bench.send(*on(20, 1, 1, 127)) == pytest.approx(102)


PANICS = [f"B{channel:X} {cc:X} 00" for channel in (0, 9) for cc in (120, 121, 123, 124, 125, 126, 127)]
RESETS = ["FF", "F0 7E 7F 09 01 F7", "F0 41 10 42 12 40 00 7F 00 41 F7", "F0 43 10 4C 00 00 7E 00 F7"]


@pytest.mark.parametrize("message", PANICS + RESETS)
def test_every_kind_of_panic_lets_go(message):
    controller = Controller(read_map(), lambda target: None)
    (roll,) = controller.hear(ROLL)
    assert controller.hear(bytes.fromhex(message)) == [roll._replace(velocity=0), Pad("panic")]


def test_a_button_can_be_pressed_again_after_a_panic():
    controller = Bench(pads=(PadMapping(cc=5, action="reverse"),)).controller
    for message in ("B0 05 7F", "B0 7B 00"):
        controller.hear(bytes.fromhex(message))
    assert controller.hear(bytes.fromhex("B0 05 7F")) == [Pad("reverse")]


def test_a_map_that_uses_a_panic_number_keeps_it():
    assert Bench(cc=123, pick_up=False).turn(90, 0, cc=123) == [90, 0]
    controller = Bench(pads=(PadMapping(cc=120, channel=2, action="fill"),)).controller
    assert controller.hear(bytes([0xB1, 120, 127])) == [Pad("fill")]
    assert controller.hear(bytes([0xB0, 120, 0]))[-1] == Pad("panic")
    controller.learning = "x"
    assert controller.hear(bytes([0xB0, 123, 0])) == [Pad("panic")] and controller.learning == "x"


def test_unplugging_lets_go_of_that_controllers_pads_only():
    controllers = Controllers(PortMaps((read_map(),) * 2), lambda target: None)
    (roll,) = controllers.hear(Heard(0, "controller", ROLL, 0))
    controllers.hear(Heard(0, "controller", bytes([0x99, 44, 100]), 1))
    assert controllers.hear(Heard(0, "controller", LOST, 0)) == [roll._replace(velocity=0)]
    assert controllers.hear(Heard(0, "controller", LOST, 0)) == []


def test_ports_with_one_map_learn_together():
    controllers = Controllers(PortMaps((read_map(),) * 2), lambda target: None)
    (roll,) = controllers.hear(Heard(0, "controller", ROLL, 0))
    controllers.learning = Pad("tap")
    assert controllers.hear(Heard(0, "controller", ROLL, 1)) == []
    assert controllers.learning is None and controllers.take_learnt().pads[0].action == "tap"
    assert controllers.take_learnt() is None
    assert controllers.hear(Heard(0, "controller", bytes([0x89, 41, 0]), 0)) == [roll._replace(velocity=0)]
    assert [pad.action for pad in controllers.hear(Heard(0, "controller", ROLL, 0))] == ["tap"]


def test_a_program_change_can_be_a_pad():
    controller = Bench(pads=(PadMapping(program=15, channel=2, action="reseed"),)).controller
    assert controller.hear(bytes([0xC1, 14])) == [Pad("reseed")]
    assert controller.hear(bytes([0xC0, 14])) == [Pad("program", 14)]
