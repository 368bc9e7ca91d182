import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut.core.errors import BBCutError
from bbcut.core.storage import cache_folder
from bbcut.tools import array_files as store

ARRAYS = {"numbers": np.arange(12.0).reshape(3, 4).T, "names": np.array(["é", "b"]), "none": np.zeros((0, 2))}


def assert_same(found):
    assert found.keys() == ARRAYS.keys()
    assert all(np.array_equal(found[name], ARRAYS[name]) for name in ARRAYS)


def test_arrays_come_back_and_numpy_can_open_them(tmp_path):
    store.save_arrays(tmp_path / "model", "thing", 1, ARRAYS)
    assert_same(store.load_arrays(tmp_path / "model", "thing", 1))
    assert np.load(tmp_path / "model")["version"] == 1


@pytest.mark.parametrize("kind, version, message", [("other", 1, "not a bbcut thing"), ("thing", 2, "upgrade")])
def test_another_kind_or_a_newer_version_is_refused(tmp_path, kind, version, message):
    store.save_arrays(tmp_path / "a.npz", kind, version, ARRAYS)
    with pytest.raises(BBCutError, match=message):
        store.load_arrays(tmp_path / "a.npz", "thing", 1)


def test_pickles_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", format="bbcut thing", version=1, payload=np.array([{}], object))
    with pytest.raises(BBCutError, match="damaged"):
        store.load_arrays(tmp_path / "a.npz", "thing", 1)


def test_a_header_that_claims_terabytes_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    store.save_arrays(tmp_path / "a.npz", "thing", 1, {})
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive:
        archive.writestr("huge.npy", header.getvalue())
    with pytest.raises(BBCutError, match="damaged"):
        store.load_arrays(tmp_path / "a.npz", "thing", 1)


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    store.save_arrays(tmp_path / "a.npz", "thing", 1, {"zeros": np.zeros(1 << 18)})
    monkeypatch.setattr(store, "MAX_ARRAY_BYTES", 1 << 20)
    with pytest.raises(BBCutError, match="over 1 MB"):
        store.load_arrays(tmp_path / "a.npz", "thing", 1)


@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255), cut=st.booleans())
def test_damage_never_gives_a_wrong_array(tmp_path, place, flip, cut):
    store.save_arrays(tmp_path / "a.npz", "thing", 1, ARRAYS)
    data = bytearray((tmp_path / "a.npz").read_bytes())
    index = int(place * len(data))
    data[index] ^= flip
    (tmp_path / "a.npz").write_bytes(data[:index] if cut else data)
    try:
        found = store.load_arrays(tmp_path / "a.npz", "thing", 1)
    except BBCutError:
        return
    assert_same(found)


def test_the_cache_computes_once_and_again_after_damage():
    calls = []

    def fetch():
        return store.cached("thing", 1, "key", lambda: calls.append(1) or ARRAYS)

    assert_same(fetch())
    assert_same(fetch())
    assert len(calls) == 1
    next(cache_folder().rglob("*.npz")).write_bytes(b"PK")
    assert_same(fetch())
    assert_same(fetch())
    assert len(calls) == 2


def test_a_cache_that_cannot_be_written_still_answers(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BBCUT_CACHE", str(tmp_path / "file"))
    assert_same(store.cached("thing", 1, "key", lambda: ARRAYS))


def test_keys_follow_content_and_not_names(tmp_path):
    for name, text in {"a": "one", "b": "one", "c": "two"}.items():
        (tmp_path / name).write_text(text)
    a, b, c = (store.content_key(tmp_path / name, 1) for name in "abc")
    assert a == b != c
    assert a != store.content_key(tmp_path / "a", 2)
