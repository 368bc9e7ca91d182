"""The built-in procedures by name. Each family is imported when it is first wanted."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.generators.declaring import Procedure, procedure

_MODULES = {
    "partition": "cutters.partition",
    "straight": "cutters.straight",
    "backbeat": "cutters.backbeat",
    "garage-probability": "garage.procedures",
    "garage-genera": "garage.procedures",
    "classic": "cutters.repeats",
    "choose-cut": "cutters.repeats",
    "balanced": "cutters.repeats",
    "balanced-drift": "cutters.repeats",
    "choose-block": "cutters.rolls",
    "warp": "cutters.rolls",
    "pusher": "cutters.pusher",
    "pusher-corpus": "cutters.pusher_corpus",
    "thrash": "cutters.thrash",
    "permute": "cutters.reordering",
    "bells": "cutters.reordering",
    "recursive": "cutters.reordering",
    "offset": "cutters.reordering",
    "cage": "cutters.figures",
    "timeline": "cutters.figures",
    "motif": "cutters.figures",
    "multi": "cutters.multi",
}


class _Catalogue(Mapping[str, Procedure]):
    def __getitem__(self, name: str) -> Procedure:
        found: Procedure = getattr(import_module(f"bbcut.generators.{_MODULES[name]}"), name.replace("-", "_"))
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


PROCEDURES: Mapping[str, Procedure] = _Catalogue()


def as_procedure(given: Procedure | Callable[..., Any] | str) -> Procedure:
    """The procedure for a built-in's name or a generator function. A procedure is returned as it is."""
    if isinstance(given, Procedure):
        return given
    if callable(given):
        return procedure(given)
    name = plain_name(given).replace("_", "-") if isinstance(given, str) else brief(given)
    if name not in _MODULES:
        raise BBCutError(f"There is no procedure called {brief(given)}; {suggest(name, _MODULES)}")
    return PROCEDURES[name]
