import os
from pathlib import Path

import pytest

from bbcut.core.errors import BBCutError
from bbcut.core.storage import read_text
from bbcut.files import folders
from bbcut.files.folders import find_audio, map_files


def test_audio_is_found_by_suffix_or_content_once_and_in_order(save, tmp_path):
    wanted = [save(name) for name in ("a.WAV", "b/c.wav", "b/d.rx2", "b/e.m4a", "b/f.rex", "no suffix")]
    save("._a.wav")
    (tmp_path / "notes.txt").write_text("not audio")
    if os.name != "nt":
        (tmp_path / "b" / "back").symlink_to(tmp_path)
    assert find_audio(["missing.wav", tmp_path]) == [Path("missing.wav"), *wanted]


def test_a_folder_with_no_audio_is_refused(tmp_path):
    with pytest.raises(BBCutError, match="There is no WAV"):
        find_audio([tmp_path])


def test_results_keep_their_order_across_processes_and_a_failure_stops_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_POOL_PAYS_SECONDS", 0)
    paths = [tmp_path / str(number) for number in range(6)]
    for path in paths[:4] + paths[5:]:
        path.write_text(path.name)
    shares = []
    results = list(map_files(read_text, paths, jobs=2, progress=shares.append))
    assert isinstance(results.pop(4), BBCutError)
    assert results == list("01235")
    assert shares == [done / 6 for done in range(1, 7)]
