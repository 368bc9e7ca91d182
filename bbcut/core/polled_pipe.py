"""A pipe for a thread that must never wait. The other end is an ordinary `Pipe`."""

import os
import pickle
import struct
import sys
import time
from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np

from bbcut.core.processes import Pipe

_READ_SECONDS = 0.0003  # the longest that one poll spends taking in a long message
_READ_BYTES = 1 << 16

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _PIPE_NOWAIT = 1
    _WRITE_BYTES = 1 << 14  # such a pipe takes all of a write or none

    def _never_wait(reader: int, writer: int) -> None:
        _winapi.SetNamedPipeHandleState(msvcrt.get_osfhandle(writer), _PIPE_NOWAIT, None, None)

    def _read(reader: int, most: int) -> bytes:
        if not (waiting := _winapi.PeekNamedPipe(msvcrt.get_osfhandle(reader))[0]):
            raise BlockingIOError
        return os.read(reader, min(most, waiting))

    def _write(writer: int, data: memoryview) -> int:
        return _winapi.WriteFile(msvcrt.get_osfhandle(writer), data[:_WRITE_BYTES])[0]

else:
    _read, _write = os.read, os.write

    def _never_wait(reader: int, writer: int) -> None:
        os.set_blocking(reader, False)
        os.set_blocking(writer, False)


class PolledPipe:
    """Takes over a `Pipe` that has not been read from. What cannot be sent yet is kept, and goes at a later `poll`."""

    def __init__(self, pipe: Pipe) -> None:
        self.is_closed = False  # the other end has gone
        self.unsent_bytes = 0
        self._pipe = pipe  # which keeps the files open
        self._reader, self._writer = pipe._reader.fileno(), pipe._writer.fileno()
        _never_wait(self._reader, self._writer)
        self._unsent: deque[memoryview] = deque()
        self._arrived: list[Any] = []
        self._spaces = self._unpack()
        self._space = next(self._spaces)

    @property
    def is_busy(self) -> bool:
        """Whether a long message is coming in, so that polling sooner would speed it up."""
        return len(self._space) > _READ_BYTES

    def send(self, message: Any) -> None:
        """Does nothing if the other end has gone."""
        body = pickle.dumps(message, 5)
        self._unsent.append(memoryview(struct.pack("<2Q", 1, len(body)) + body))
        self.unsent_bytes += len(self._unsent[-1])
        self.flush()

    def flush(self, patience_seconds: float = 0) -> None:
        """Send what the pipe will take within this time."""
        deadline = time.perf_counter() + patience_seconds
        while self._unsent:
            data = self._unsent.popleft()
            try:
                sent = _write(self._writer, data)
            except BlockingIOError:
                sent = 0
            except OSError:
                sent = len(data)  # nobody is left to read it
            self.unsent_bytes -= sent
            if sent < len(data):
                self._unsent.appendleft(data[sent:])
            if not sent:
                if time.perf_counter() >= deadline:
                    return
                time.sleep(0.001)

    def poll(self) -> list[Any]:
        """The messages that have come whole since the last call."""
        self.flush()
        deadline = time.perf_counter() + _READ_SECONDS
        while self._read_some() and time.perf_counter() < deadline:
            pass
        arrived, self._arrived = self._arrived, []
        return arrived

    def receive(self) -> Any:
        """Wait for the next message. None once the other end has gone."""
        while not (self._arrived or self.is_closed):
            self.flush()
            if not self._read_some():
                time.sleep(0.002)
        return self._arrived.pop(0) if self._arrived else None

    def _read_some(self) -> bool:
        try:
            data = b"" if self.is_closed else _read(self._reader, min(len(self._space), _READ_BYTES))
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        self.is_closed = not data
        self._space[: len(data)] = data
        self._space = self._space[len(data) :]
        while not self._space:
            self._space = next(self._spaces)
        return not self.is_closed

    def _unpack(self) -> Generator[memoryview, None, None]:
        """Gives one empty space after another, each to be filled from the pipe before the next is asked for."""
        while True:
            yield (count := memoryview(bytearray(8)))
            yield (sizes := memoryview(bytearray(8 * struct.unpack("<Q", count)[0])))
            # Unlike a bytearray, these are not cleared first, which for a long break would take many blocks.
            parts = [np.empty(size, np.uint8).data for (size,) in struct.iter_unpack("<Q", sizes)]
            yield from parts
            self._arrived.append(pickle.loads(parts[0], buffers=parts[1:]))
