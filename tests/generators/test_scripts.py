import json
import re
from fractions import Fraction as F
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import bbcut
from bbcut.core.errors import BBCutError
from bbcut.generators import Block, Cut, procedure
from bbcut.generators.script import load_script

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
HEAD = "from bbcut.generators import *\n\n"


@pytest.mark.parametrize("metre", ["4/4", "7/8"])
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_play(play, path, metre):
    events = play(load_script(path), 32, metre=metre)
    assert len({(event.source, event.drum) for event in events if event.gain}) >= 3
    assert all(event.beat <= following.beat for event, following in pairwise(events))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_render(path):
    samples = bbcut.render(script=path, bars=8, seed=1)
    assert all(0.02 < bar.std() < 1 for bar in np.array_split(samples, 8))


def test_the_tutorial_runs(play, tmp_path):
    scripts = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text(), re.DOTALL)
    assert len(scripts) >= 5
    for text in scripts:
        (tmp_path / "tutorial.py").write_text(scripts[0] + text)
        assert any(event.gain for event in play(load_script(tmp_path / "tutorial.py"), 8))


def test_the_command_reaches_a_scripts_parameters_and_reports_its_errors(cli, tmp_path):
    options = ("-o", "out.wav", "--bars", 1, "--set", "chance=1", "--set", "cuts=5", "--events", "out.json")
    assert cli("render", "--script", ROOT / "examples/stutter.py", *options).returncode == 0
    assert len(json.loads((tmp_path / "out.json").read_text())["events"]) == 20
    (tmp_path / "bad.py").write_text("def go(ctx):\n    yield Cut(1)")
    result = cli("render", "--script", "bad.py", "-o", "out.wav")
    assert result.returncode == 2
    assert "bad.py, line 2: NameError" in result.stderr and "Traceback" not in result.stderr


def test_declared_parameters_are_reached(play):
    script = load_script(ROOT / "examples/stutter.py")
    assert list(script.parameters)[:2] == ["chance", "cuts"]
    assert {event.length for event in play(script, 2, chance=1, cuts=3)} == {F(1, 3)}


def test_a_script_composes_with_built_ins_and_finds_drums(play, demo):
    events = play(load_script(ROOT / "examples/rising_fill.py"), 8)
    for end in (16, 32):
        roll = [event for event in events if end - 2 <= event.beat < end]
        assert [event.pitch for event in roll] == pytest.approx([12 * step / 11 for step in range(12)])
        assert roll[0].source in [piece.beat for piece in demo.slices_with("snare")]


def test_a_played_procedure_brings_its_swing_and_carries_on(play):
    @procedure(plays_drums=True)
    def turns(ctx):
        yield from ctx.play("garage-genera", bars=1, hat_cells="1")
        yield from ctx.play("bells", bars=1, bells=4)

    events = play(turns, 4)
    assert F(13, 40) in [event.beat for event in events]
    assert [event.source for event in events if not event.drum] == [4, 5, 6, 7, 5, 4, 7, 6]


def test_a_block_is_trimmed_to_the_phrase(play):
    events = play(lambda: Block.repeat(7, 4, source=1), 4)
    assert [(event.length, event.source, event.count) for event in events] == [(7, 1, 3), (7, 1, 3), (2, 1, 3)]


def test_a_cuts_own_source_and_gain_are_honoured(play):
    events = play(lambda: Block([Cut(2), Cut(2, 5, gain=0.5)], source=1), 1)
    assert [(event.source, event.gain) for event in events] == [(1, 1), (5, 0.5)]


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("def go(ctx):\n    yield Cut(1)\n    yield Cut(1 / 0)", 5, "ZeroDivisionError"),
        ("def go(ctx)\n    yield Cut(1)", 3, "SyntaxError"),
        ("import nowhere", 3, "ModuleNotFoundError"),
        ("def size():\n    return missing\ndef go(ctx):\n    yield Cut(size())", 4, "NameError"),
        ("def go(ctx):\n    yield Cut(-1)", 4, "a length cannot be -1"),
        ("def go(ctx):\n    yield Cut(1, gian=1)", 4, "did you mean 'gain'"),
        ("def go(ctx):\n    yield Cut(ctx['swnig'])", 4, "did you mean 'swing'"),
        ("def go(ctx):\n    yield Cut(1, ctx.slices('snair')[0])", 4, "did you mean 'snare'"),
        ("def go(ctx):\n    yield Cut(1)\n    yield 'kick'", 5, "yield a Cut or a Block"),
        ("def go(ctx):\n    yield ctx.play('warp')", 4, "yield from"),
        ("def go(ctx):\n    yield from ctx.play('warp', ratio=7)", 4, "ratio cannot be 7"),
        ("def go(ctx):\n    yield Cut(1, drum='kick')", 4, "plays_drums=True"),
        ("def go(ctx):\n    return\n    yield", 3, "yields nothing"),
        ("def go(ctx):\n    while True:\n        yield Cut(0)", 5, "only lengths of 0"),
        ("def go(ctx):\n    while True:\n        yield Cut(1e-5)", 5, "longer cuts"),
        ("def go(ctx):\n    yield Cut(1)\n    raise SystemExit", 5, "exit"),
        ("def go(ctx):\n    yield from ctx.play(go)", 4, "RecursionError"),
        ("@procedure(Parameter('volume', 1))\ndef go(ctx):\n    yield Cut(1)", 3, "is taken"),
        ("@procedure(Parameter('size', 9, 0, 1))\ndef go(ctx):\n    yield Cut(1)", 3, "size cannot be 9"),
    ],
)
def test_an_error_points_at_the_scripts_line(play, tmp_path, body, line, words):
    path = tmp_path / "mine.py"
    path.write_text(HEAD + body)
    with pytest.raises(BBCutError, match=words) as caught:
        play(load_script(path), 4)
    assert str(caught.value).startswith(f"{path}, line {line}: ")
    assert "\n" not in str(caught.value)


def test_a_script_needs_a_procedure(tmp_path):
    (tmp_path / "empty.py").write_text(HEAD)
    with pytest.raises(BBCutError, match="it has no procedure"):
        load_script(tmp_path / "empty.py")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_and_line_ends_make_no_difference(play, tmp_path, encoding):
    original, path = ROOT / "examples/stutter.py", tmp_path / "sävéd.py"
    path.write_text("# coding: cp1252\n# é\n" + original.read_text(), encoding=encoding, newline="\r\n")
    assert play(load_script(path)) == play(load_script(original))
