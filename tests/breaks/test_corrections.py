import contextlib
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.breaks.corrections import Corrections, corrections_path, read_corrections, write_starter
from bbcut.core.errors import BBCutError

TEXT = 'version = 1\nbpm = 170\nadd_slices = [0.4, 0.2]\nlabels = [{ time = 0.2, drums = ["hat", "snare"] }]\n'


def read(folder, text, encoding="utf-8"):
    corrections_path(folder / "a.wav").write_bytes(text.encode(encoding))
    return read_corrections(folder / "a.wav", 2.0)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT, "utf-8-sig"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.upper().replace("_", "-"), "utf-8"),
        (TEXT.removeprefix("version = 1"), "utf-8"),
        (TEXT.replace('["hat", "snare"]', '"snare + hat"').replace("170", '"170"'), "utf-8"),
    ],
)
def test_however_it_is_saved_it_says_the_same(text, encoding, tmp_path):
    found = read(tmp_path, text, encoding)
    assert (found.bpm, found.add_slices, found.labels) == (170, (0.2, 0.4), ((0.2, ("snare", "hat")),))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bmp = 170", "no key 'bmp'; did you mean 'bpm'"),
        ("bpm = 1700", "from 20 to 400"),
        ("bpm = 170\nBPM = 85", "twice"),
        ("bpm = 170\nbars = 2", "keep one"),
        ("downbeat = 9", "from 0 to 2 seconds"),
        ("metre = 3", "such as 3/4"),
        ('metre = "3/4 4/4"', "such as 3/4"),
        ("sensitivity = 2", "from 0 to 1"),
        ("slices = 1", "write a list"),
        ("labels = [1]", "write it as"),
        ('labels = [{ time = 1, drums = ["snair"] }]', "did you mean 'snare'"),
        ("version = 3", "upgrade"),
        ("bpm 170", "line 1"),
    ],
)
def test_a_mistake_names_the_file_and_the_remedy(text, words, tmp_path):
    with pytest.raises(BBCutError, match=rf"a\.wav\.bbcut\.toml.*{words}"):
        read(tmp_path, text)


def test_a_starter_changes_nothing_until_edited_and_is_never_replaced(tmp_path):
    audio, path = tmp_path / "a.wav", corrections_path(tmp_path / "a.wav")
    heard = Corrections(
        bpm=135,
        downbeat=0.1,
        start=0.1,
        end=1.9,
        metre=(7, 8),
        sensitivity=0.5,
        slices=(0.1, 0.6),
        labels=((0.1, ("kick",)), (0.6, ())),
    )
    assert write_starter(audio, heard)
    starter = path.read_text()
    assert read_corrections(audio, 2.0) == read(tmp_path, "")
    found = read(tmp_path, re.sub(r"# (?=[a-z_]+ =|[{0-9])", "", starter))
    assert found == replace(heard, path=path)
    assert not write_starter(audio, replace(heard, bpm=90))
    assert read_corrections(audio, 2.0) == found


VALUES = st.recursive(
    st.sampled_from(["nan", "inf", "-1", "0.5", "1e99", "true", '"1/0"', '"kick"', "1979-05-27", "0x" + "f" * 5000]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(inner, inner).map(lambda pair: f"{{ time = {pair[0]}, drums = {pair[1]} }}")
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(st.sampled_from(["bpm", "bars", "downbeat", "start", "end", "metre", "sensitivity", "slices", "labels"]), VALUES)
def test_any_value_is_legal_or_refused(tmp_path, key, value):
    with contextlib.suppress(BBCutError):
        found = read(tmp_path, f"{key} = {value}")
        assert {
            found.bpm,
            found.bars,
            found.downbeat,
            found.start,
            found.end,
            found.sensitivity,
            *found.slices,
            *dict(found.labels),
        } <= {None, 0.5}
