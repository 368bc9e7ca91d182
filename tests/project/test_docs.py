import importlib
import re
import runpy
import shlex
from pathlib import Path

import pytest

from bbcut.commands.main import COMMANDS, _Parser
from bbcut.control.maps import read_map
from bbcut.settings.preset_file import read_preset

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def parse(line):
    _, name, *arguments = shlex.split(re.split(r" [>|] ", line)[0], comments=True)
    parser = _Parser(name, None, "")
    importlib.import_module(f"bbcut.commands.{name}").add_arguments(parser)
    return parser.parse_intermixed_args(arguments)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_parameter_reference_is_up_to_date():
    reference = runpy.run_path(str(ROOT / "docs/make_reference.py"))["reference"]()
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == reference, "run docs/make_reference.py"


def test_every_link_leads_somewhere_and_the_readme_leads_to_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
    assert all(f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])


def test_every_command_in_the_docs_and_the_help_is_understood():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    lines += [line for name in COMMANDS for line in importlib.import_module(f"bbcut.commands.{name}").EXAMPLES]
    assert len([parse(line) for line in lines if line.startswith("bbcut ")]) > 50


@pytest.mark.parametrize(("page", "read"), [("presets.md", read_preset), ("controllers.md", read_map)])
def test_the_files_shown_in_the_docs_load(page, read, tmp_path):
    (tmp_path / "shown.toml").write_text(blocks(ROOT / "docs" / page, "toml")[0], encoding="utf-8")
    assert read(tmp_path / "shown.toml").name == "shown"
