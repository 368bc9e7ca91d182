import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bbcut.analysis.rhythm.features import FEATURE_SETS
from bbcut.commands.main import main
from bbcut.tools import rhythm_search as search
from bbcut.tools.array_files import save_arrays
from tests.drummer import record

STYLES = ["funk", "house", "shuffle"]


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    for style in STYLES:
        for take, bpm in enumerate((118, 120, 122, 124)):
            record(folder / "styles" / style / f"drummer{take % 2}" / f"{take}.wav", style, bpm, 2, 0.003, seed=take)
    return folder


@pytest.fixture
def classify(labelled, tmp_path, monkeypatch, capsys):
    """Runs the command beside a folder of `styles`, and returns its output and its messages."""
    shutil.copytree(labelled / "styles", tmp_path / "styles")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BBCUT_CACHE", str(labelled / "cache"))

    def run(arguments, status=0):
        assert main(["classify", *arguments.split()]) == status
        return capsys.readouterr()

    return run


def test_learns_and_predicts_past_a_bad_file(classify):
    Path("styles/funk/broken.wav").write_text("not audio")
    assert "Learnt funk, house, shuffle from 12 files" in classify("train styles -o model.npz").err
    for style in STYLES:
        record(Path("new", f"{style}.wav"), style, 121, 2, 0.003, seed=9)
    lines = map(json.loads, classify("predict model.npz missing.wav new --json", status=2).out.splitlines())
    assert [line.get("style") for line in lines] == [None, *STYLES]
    assert classify("predict model.npz new/house.wav").out == f"house\t{Path('new/house.wav')}\n"


def test_cross_validates_each_drum_and_all_together(classify):
    lines = [json.loads(line) for line in classify("cross-validate styles --grouped --json").out.splitlines()]
    assert [line["features"] for line in lines] == list(FEATURE_SETS)
    for line in lines:
        assert (line["styles"], line["folds"], np.sum(line["confusion"])) == (STYLES, 2, 12)
        assert line["accuracy"] == pytest.approx(np.trace(line["confusion"]) / 12, abs=1e-4)
    assert lines[3]["accuracy"] > 0.7  # from six examples; chance is a third


def test_the_smallest_set_prints_a_matrix(classify):
    output = classify("cross-validate styles/funk/drummer0 styles/house/drummer1 --features combined").out
    assert "4 files, 2 styles, 4 folds" in output and "1 drummer0" in output and "chance" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trian styles", "did you mean 'train'"),
        ("train styles", "add -o"),
        ("train styles -o styles/funk/drummer0/0.wav", "also an input"),
        ("train styles -o model.npz --folds 0", "no meaning"),
        ("train styles/funk/drummer0 -o model.npz", "has no style"),
        ("cross-validate styles/funk --grouped", "in no group"),
        ("cross-validate styles --folds 1", "2 to 100"),
        ("predict styles/funk/drummer0/0.wav styles", "not a bbcut rhythm model"),
        ("predict hollow.npz styles", "not a bbcut rhythm model"),
        ("predict newer.npz styles", "upgrade bbcut"),
    ],
)
def test_mistakes_get_one_sentence(classify, arguments, message):
    save_arrays("hollow.npz", "rhythm model", 1, {})
    save_arrays("newer.npz", "rhythm model", 2, {})
    errors = classify(arguments, status=2).err
    assert message in errors and errors.count("\n") == 1


def test_too_many_files_are_refused_unheard(classify, monkeypatch):
    monkeypatch.setattr(search, "MAX_EXAMPLES", 11)
    monkeypatch.setattr(search, "file_features", None)
    assert "over the limit" in classify("train styles -o model.npz", status=2).err
