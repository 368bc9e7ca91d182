import os
import shutil

import numpy as np
import pytest
import soundfile

from bbcut import BBCutError
from bbcut.core.storage import cache_folder
from bbcut.tools import library as module
from bbcut.tools.library import Library, hear


@pytest.fixture
def folder(corpus, tmp_path):
    (tmp_path / "breaks").mkdir()
    for name in ("think", "impeach-the-president"):
        shutil.copyfile(corpus / "loops" / "funk" / f"{name}.flac", tmp_path / "breaks" / f"{name}.flac")
    return tmp_path / "breaks"


@pytest.fixture(scope="module")
def think(corpus):
    return hear(corpus / "loops" / "funk" / "think.flac")[0].pitched(2)


@pytest.mark.parametrize("method", ["hits", "bm-svm"])
def test_the_cache_saves_listening_again(folder, think, method, monkeypatch):
    first = Library(folder, method).rank(think)
    monkeypatch.setattr(module, "hear", None)
    assert Library(folder, method).rank(think) == first
    assert (first[0].name, first[0].present) == ("think", True)


def test_a_damaged_or_unwritable_cache_changes_nothing(folder, think, monkeypatch):
    expected = Library(folder).rank(think)
    files = list(cache_folder().rglob("*.npz"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:-200])
    assert Library(folder).rank(think) == expected
    monkeypatch.setenv("BBCUT_CACHE", str(folder / "think.flac" / "cache"))
    assert Library(folder).rank(think) == expected
    assert len(list(folder.iterdir())) == 2


def test_a_changed_file_is_learnt_again(folder, think, corpus):
    assert Library(folder).rank(think)[0].present
    shutil.copyfile(corpus / "loops" / "funk" / "apache.flac", folder / "think.flac")
    assert not Library(folder).rank(think)[0].present


def test_a_folder_is_one_class_of_tracks(folder, think, corpus):
    (folder / "lyn collins" / "1994").mkdir(parents=True)
    (folder / "think.flac").rename(folder / "lyn collins" / "1994" / "b.flac")
    shutil.copyfile(corpus / "loops" / "studio" / "drums-170bpm.flac", folder / "lyn collins" / "a.flac")
    best, other = Library(folder).rank(think)
    assert (best.name, best.path.name, other.name) == ("lyn collins", "b.flac", "impeach-the-president")


def test_unusable_files_are_skipped_with_a_notice(folder):
    (folder / "text.wav").write_text("not audio")
    (folder / "gone.wav").symlink_to(folder / "nowhere")
    soundfile.write(folder / "silence.wav", np.zeros(44100), 44100)
    os.mkfifo(folder / "pipe.wav")
    notices = []
    assert list(Library(folder, notice=notices.append).classes) == ["impeach-the-president", "think"]
    assert len(notices) == 4


def test_one_break_is_enough_for_a_binary_method_only(folder, think):
    (folder / "impeach-the-president.flac").unlink()
    assert Library(folder, "binary-svm").rank(think)[0].present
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
