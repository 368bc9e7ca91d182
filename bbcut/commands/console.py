"""Messages and progress, on standard error."""

import sys
import time
from types import TracebackType

from bbcut.core.errors import printable


def say(message: str) -> None:
    import logging  # here, so that help does not wait for it

    logging.getLogger("bbcut").info("%s", printable(message))
    print(printable(message), file=sys.stderr, flush=True)


class Progress:
    """A bar that appears only once work has lasted a second. Call it with the share done, from 0 to 1."""

    def __init__(self, label: str) -> None:
        self._label = printable(label)
        self._started = time.monotonic()
        self._next_draw = self._started + 1
        self._terminal = sys.stderr.isatty()
        self._drawn = False
        self._held_back: list[str] = []

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if now < self._next_draw or share <= 0:
            return
        self._catch_up()
        self._next_draw = now + (0.1 if self._terminal else 5)  # a log gets a line now and then
        seconds_left = (now - self._started) * (1 - share) / share
        line = f"{self._label} [{'#' * round(share * 24):-<24}] {share:4.0%}, {seconds_left:.0f} s left"
        print(
            f"\r{line}  " if self._terminal else line, end="" if self._terminal else "\n", file=sys.stderr, flush=True
        )
        self._drawn = True

    def say_later(self, message: str) -> None:
        """Hold a message back until the bar appears or the work succeeds, so that a mistake is all that is said."""
        self._held_back.append(message)

    def _catch_up(self) -> None:
        while self._held_back:
            say(self._held_back.pop(0))

    def clear(self) -> None:
        """Take the bar off the screen, to make way for a message."""
        if self._drawn and self._terminal:
            print("\r" + " " * (len(self._label) + 50) + "\r", end="", file=sys.stderr, flush=True)
        self._drawn = False

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.clear()
        if not error:
            self._catch_up()
