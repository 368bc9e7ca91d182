"""A generative breakbeat instrument.

    import bbcut
    bbcut.render("amen.flac", "out.wav", bpm=170, bars=32)

The public names are those in `__all__` here and in `bbcut.patterns`, `bbcut.generators` and `bbcut.analysis`.
"""

import os

# A clone without symbolic links, as Git makes on Windows, has `patterns` and its like only beside this folder.
if not os.path.isdir(os.path.join(__path__[0], "patterns")):
    __path__.append(os.path.dirname(__path__[0]))

TYPE_CHECKING = False  # importing `typing` for this would slow down `bbcut --help`
if TYPE_CHECKING:
    from bbcut.api import render, vary
    from bbcut.breaks.loading import break_from_samples, load_break
    from bbcut.core.breaks import Break, Slice
    from bbcut.core.errors import BBCutError
    from bbcut.live.player import Player
    from bbcut.tools.break_finding import FoundBreak, find_breaks

__all__ = [
    "BBCutError",
    "Break",
    "FoundBreak",
    "Player",
    "Slice",
    "break_from_samples",
    "find_breaks",
    "load_break",
    "render",
    "vary",
]

_HOMES = {
    "BBCutError": "core.errors",
    "Break": "core.breaks",
    "FoundBreak": "tools.break_finding",
    "Player": "live.player",
    "Slice": "core.breaks",
    "break_from_samples": "breaks.loading",
    "find_breaks": "tools.break_finding",
    "load_break": "breaks.loading",
    "render": "api",
    "vary": "api",
}


def __getattr__(name: str) -> object:
    """Each name is imported when it is first used."""
    from importlib import import_module

    if name in ("analysis", "generators", "patterns"):
        return import_module(f"bbcut.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'bbcut' has no attribute '{name}'")
    return getattr(import_module(f"bbcut.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
