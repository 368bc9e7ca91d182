"""Every parameter in words, from its one declaration."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bbcut.core.parameters import Parameter
from bbcut.engine.parameters import EFFECT_PARAMETERS, LAYER_PARAMETERS
from bbcut.generators import PROCEDURES, Procedure
from bbcut.generators.timing import STREAM_PARAMETERS
from bbcut.settings.presets import GLOBAL_PARAMETERS


class Row(NamedTuple):
    name: str
    default: str
    legal: str
    help: str


class Section(NamedTuple):
    title: str
    summary: str
    rows: list[Row]


def value_text(value: object) -> str:
    """A value as it would be typed after `--set`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    return str(value)


def procedure_section(procedure: Procedure) -> Section:
    """Its parameters, but for the shared ones that it leaves as they are."""
    own = [one for one in procedure.parameters.values() if one is not STREAM_PARAMETERS.get(one.name)]
    return Section(procedure.name, procedure.help, _rows(own))


def all_sections() -> Iterator[Section]:
    whole = _rows(GLOBAL_PARAMETERS.values())
    whole[0] = whole[0]._replace(default="the break's")
    yield Section("The whole preset", "Written above the layers.", whole)
    made_of = [
        Row("procedure", "partition", "a procedure's name, or script", "What the layer plays"),
        Row(
            "source", "1", "a number, or a file", "Which of the breaks given; a file is found from the preset's folder"
        ),
        Row("kit", "break", "break, demo, or a folder", "Where a garage layer gets its drums"),
    ]
    shared = _rows((*LAYER_PARAMETERS.values(), *STREAM_PARAMETERS.values()))
    yield Section("Every layer", "KEY reaches every layer that has it, and LAYER.KEY just one.", made_of + shared)
    yield Section("Effects", "Each layer has its own, in this order.", _rows(EFFECT_PARAMETERS.values()))
    yield from map(procedure_section, PROCEDURES.values())


def _rows(parameters: Iterable[Parameter]) -> list[Row]:
    return [
        Row(one.name, value_text(one.default), one.legal, one.help[:1].upper() + one.help[1:]) for one in parameters
    ]
