"""Words for a failure that the music must outlive."""

import logging

from bbcut.core.errors import BBCutError, sentence
from bbcut.core.log import log_stream


def failure_sentence(error: Exception) -> str:
    """What to tell the performer. A fault of our own goes in the log, which is then named."""
    if isinstance(error, BBCutError):
        return str(error)
    logging.getLogger(__name__).error("Something failed in the middle of a set.", exc_info=error)
    stream = log_stream()
    return sentence(error) + (f" The log is {stream.name}" if stream else "")
