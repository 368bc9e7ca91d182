"""A child process and the pipes to it. A child ends when its pipe closes, so none outlives its parent.

Messages are pickled, which is safe here: they only ever pass between our own processes.
"""

import contextlib
import faulthandler
import os
import pickle
import signal
import struct
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any

from bbcut.core.log import log_stream, log_to

_START = "import sys; sys.path[:] = sys.argv[2:]; from {} import main; main()"
# A pool of threads is slow to start, and a fault on a huge page can stall the sound for milliseconds.
_QUICK_NUMPY = {"OPENBLAS_NUM_THREADS": "1", "NUMPY_MADVISE_HUGEPAGE": "0"}

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _PIPE_BYTES = 1 << 20

    def open_pipe() -> tuple[IO[bytes], IO[bytes]]:
        """The reading and the writing end. Through the usual 4 kB, a break would take seconds to reach a poller."""
        reader, writer = (msvcrt.open_osfhandle(end, os.O_NOINHERIT) for end in _winapi.CreatePipe(None, _PIPE_BYTES))
        return os.fdopen(reader, "rb"), os.fdopen(writer, "wb")

else:

    def open_pipe() -> tuple[IO[bytes], IO[bytes]]:
        """The reading and the writing end."""
        reader, writer = os.pipe()
        return os.fdopen(reader, "rb"), os.fdopen(writer, "wb")


class Pipe:
    """Whole messages both ways. Any thread may send, and one may receive."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer
        self._sending = threading.Lock()

    @classmethod
    def to_parent(cls) -> "Pipe":
        """Takes over standard input and output, so that nothing else can use them. Standard error is the log."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides how to stop
        log_to(sys.stderr, sys.argv[1])
        faulthandler.enable(os.dup(2))  # a copy, since sounddevice closes off standard error while it starts
        pipe = cls(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
        nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(nowhere, 0)
        os.dup2(nowhere, 1)
        return pipe

    def send(self, message: Any) -> None:
        """Does nothing if the other end has gone: the reader finds that out."""
        # Arrays travel beside the pickle, so that taking in a long break never holds the interpreter's lock.
        buffers: list[pickle.PickleBuffer] = []
        parts = [memoryview(pickle.dumps(message, 5, buffer_callback=buffers.append))]
        parts += [buffer.raw() for buffer in buffers]
        with self._sending, contextlib.suppress(OSError, ValueError):
            self._writer.write(struct.pack(f"<{len(parts) + 1}Q", len(parts), *map(len, parts)))
            for part in parts:
                self._writer.write(part)
            self._writer.flush()

    def receive(self) -> Any:
        """The next message, or None once the other end has gone."""
        try:
            (count,) = struct.unpack("<Q", self._read(8))
            body, *buffers = map(self._read, struct.unpack(f"<{count}Q", self._read(8 * count)))
        except (EOFError, OSError, ValueError):
            return None
        return pickle.loads(body, buffers=buffers)

    def __iter__(self) -> Iterator[Any]:
        while (message := self.receive()) is not None:
            yield message

    def _read(self, size: int) -> bytes:
        data = self._reader.read(size)
        if len(data) < size:
            raise EOFError
        return data


class Child(Pipe):
    """Runs a module's `main()` in a fresh interpreter."""

    def __init__(self, module: str) -> None:
        (its_reader, writer), (reader, its_writer) = open_pipe(), open_pipe()
        super().__init__(reader, writer)
        with its_reader, its_writer:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START.format(module), module.removeprefix("bbcut."), *sys.path],
                stdin=its_reader,
                stdout=its_writer,
                stderr=log_stream() or subprocess.DEVNULL,  # drivers chatter there, and would spoil the screen
                env={**_QUICK_NUMPY, **os.environ, "PYTHONIOENCODING": "utf-8"},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # or Windows would send it Ctrl-C
            )

    def close(self, patience_seconds: float = 3) -> None:
        """Let it finish, and end it if it will not."""
        killer = threading.Timer(patience_seconds, self.process.kill)
        killer.daemon = True
        with contextlib.suppress(RuntimeError):  # no thread can start while Python is exiting
            killer.start()
        with contextlib.suppress(OSError):
            self._writer.close()
        self.process.wait()
        killer.cancel()
        self._reader.close()
