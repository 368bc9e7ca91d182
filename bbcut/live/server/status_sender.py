"""Sends statuses to the main process, in bounded memory even if that is suspended."""

from bbcut.core.polled_pipe import PolledPipe
from bbcut.live.status import Status
from bbcut.live.trace import ClockMark, Jump, SceneBegan, TraceRecord

_MOST_BYTES = 1 << 20
_MOST_RECORDING_BYTES = 32 << 20  # a minute or more of sound
_MOST_NOTICES = 8
_MOST_OUTLINE = 64
_RECORDING_LOST = "The recording has ended, because bbcut was suspended for too long. What it holds is safe."


class StatusSender:
    """Past its bound it drops whole statuses, and hands on in the next one whatever must not be forgotten."""

    def __init__(self, pipe: PolledPipe, *, records: bool) -> None:
        self._pipe = pipe
        self._records = records
        self._dropped: Status | None = None
        self._has_dropped = False

    def send(self, status: Status) -> None:
        if dropped := self._dropped:
            status.turned = list({change[:2]: change for change in dropped.turned + status.turned}.values())
            status.notices = list(dict.fromkeys(dropped.notices + status.notices))[-_MOST_NOTICES:]
            status.trace = _outline(dropped.trace) + status.trace
            status.learnt = status.learnt or dropped.learnt
        status.recording_lost = self._has_dropped
        if self._pipe.unsent_bytes > (_MOST_RECORDING_BYTES if self._records else _MOST_BYTES) and not status.finished:
            self._dropped, self._has_dropped = status, True
            return
        if self._records and self._has_dropped:
            status.notices.append(_RECORDING_LOST)
            self._records = False
        self._dropped = None
        self._pipe.send(status)


def _outline(trace: list[TraceRecord]) -> list[TraceRecord]:
    """The records without which later ones would make no sense."""
    last_mark = next((record for record in reversed(trace) if isinstance(record, ClockMark)), None)
    kept: list[TraceRecord] = [one for one in trace if isinstance(one, Jump | SceneBegan) or one is last_mark]
    return kept[-_MOST_OUTLINE:]
