"""The shape of the project: one-way imports, what the wheel holds, and the names that users may rely on."""

import ast
import importlib
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from bbcut.commands.main import COMMANDS

ROOT = Path(__file__).parents[2]
BESIDE = ("patterns", "generators", "analysis", "presets")
# Each of these may import those before it, and the four beside the package.
ORDER = (
    "core",
    "files",
    "breaks",
    "engine",
    "settings",
    "exports",
    "rendering",
    "control",
    "sync",
    "live",
    "tools",
    "screen",
    "api",
    "commands",
)
MAY_IMPORT = {
    "patterns": {"core"},
    "presets": set(),
    "core": set(),
    "generators": {"patterns", "core"},
    "analysis": {"core"},
    **{part: {*ORDER[:place], *BESIDE} for place, part in enumerate(ORDER) if place},
}


def sources(part):
    place = ROOT / part if part in BESIDE else ROOT / "bbcut" / part
    return list(place.rglob("*.py")) or [place.with_suffix(".py")]


def parts_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{name}" for name in names]
        yield from ((name + ".").split(".")[1] for name in names if name.split(".")[0] == "bbcut")


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    for path in sources(part):
        assert set(parts_imported_by(path)) <= MAY_IMPORT[part] | {part}, path


def test_every_package_has_a_place_in_that_order_and_in_the_wheel():
    found = {path.parent for part in (*BESIDE, "bbcut") for path in (ROOT / part).rglob("__init__.py")}
    names = {
        ".".join(("bbcut", *path.resolve().relative_to(ROOT).parts)).replace("bbcut.bbcut", "bbcut") for path in found
    }
    assert names == set(tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"])
    assert {name.split(".")[1] for name in names - {"bbcut"}} <= set(MAY_IMPORT)


@pytest.mark.parametrize(
    ("module", "released"),
    [
        ("bbcut", "BBCutError Break FoundBreak Player Slice break_from_samples find_breaks load_break render vary"),
        ("bbcut.analysis", "Analysis Hit analyze"),
        ("bbcut.analysis.follow", "TRACKERS Reading Tracker make_tracker"),
        ("bbcut.generators", "PROCEDURES Block Context Cut Parameter Procedure procedure"),
        (
            "bbcut.patterns",
            "Balance Brown Euclidean Geometric Hold Markov NoRepeat Pattern PatternError PatternStream Random Repeat "
            "Seeded Sequence Series Shuffle Weighted White",
        ),
    ],
)
def test_the_public_names_are_these(module, released):
    found = importlib.import_module(module)
    assert set(found.__all__) == set(released.split()) and all(hasattr(found, name) for name in found.__all__)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_loads_no_numpy(command):
    words = [sys.executable, "-X", "importtime", "-m", "bbcut", command, "--help"]
    done = subprocess.run(words, capture_output=True, encoding="utf-8")
    assert f"examples:\n  bbcut {command}" in done.stdout and " numpy" not in done.stderr


def test_a_clone_without_symbolic_links_runs(tmp_path):
    for part in ("bbcut", *BESIDE):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__", *BESIDE))
    for part in BESIDE:
        (tmp_path / "bbcut" / part).write_text(f"../{part}")
    done = subprocess.run([sys.executable, "-m", "bbcut", "presets"], cwd=tmp_path, capture_output=True)
    assert b"jungle" in done.stdout, done.stderr
