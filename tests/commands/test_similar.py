import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bbcut.commands.main import main
from bbcut.tools import rhythm_search as search
from tests.drummer import GROOVES, RATE, record


@pytest.fixture
def similar(tmp_path, monkeypatch, capsys):
    """Runs the command beside `query.wav` and a folder of `loops`, and returns the matches and the messages."""
    monkeypatch.chdir(tmp_path)
    record(tmp_path / "query.wav", "funk", 100, 2, seed=1)
    for groove in GROOVES:
        record(tmp_path / "loops" / f"{groove}.wav", groove, 130, 1)

    def run(*arguments, status=0):
        assert main(["similar", *map(str, arguments or ("query.wav", "loops")), "--json"]) == status
        output, errors = capsys.readouterr()
        return [json.loads(line) for line in output.splitlines()], errors

    return run


def test_ranks_by_groove_and_skips_what_it_cannot_read(similar):
    Path("loops/broken.wav").write_text("not audio")
    soundfile.write("loops/silent.wav", np.zeros(2 * RATE), RATE)
    soundfile.write("loops/hit.wav", np.ones(RATE // 2), RATE)
    matches, errors = similar()
    assert len(matches) == 4 and Path(matches[0]["file"]).name == "funk.wav"
    assert matches[0]["tempo_ratio"] == pytest.approx(1.3, abs=0.02)
    assert errors.count("Skipped: ") == 3
    assert similar("query.wav", "loops", "loops", "--top", 2)[0] == matches[:2]


def test_a_second_search_decodes_nothing(similar, monkeypatch):
    first, _ = similar()
    monkeypatch.setattr(search, "read_audio", None)
    assert similar()[0] == first


def test_a_changed_file_is_heard_again(similar):
    similar()
    record(Path("loops/rock.wav"), "funk", 100, 2, seed=1)
    assert similar()[0][0] == {"file": os.path.join("loops", "rock.wav"), "score": 1, "tempo_ratio": 1}


def test_a_corrupt_or_unwritable_cache_changes_nothing(similar, monkeypatch):
    first, _ = similar()
    stored = sorted(Path(os.environ["BBCUT_CACHE"]).rglob("*.npz"))
    assert len(stored) == 5
    for index, path in enumerate(stored):
        data = path.read_bytes()
        path.write_bytes(data[:500] + bytes(100) + data[600:] if index % 2 else data[: index * 1000])
    assert similar()[0] == first
    monkeypatch.setenv("BBCUT_CACHE", "query.wav/cache")  # cannot be made, even by root
    assert similar()[0] == first


def test_two_runs_at_once_agree(similar, cli):
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: cli("similar", "query.wav", "loops"), range(2))
    assert first.returncode == second.returncode == 0
    assert first.stdout == second.stdout and "funk.wav" in first.stdout.splitlines()[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.wav loops", "Cannot read missing.wav"),
        ("query.wav missing", "no folder missing"),
        ("loops query.wav", "is a folder"),
        ("query.wav loops --top 0", "1 or more"),
    ],
)
def test_mistakes_get_one_sentence(similar, arguments, message):
    errors = similar(*arguments.split(), status=2)[1]
    assert message in errors and errors.count("\n") == 1


def test_every_wav_layout_is_ranked_or_skipped(similar, odd_wavs):
    matches, errors = similar("query.wav", "loops", odd_wavs)
    assert len(matches) + errors.count("Skipped: ") == 4 + len(list(odd_wavs.rglob("*.wav")))
