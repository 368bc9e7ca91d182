import logging
import os

import pytest

from bbcut import BBCutError
from bbcut.core import log
from bbcut.core.processes import Child
from bbcut.core.storage import cache_folder

FAILING_CHILD = """
import logging, os
from bbcut.core.processes import Pipe

def main():
    Pipe.to_parent()
    logging.getLogger("bbcut.child").info("opened a port")
    os.write(2, b"a driver complains\\n")
    raise RuntimeError("the child fell over")
"""


def test_a_childs_messages_chatter_and_traceback_are_gathered(tmp_path, monkeypatch):
    (tmp_path / "failing_child.py").write_text(FAILING_CHILD)
    monkeypatch.syspath_prepend(tmp_path)
    with log.keep_log(tmp_path / "a.log", ["bbcut", "play"], in_cache=True):
        Child("failing_child").close(30)
    text = (tmp_path / "a.log").read_text(encoding="utf-8")
    for words in ("bbcut play", "numpy", "opened a port", "a driver complains", "Traceback", "the child fell over"):
        assert words in text
    assert [path.read_text(encoding="utf-8") for path in (cache_folder() / "logs").iterdir()] == [text]


def test_the_cached_log_is_bounded_and_keeps_both_ends():
    with log.keep_log(None, ["bbcut", "play"], in_cache=True) as path:
        for number in range(3000):
            logging.getLogger("bbcut").info("line %d %s", number, "x" * 1000)
    text = path.read_text(encoding="utf-8")
    assert path.stat().st_size <= log.MAX_LOG_BYTES and "bbcut play" in text and "line 2999 " in text


def test_only_the_latest_cached_logs_are_kept():
    (folder := cache_folder() / "logs").mkdir(parents=True)
    for day in range(10, 30):
        (folder / f"play-200001{day}-000000-1.log").touch()
    with log.keep_log(None, [], in_cache=True) as path:
        assert len(os.listdir(folder)) == log.KEPT_LOGS and path.exists()


def test_a_cache_that_cannot_be_written_does_not_stop_the_command(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BBCUT_CACHE", str(tmp_path / "file"))
    with log.keep_log(None, [], in_cache=True) as path:
        assert path is None


def test_another_file_is_never_written_to(tmp_path):
    (path := tmp_path / "amen.wav").write_bytes(b"RIFF")
    with pytest.raises(BBCutError, match="not a log"), log.keep_log(path, [], in_cache=False):
        pass
    assert path.read_bytes() == b"RIFF"
