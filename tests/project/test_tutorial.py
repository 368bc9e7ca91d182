"""Follows the tutorial: each file is saved and each command run, in order."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile
import wavinfo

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
    assert len(follow(cli, tmp_path, lambda line: not line.startswith("bbcut play"))) >= 12
    for path in tmp_path.glob("*.wav"):
        assert soundfile.read(path)[0].std() > 0.01, path.name

    samples, rate = soundfile.read(tmp_path / "track.wav")
    cues = wavinfo.WavInfoReader(tmp_path / "track.wav").cues
    starts = [cue.sample_offset for cue in cues.cues]
    sections = zip((label.text for label in cues.labels), np.split(samples, starts[1:]), strict=True)
    level_db = {name: 20 * np.log10(part.std()) for name, part in sections}
    assert len(level_db) == 8 and len(samples) / rate == pytest.approx(120, abs=5)
    assert level_db["intro"] < level_db["build"] < level_db["drop"] - 3 and level_db["breakdown"] < level_db["drop"] - 6
    assert (tmp_path / "drums.dawproject").exists() and (tmp_path / "drums-kit/drums.sfz").exists()


def test_the_commands_that_play(cli, tmp_path, jack):
    def is_wanted(line):
        return line.startswith("bbcut play") or "-o break.wav" in line or "-o idea" in line

    assert sum(line.startswith("bbcut play") for line in follow(cli, tmp_path, is_wanted)) >= 3
