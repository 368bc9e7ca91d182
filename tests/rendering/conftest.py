import importlib

import pytest

from bbcut import BBCutError
from bbcut.commands.main import _Parser


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, which is quicker than `cli`. Returns its status and its messages."""
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        module, parser = importlib.import_module(f"bbcut.commands.{name}"), _Parser(name, None, "")
        module.add_arguments(parser)
        try:
            return module.run(parser.parse_intermixed_args(list(map(str, arguments)))), capsys.readouterr().err
        except BBCutError as error:
            return 2, capsys.readouterr().err + str(error)

    return run
