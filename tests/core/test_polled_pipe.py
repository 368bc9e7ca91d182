import contextlib
import threading

import numpy as np
import pytest

from bbcut.core.actions import Set
from bbcut.core.polled_pipe import PolledPipe
from bbcut.core.processes import Pipe, open_pipe
from bbcut.live.server import status_sender
from bbcut.live.status import Status


@pytest.fixture
def ends():
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(end) for end in (*open_pipe(), *open_pipe())]
        yield PolledPipe(Pipe(files[0], files[3])), Pipe(files[2], files[1]), files[1].close


def test_long_and_short_messages_arrive_whole_and_in_order(ends):
    polled, other, hang_up = ends
    sound, arrived = np.arange(1_000_000, dtype=np.float32), []
    assert polled.poll() == []

    def talk():
        for message in ("first", [sound, np.zeros(0)], "last"):
            other.send(message)
        hang_up()

    threading.Thread(target=talk).start()
    assert polled.receive() == "first"
    while not polled.is_closed:
        arrived += polled.poll()
    assert np.array_equal(arrived[0][0], sound) and arrived[1:] == ["last"]


@pytest.mark.parametrize("records", [False, True])
def test_statuses_for_a_suspended_reader_are_bounded_and_a_recording_is_told(ends, monkeypatch, records):
    polled, other, _ = ends
    monkeypatch.setattr(status_sender, "_MOST_RECORDING_BYTES", 1 << 20)
    sender = status_sender.StatusSender(polled, records=records)
    for frame in range(1000):
        turned = [Set("a", "level", -frame)] if frame < 900 else []
        sender.send(Status(frame=frame, played=[np.zeros((1024, 2), np.float32)], turned=turned))
    sender.send(Status(frame=1000, finished=True))
    assert polled.unsent_bytes < 1.1 * (1 << 20)
    threading.Thread(target=polled.flush, args=[60]).start()
    *whole, last = _until_finished(other)
    assert [status.frame for status in whole] == list(range(len(whole))) and not whole[-1].recording_lost
    assert last.recording_lost and last.turned == [Set("a", "level", -899)] and bool(last.notices) == records


def _until_finished(pipe):
    for status in pipe:
        yield status
        if status.finished:
            return
