"""The root exception, and help with wording its messages."""

from collections.abc import Iterable, Sequence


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


def pick(part: str, names: Sequence[str], what: str) -> int:
    """The place of the name that is `part`, or else of the only one that contains it."""
    folded = part.casefold()
    for is_match in (str.__eq__, str.__contains__):
        found = [index for index, name in enumerate(names) if is_match(name.casefold(), folded)]
        if len({names[index] for index in found}) == 1:
            return found[0]
    if found:
        choices = ", ".join(names[index] for index in found)
        raise BBCutError(f"{brief(part)} fits more than one {what} ({choices}); give more of the name.")
    remedy = f"use part of one of: {', '.join(names)}" if names else "connect one, then see 'bbcut devices'"
    raise BBCutError(f"There is no {what} called {brief(part)}; {remedy}.")


def printable(text: str) -> str:
    """Text with control characters spelt out, so that a file's name cannot drive the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def sentence(error: Exception) -> str:
    """For work that must go on whatever has failed."""
    return str(error) if isinstance(error, BBCutError) else f"Something failed inside bbcut ({error!r}); try again."
