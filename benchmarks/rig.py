"""What the render and live benchmarks share: a real break, whole-process timing and a JACK server with no hardware."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

BBCUT = (sys.executable, "-m", "bbcut")


def amen() -> Path:
    return Path(os.environ["BBCUT_CORPUS"], "loops/funk/amen-brother.flac").resolve()


def whole_process(command: Sequence[object]) -> tuple[float, float]:
    """Wall seconds and peak megabytes."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / 1024


@contextlib.contextmanager
def jack_server(period_frames: int = 512, *, realtime: bool = False) -> Iterator[None]:
    name = f"bbcut-benchmark-{os.getpid()}"
    os.environ |= {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    priority = "-R" if realtime else "-r"
    command = ["jackd", "-n", name, priority, "-S", "-d", "dummy", "-r", "44100", "-p", str(period_frames)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while subprocess.run(["jack_lsp"], capture_output=True).returncode:
                assert server.poll() is None, "jackd could not start"
            yield
        finally:
            server.terminate()
