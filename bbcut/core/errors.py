"""The root exception, and help with wording its messages."""

from collections.abc import Iterable


class BBCutError(Exception):
    """Something the user can put right. The message is one sentence with the cause and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest spelling, or else the choices."""
    import difflib

    names = list(known)
    nearest = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"use one of: {', '.join(names)}." if names else "remove it."


def brief(value: object, width: int = 60) -> str:
    """A user's value, short enough to quote in a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or endless nesting
        return "a huge value"
    return text if len(text) <= width else text[: width - 3] + "..."
