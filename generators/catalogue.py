"""The built-in procedures by name. Each family is imported when it is first wanted."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.generators.declaring import Procedure, procedure

_MODULES = {
    "partition": "partition",
    "straight": "straight",
    "backbeat": "backbeat",
    "garage-probability": "garage",
    "garage-genera": "garage",
    "classic": "repeats",
    "choose-cut": "repeats",
    "balanced": "repeats",
    "balanced-drift": "repeats",
    "choose-block": "rolls",
    "warp": "rolls",
    "pusher": "pusher",
    "pusher-corpus": "onsets",
    "thrash": "thrash",
    "permute": "reordering",
    "bells": "reordering",
    "recursive": "reordering",
    "offset": "reordering",
    "cage": "figures",
    "timeline": "figures",
    "motif": "figures",
    "multi": "multi",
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
