"""The two lines on which the screen says what has happened."""

import logging
from collections import deque
from collections.abc import Iterable

from rich.text import Text

from bbcut.core.errors import printable
from bbcut.screen.drawing import WARNING

_SHOWN_SECONDS = 6
_TOGETHER_SECONDS = 0.5  # messages as close as this are shown together, if they fit
_WRAPPING_CHARACTERS = 20  # that breaking the line between words may waste


class Messages:
    """Shows the latest for a few seconds."""

    def __init__(self, told: Iterable[str]) -> None:
        self._told = deque(told, maxlen=8)
        self._shown, self._shown_at = "", -float("inf")

    def tell(self, message: str) -> None:
        """From any thread."""
        logging.getLogger(__name__).info("%s", message)
        self._told.append(message)

    def text(self, now: float, width: int, problem: str) -> Text:
        """A `problem` comes back whenever there is nothing newer."""
        while self._told:
            message = self._told.popleft()
            is_close = now < self._shown_at + _TOGETHER_SECONDS and not _replaces(message, self._shown)
            if is_close and len(self._shown) + len(message) < 2 * width - _WRAPPING_CHARACTERS:
                message = f"{self._shown} {message}"
            self._shown, self._shown_at = message, now
        message = self._shown if now < self._shown_at + _SHOWN_SECONDS else problem
        return Text(printable(message), WARNING if problem and problem in message else "")


def _replaces(message: str, shown: str) -> bool:
    """As one "Preset ..." does another."""
    return message in shown or message.partition(" ")[0] == shown.partition(" ")[0]
