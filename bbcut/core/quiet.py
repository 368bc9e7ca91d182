"""Keeps native libraries' chatter off the terminal."""

import contextlib
import os
import sys
from collections.abc import Iterator

from bbcut.core.log import log_stream


@contextlib.contextmanager
def quiet_libraries() -> Iterator[None]:
    """Standard error goes to the log, or nowhere: ALSA and JACK complain there about every device they lack."""
    sys.stderr.flush()
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(log.fileno() if (log := log_stream()) else nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)
