from bbcut.commands.main import expand_wildcards
from bbcut.core.storage import cache_folder


def test_the_log_gathers_each_run_with_its_messages_and_tracebacks(cli, tmp_path):
    assert cli("render", "-o", "out.wav", "--bars", 1, "--log", "a.log").returncode == 0
    failed = cli("render", "missing.wav", "-o", "out.wav", "--log", "a.log")
    assert failed.returncode == 2 and len(failed.stderr.splitlines()) == 1 and "a.log" in failed.stderr
    text = (tmp_path / "a.log").read_text(encoding="utf-8")
    assert "Wrote out.wav" in text and "Traceback" in text and "missing.wav" in text and "Python 3." in text


def test_the_log_cannot_be_an_output(cli, tmp_path):
    assert "another name" in cli("render", "-o", "out.wav", "--log", "out.wav").stderr
    assert not (tmp_path / "out.wav").exists()


def test_play_names_its_log_when_it_fails(cli):
    failed = cli("play", "--no-ui", "--preset", "nonesuch")
    (path,) = (cache_folder() / "logs").iterdir()
    assert str(path) in failed.stderr and "nonesuch" in path.read_text(encoding="utf-8")


def test_wildcards_are_expanded_and_all_else_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b [live].wav", "a.wav", "c.flac"):
        (tmp_path / name).touch()
    words = ["*.wav", "b [live].*", "none*.aif", "kick=[1, 0]"]
    assert expand_wildcards(words) == ["a.wav", "b [live].wav", "b [live].wav", "none*.aif", "kick=[1, 0]"]
