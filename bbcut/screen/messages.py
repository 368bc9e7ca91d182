"""The two lines on which the screen says what has happened."""

import logging
from collections import deque
from collections.abc import Iterable

from rich.text import Text

from bbcut.core.errors import printable
from bbcut.screen.drawing import WARNING

_SHOWN_SECONDS = 6
_TOGETHER_SECONDS = 0.5  # messages as close as this are shown together, if they fit
_READING_SECONDS = 2  # if they do not, the second waits this long, or until there is a third
_WRAPPING_CHARACTERS = 20  # that breaking the line between words may waste


class Messages:
    """Shows the latest for a few seconds."""

    def __init__(self, told: Iterable[str]) -> None:
        self._told = deque(told, maxlen=8)
        self._shown, self._shown_at = "", -float("inf")
        self._is_waiting = False

    def tell(self, message: str) -> None:
        """From any thread."""
        logging.getLogger(__name__).info("%s", message)
        self._told.append(message)

    def text(self, now: float, width: int, problem: str) -> Text:
        """A `problem` comes back whenever there is nothing newer."""
        while self._told:
            seconds = _READING_SECONDS if self._is_waiting else _TOGETHER_SECONDS
            is_close = now < self._shown_at + seconds and not _replaces(self._told[0], self._shown)
            fits = len(self._shown) + len(self._told[0]) < 2 * width - _WRAPPING_CHARACTERS
            self._is_waiting = is_close and not fits and len(self._told) == 1
            if self._is_waiting:
                break
            message = self._told.popleft()
            self._shown, self._shown_at = f"{self._shown} {message}" if is_close and fits else message, now
        message = self._shown if now < self._shown_at + _SHOWN_SECONDS else problem
        return Text(printable(message), WARNING if problem and problem in message else "")


def _replaces(message: str, shown: str) -> bool:
    """As one "Preset ..." does another."""
    return message in shown or message.partition(" ")[0] == shown.partition(" ")[0]
