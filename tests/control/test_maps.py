import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from bbcut import BBCutError
from bbcut.control.mappings import KnobMapping, PadMapping
from bbcut.control.maps import MAPS, macro_keys, read_map, save_map
from bbcut.generators import PROCEDURES

SAMPLES = Path(__file__).parents[1] / "project"


def saved_version(mapping):
    path = save_map(mapping)
    assert read_map(path) == mapping
    return tomllib.loads(path.read_text())["version"]


def test_a_map_is_saved_as_version_1_while_that_can_hold_it():
    mapping = read_map(SAMPLES / "version-1/map.toml")
    assert saved_version(mapping) == saved_version(read_map()) == 1
    assert saved_version(mapping.learning(KnobMapping(cc=3, target="volume", encoder="offset"))) == 1
    later = [
        mapping.learning(KnobMapping(cc=3, target="volume", bits=14)),
        mapping.learning(KnobMapping(nrpn=0, target="volume")),
        mapping.learning(PadMapping(note=3, action="panic")),
        mapping.learning(PadMapping(note=3, action="preset", value="dub")),
        replace(mapping, programs={0: "dub"}),
    ]
    assert {saved_version(one) for one in later} == {2}


def test_version_2_opens_whole():
    found = read_map(SAMPLES / "version-2/map.toml")
    assert found.programs == {0: "jungle", 9: "dub"} and (found.ports, found.skip_ports) == (("Box",), ("DAW",))
    assert (found.on_open, found.on_close) == ((b"\xf0\x7d\x01\xf7",), (b"\xb0\x00\x00",))
    assert found.knobs[0] == KnobMapping(cc=7, bits=14, target="volume")
    assert found.knobs[1] == KnobMapping(nrpn=300, bits=14, top=1023, target="filter.cutoff")
    assert found.pads[1:] == (
        PadMapping(cc=89, action="section", value=1, count=2, palette="buttons"),
        PadMapping(program=15, action="hold"),
    )
    assert found.palettes["default"] == {"empty": (0, 7), "kick": (5, 7), "playhead": (3, 11)}
    assert saved_version(found) == 2


@pytest.mark.parametrize("name", list(MAPS.files()))
def test_a_built_in_map_gives_no_control_two_jobs_and_survives_saving(name):
    mapping = read_map(name)
    controls = [(one.channel, control) for one in (*mapping.knobs, *mapping.pads) for control in one.controls]
    assert len(set(controls)) == len(controls) >= 24
    assert read_map(save_map(mapping)) == mapping


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('knobs = [{cc = 200, target = "volume"}]', "knob 1: cc cannot be 200; use a whole number from 0 to 127"),
        ("knobs = [{cc = 1}]", "needs 'target'"),
        ('knobs = [{cc = 1, target = "filter.cutof"}]', "did you mean 'filter.cutoff'"),
        ('pads = [{note = 1, action = "rol"}]', "pad 1: .*did you mean 'roll'"),
        ('pads = [{action = "roll"}]', "'note' or 'cc'"),
        ('knobs = [{cc = 40, bits = 14, target = "volume"}]', "from 0 to 31"),
        ('knobs = [{cc = 4, bits = 10, target = "volume"}]', "use 7 or 14"),
        ('knobs = [{nrpn = 4, top = 1023, target = "volume"}]', "add bits = 14"),
        ('pads = [{program = 1, action = "roll"}]', "never let go"),
        ('pads = [{note = 1, action = "program", value = 120, count = 9}]', "cannot be 128"),
        ('pads = [{note = 1, action = "tap", palette = "grid"}]', "no palette 'grid'"),
        ('programs = {0 = "dub"}', "from 1 to 128"),
        ("programs = {1 = 2}", "name in quotes"),
        ('on_open = ["F0 00 20"]', "not one MIDI message"),
        ('on_close = ["lights off"]', "write it in hex"),
        ("[palettes.default]\nkik = 5", "did you mean 'kick'"),
        ("[palettes.default]\nkick = [5, 17]", "kick in the palette 'default': channel cannot be 17"),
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
    table = damaged(tomllib.loads(MAPS.find(data.draw(st.sampled_from(list(MAPS.files())))).read_text()), data)
    try:
        (tmp_path / "a.toml").write_text(tomli_w.dumps(table))
        assert read_map(tmp_path / "a.toml").name == "a"
    except BBCutError as error:
        assert str(error).endswith((".", "?"))
    except TypeError as error:
        assert "not TOML serializable" in str(error)


@pytest.mark.parametrize(
    ("procedure", "keys"),
    [
        ("partition", "repeat_chance max_repeats stutter_speed jump_chance max_phrase_bars large_first"),
        ("straight", "jump_chance swing step grain anchor phrase_bars phrase_beats groove_amount"),
        ("cage", "shuffle jump_chance grain anchor phrase_bars phrase_beats swing groove_amount"),
    ],
)
def test_macros_turn_what_they_did_in_version_1(procedure, keys):
    assert " ".join(macro_keys(PROCEDURES[procedure].parameters).values()).startswith(keys)
