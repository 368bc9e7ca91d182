import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from bbcut import BBCutError
from bbcut.control.controller import Control, Controller
from bbcut.control.maps import MAPS, ControllerMap, KnobMapping, PadMapping, read_map, save_map
from bbcut.core.actions import Pad, Set
from bbcut.core.parameters import Parameter


class Bench:
    """A controller with one parameter to turn."""

    def __init__(self, value=50.0, parameter=None, pads=(), **knob):
        self.value, parameter = value, parameter or Parameter("x", 0.0, 0, 127)
        mapping = ControllerMap("test", (KnobMapping(cc=1, target="x", **knob),), pads)
        self.controller = Controller(mapping, lambda target: Control(["a"], target, parameter, self.value))

    def turn(self, *positions, cc=1, channel=1):
        values = []
        for position in positions:
            for change in self.controller.hear(bytes([0xB0 + channel - 1, cc, position])):
                self.value = change.value
            values.append(self.value)
        return pytest.approx(values)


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('knobs = [{cc = 200, target = "volume"}]', "knob 1: cc cannot be 200; use a whole number from 0 to 127"),
        ("knobs = [{cc = 1}]", "needs 'target'"),
        ('knobs = [{cc = 1, target = "filter.cutof"}]', "did you mean 'filter.cutoff'"),
        ('pads = [{note = 1, action = "rol"}]', "pad 1: .*did you mean 'roll'"),
        ('pads = [{action = "roll"}]', "'note' or 'cc'"),
        ("knbos = []", "did you mean 'knobs'"),
        ("version = 3\nfaders = []", "upgrade"),
    ],
)
def test_a_mistake_in_a_map_is_named(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(BBCutError, match=f"mine.toml.*{words}"):
        read_map(tmp_path / "mine.toml")


@given(st.data())
def test_any_damage_to_a_map_loads_or_is_refused_in_a_sentence(tmp_path, damaged, data):
    table = damaged(tomllib.loads(MAPS.find("default").read_text()), data)
    try:
        (tmp_path / "a.toml").write_text(tomli_w.dumps(table))
        assert read_map(tmp_path / "a.toml").name == "a"
    except BBCutError as error:
        assert str(error).endswith((".", "?"))
    except TypeError as error:
        assert "not TOML serializable" in str(error)
