"""Follows the tutorial: each file is saved and each command run, in order."""

import re
import shlex
from pathlib import Path

import soundfile

TEXT = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")


def follow(cli, folder, is_wanted):
    """Returns the commands that were run."""
    done = []
    for name, language, body in re.findall(r"(?:[Ss]ave this as `(\S+)`[^`]*)?```(\w+)\n(.*?)```", TEXT, re.DOTALL):
        if language != "sh":
            (folder / name).write_text(body, encoding="utf-8")
            continue
        for line in filter(is_wanted, body.replace("\\\n", "").splitlines()):
            program, *words = shlex.split(re.sub(r"--bars 64", "--bars 1", line), comments=True)
            result = cli(*words)
            assert program == "bbcut" and result.returncode == 0, (line, result.stderr)
            done.append(line)
    return done


def test_the_commands_that_write_files(cli, tmp_path):
    assert len(follow(cli, tmp_path, lambda line: not line.startswith("bbcut play"))) >= 7
    for path in tmp_path.glob("*.wav"):
        assert soundfile.read(path)[0].std() > 0.01, path.name


def test_the_commands_that_play(cli, tmp_path, jack):
    assert len(follow(cli, tmp_path, lambda line: line.startswith("bbcut play") or "-o break.wav" in line)) >= 3
