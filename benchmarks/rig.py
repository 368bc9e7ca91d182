"""What the render and live benchmarks share: a real break, whole-process timing and a JACK server with no hardware."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path

BBCUT = (sys.executable, "-m", "bbcut")
_IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0  # who keeps the right to real-time priority only as itself
# Runs a command where only loopback can be reached, and no other JACK server. Link multicasts on every interface.
ISOLATED = (
    *("unshare", *([] if _IS_ROOT else ["--map-root-user"]), "--net", "--mount", "sh", "-c"),
    *('mount -t tmpfs tmpfs /dev/shm && ip link set lo up multicast on && BBCUT_ISOLATED=1 exec "$@"', "isolated"),
)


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
def jack_server(
    period_frames: int = 512, *, realtime: bool = False, waits: bool = True, outputs: int = 2
) -> Iterator[Path]:
    """Gives the server's log. One that does not wait for its clients notes there each that "was not finished"."""
    name = f"bbcut-benchmark-{os.getpid()}"
    os.environ |= {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    mode = ["-R" if realtime else "-r", *(["-S"] if waits else [])]
    command = ["jackd", "-n", name, *mode, "-d", "dummy", "-r", "44100", "-p", str(period_frames), "-P", str(outputs)]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(command, stdout=log, stderr=log) as server:
        try:
            while subprocess.run(["jack_lsp"], capture_output=True).returncode:
                assert server.poll() is None, "jackd could not start"
                time.sleep(0.05)
            yield Path(log.name)
        finally:
            server.terminate()


def isolate(module: str) -> None:
    """Start this benchmark again in a network of its own, unless it is in one."""
    if "BBCUT_ISOLATED" not in os.environ:
        command = [*ISOLATED, sys.executable, "-m", module, *sys.argv[1:]]
        os.execvp(command[0], command)


def wait_for(condition: Callable[[], object], limit_seconds: float = 30) -> None:
    deadline = time.monotonic() + limit_seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain at line {condition.__code__.co_firstlineno}")
        time.sleep(0.01)


@contextlib.contextmanager
def running(*command: object, **options) -> Iterator[subprocess.Popen]:
    """A program in the background, for the length of a `with` block."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def busy_cores() -> Iterator[None]:
    """Two endless loops for every core."""
    with contextlib.ExitStack() as stack:
        for _ in range(2 * os.cpu_count()):
            stack.enter_context(running("sh", "-c", "while :; do :; done"))
        yield


def clicks():
    """A bar at 120 bpm with a click on each beat: 0.8 on the first, and 0.3 on the others."""
    import numpy as np

    from bbcut import Break, Slice

    samples = np.zeros((4, 22050, 2), np.float32)
    samples[:, :100] = 0.3 * np.cos(np.arange(100) * np.pi / 200)[:, None]
    samples[0] *= 0.8 / 0.3
    slices = tuple(
        Slice(start_seconds=beat / 2, end_seconds=beat / 2 + 0.5, beat=Fraction(beat), deviation_beats=0, strength=1)
        for beat in range(4)
    )
    return Break(name="clicks", samples=samples.reshape(-1, 2), rate=44100, beats=Fraction(4), slices=slices)


def status_of(player):
    """The latest that a `Player` has heard from its sound process."""
    return player._live_set.connection.status
