import codecs
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.rendering.request import Request, parse_setting
from bbcut.settings.preset_file import PRESETS, read_preset, write_preset

BUILT_IN = sorted(path.stem for path in PRESETS.built_in_folder.glob("*.toml"))
SAMPLE = """\
version = 1
description = "Ünïcode"
bpm = 150
[layers.top]
procedure = "partition"
repeat_chance = 0.9
filter.cutoff = { pattern = "sequence", items = [500, 5000] }
"""


def sound(preset, source=None, **settings):
    return bbcut.render(source, preset=preset, bars=2, seed=4, settings=settings)


def test_the_built_in_presets_are_all_different_and_at_a_useful_level(demo):
    assert len(BUILT_IN) >= 12
    renders = {name: bbcut.render(demo, preset=name, bars=4, bpm=160, seed=1)[:200_000, 0] for name in BUILT_IN}
    for name, mono in renders.items():
        assert 0.4 < mono.std() / demo.samples.std() < 1.5 and np.abs(mono).max() < 0.97, name
    for one, other in itertools.combinations(renders, 2):
        assert np.corrcoef(renders[one], renders[other])[0, 1] < 0.9, (one, other)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_saved_preset_is_the_same_preset(name, tmp_path):
    preset = read_preset(name)
    write_preset(preset, tmp_path / "saved.toml")
    saved = read_preset(tmp_path / "saved.toml")
    assert (saved.layers, saved.settings, saved.description) == (preset.layers, preset.settings, preset.description)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + SAMPLE.encode(),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("utf-16-be"),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.upper().encode(),
        SAMPLE.replace("[layers.top]", '[layers.top]\nsource = "1"').encode(),
        SAMPLE.replace("repeat_chance", "Repeat-Chance").encode(),
    ],
    ids=range(8),
)
def test_however_it_was_saved_it_sounds_the_same(data, tmp_path):
    (tmp_path / "clean.toml").write_text(SAMPLE, encoding="utf-8")
    (tmp_path / "other.toml").write_bytes(data)
    assert np.array_equal(sound(tmp_path / "clean.toml"), sound(tmp_path / "other.toml"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("repeat_chance", "repeat_chanse", ["repeat_chanse", "did you mean 'repeat_chance'"]),
        ("0.9", "7", ["repeat_chance", "7", "from 0 to 1"]),
        ("0.9", "nan", ["repeat_chance", "from 0 to 1"]),
        ("0.9", "1979-05-27", ["repeat_chance"]),
        ("filter.cutoff", "filter.cutof", ["did you mean 'filter.cutoff'"]),
        ("filter.cutoff", "filter", ["filter.cutoff"]),
        ('"sequence"', '"sequense"', ["filter.cutoff", "did you mean 'sequence'"]),
        ('"partition"', '"partiton"', ["did you mean 'partition'"]),
        ('"partition"', '"script"', ["--script"]),
        ('"partition"', "\"__import__('os')\"", ["no procedure"]),
        ("bpm = 150", "bpm = 5", ["bpm", "20 to 400"]),
        ("bpm = 150", "bmp = 150", ["did you mean 'bpm'"]),
        ("bpm = 150", "bpm = 150\nBPM = 3", ["twice"]),
        ("bpm = 150", "bpm = ", ["line 3"]),
        ("bpm = 150", "a." * 20000 + "a = 1", ["dots"]),
        ("bpm = 150", "bpm =\xa0150", ["line 3", "no-break space"]),
        ('"partition"', "\u201cpartition\u201d", ["straight quotes"]),
        ("[layers.top]", "[[sections]]", ["--song"]),
        ("version = 1", "version = 2", ["upgrade"]),
        ("[layers.top]", "[layers.filter]", ["effect's name"]),
        ("[layers.top]", "".join(f"[layers.n{n}]\n" for n in range(9)), ["8 layers"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(old, new, words, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(SAMPLE.replace(old, new), encoding="utf-8")
    with pytest.raises(BBCutError) as raised:
        read_preset(path)
    assert all(word in str(raised.value) for word in ["mine.toml", *words]), raised.value


values = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.sampled_from(["white", "sequence", "1/3"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["pattern", "items", "low"]), inner),
    max_leaves=5,
)


@given(st.sampled_from(["roller", "breakcore", "drill"]), st.data())
def test_any_value_for_any_key_plays_or_is_refused_in_a_sentence(name, data):
    preset = read_preset(name)
    key = data.draw(st.sampled_from(["bpm", "metre", "volume", "source", "procedure", *preset.layers[-1].parameters]))
    try:
        out = bbcut.render(preset=name, bars=1, rate=8000, seed=0, settings={key: data.draw(values)})
    except BBCutError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert np.isfinite(out).all()


def test_the_users_folder_adds_and_replaces_presets(cli):
    PRESETS.user_folder.mkdir(parents=True)
    for name in ("My_Own.TOML", "dub.toml"):
        (PRESETS.user_folder / name).write_text(SAMPLE, encoding="utf-8")
    assert read_preset("MY-OWN").layers == read_preset("dub").layers
    listing = cli("presets").stdout
    assert listing.startswith("jungle") and listing.count("(yours)") == 2
    assert cli("presets", "my-own").stdout == SAMPLE


def test_a_key_reaches_every_layer_that_has_it_or_the_one_named():
    settings = dict(map(parse_setting, ["level=-9", "step.swing = 1/3", "max_repeats=4", "extra.procedure=warp"]))
    layers = {layer.name: layer.settings for layer in Request(preset="roller", settings=settings).build()[0].layers}
    assert [own["level"] for own in layers.values()] == [-9, -9, -9]
    assert layers["step"]["swing"] == "1/3" and "swing" not in layers["break"]
    assert layers["break"]["max_repeats"] == 4 and "max_repeats" not in layers["step"]


def test_muting_one_layer_leaves_the_other_as_it_was(demo):
    alone = [sound("roller", demo, volume=-9, **{f"{name}.mute": True}) for name in ("break", "step")]
    assert all(one.any() for one in alone)
    assert np.allclose(sum(alone), sound("roller", demo, volume=-9), atol=1e-5)


def test_a_second_layer_plays_the_second_break(demo, made_break):
    silence = made_break(np.zeros(100_000))
    assert np.allclose(sound("versus", [demo, silence]), sound("versus", demo, **{"top.mute": True}), atol=1e-9)


def test_every_parameter_is_listed_with_its_range(cli):
    listing = cli("presets", "--parameters").stdout
    assert "filter.cutoff = 20000  (a number from 30 to 20000 Hz)" in listing
    assert all(f"\n{name}: " in listing for name in bbcut.generators.PROCEDURES)
