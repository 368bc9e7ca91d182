import os

import numpy as np
import pytest
import soundfile

from bbcut import BBCutError
from bbcut.core.storage import cache_folder
from bbcut.tools import library as module
from bbcut.tools.library import Library, hear
from tests.drummer import save_break


@pytest.fixture
def folder(tmp_path):
    for name in ("heavy", "brisk"):
        save_break(tmp_path / "breaks" / f"{name}.flac")
    return tmp_path / "breaks"


@pytest.fixture(scope="module")
def heavy(tmp_path_factory):
    return hear(save_break(tmp_path_factory.mktemp("track") / "heavy.flac"))[0].pitched(2)


@pytest.mark.parametrize("method", ["hits", "bm-svm"])
def test_the_cache_saves_listening_again(folder, heavy, method, monkeypatch):
    first = Library(folder, method).rank(heavy)
    monkeypatch.setattr(module, "hear", None)
    assert Library(folder, method).rank(heavy) == first
    assert (first[0].name, first[0].present) == ("heavy", True)


def test_a_damaged_or_unwritable_cache_changes_nothing(folder, heavy, monkeypatch):
    expected = Library(folder).rank(heavy)
    files = list(cache_folder().rglob("*.npz"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:-200])
    assert Library(folder).rank(heavy) == expected
    monkeypatch.setenv("BBCUT_CACHE", str(folder / "heavy.flac" / "cache"))
    assert Library(folder).rank(heavy) == expected
    assert len(list(folder.iterdir())) == 2


def test_a_changed_file_is_learnt_again(folder, heavy):
    assert Library(folder).rank(heavy)[0].present
    save_break(folder / "heavy.flac", "loose")
    assert not Library(folder).rank(heavy)[0].present


def test_a_folder_is_one_class_of_tracks(folder, heavy):
    (folder / "some band" / "1994").mkdir(parents=True)
    (folder / "heavy.flac").rename(folder / "some band" / "1994" / "b.flac")
    save_break(folder / "some band" / "a.flac", "other")
    best, other = Library(folder).rank(heavy)
    assert (best.name, best.path.name, other.name) == ("some band", "b.flac", "brisk")


def test_unusable_files_are_skipped_with_a_notice(folder):
    (folder / "text.wav").write_text("not audio")
    soundfile.write(folder / "silence.wav", np.zeros(44100), 44100)
    if os.name == "posix":
        (folder / "gone.wav").symlink_to(folder / "nowhere")
        os.mkfifo(folder / "pipe.wav")
    notices = []
    assert list(Library(folder, notice=notices.append).classes) == ["brisk", "heavy"]
    assert len(notices) == len(os.listdir(folder)) - 2


def test_one_break_is_enough_for_a_binary_method_only(folder, heavy):
    (folder / "brisk.flac").unlink()
    assert Library(folder, "binary-svm").rank(heavy)[0].present
    with pytest.raises(BBCutError, match="two or more"):
        Library(folder, "bm-svm")


def test_libraries_that_cannot_serve_are_refused(tmp_path):
    with pytest.raises(BBCutError, match="not a folder"):
        Library(tmp_path / "missing")
    with pytest.raises(BBCutError, match="There is no WAV"):
        Library(tmp_path)
    for count, method, words in ((1, "hits", "No file"), (41, "m-gmm", "up to 40"), (1001, "hits", "limit is 1000")):
        for number in range(count):
            (tmp_path / f"{number}.wav").touch()
        with pytest.raises(BBCutError, match=words):
            Library(tmp_path, method)
