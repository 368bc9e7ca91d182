"""A short check of what differs on Windows. Run it in a clone, with a Windows Python that has bbcut's dependencies.

    python .ci/windows.py [--device NAME] [CHECK...]

It opens no sound card unless one is named. That card then plays for a minute at -50 dB, and its input is listened to.
"""

import argparse
import contextlib
import ctypes
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LINKED_FOLDERS = ("analysis", "generators", "patterns", "presets")
HOSTS = ("WASAPI", "MME", "DirectSound")
QUIET_MUSIC = ("--preset", "dub", "--bpm", 240, "--bars", 2, "--seed", 1, "--set", "volume=-50", "--depth", 32)


def start(*arguments: object) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "bbcut", *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def finish(process: subprocess.Popen[bytes]) -> str:
    """All that it printed, which must be UTF-8."""
    printed = process.communicate()[0].decode()
    assert process.returncode == 0, printed
    return printed


def run(*arguments: object) -> str:
    return finish(start(*arguments))


def names_and_wildcards() -> str:
    names = ["ブレイク [1].wav", "Škoda é.wav"]
    for name in names:
        assert name in run("render", "--preset", "loop", "--bars", 2, "-o", name)
    printed = run("analyze", "*.wav")
    assert all(name in printed for name in names), printed
    return "*.wav is expanded, and names reach a pipe in UTF-8"


def effects_at_once() -> str:
    for process in [start("render", *QUIET_MUSIC, "-o", f"{number}.wav") for number in range(3)]:
        finish(process)
    assert len({path.read_bytes() for path in Path().glob("*.wav")}) == 1
    return "three renders with effects, at the same time, give the same file"


def timers() -> str:
    from bbcut.core.priority import raise_priority

    assert raise_priority() and raise_priority()
    sleeps_ms = []
    for _ in range(200):
        before = time.perf_counter()
        time.sleep(0.001)
        sleeps_ms.append((time.perf_counter() - before) * 1000)
    assert statistics.median(sleeps_ms) < 8, sleeps_ms  # half of Windows' usual tick
    return f"a sleep of 1 ms takes {statistics.median(sleeps_ms):.1f}"


def scripts() -> str:
    Path("é.py").write_text("def mine(ctx):\n    raise ValueError('ブレイク')\n    yield\n", encoding="utf-8")
    process = start("render", "--script", "é.py", "-o", "out.wav", "--log", "é.log")
    printed = process.communicate()[0].decode()
    assert process.returncode == 2 and "ブレイク" in printed, printed
    assert "ブレイク" in Path("é.log").read_text(encoding="utf-8")
    return "a script's mistake reaches the terminal and the log whole"


def live_is_the_render(device: str) -> str:
    run("render", *QUIET_MUSIC, "--rate", 44100, "-o", "render.wav")
    printed = run("play", *QUIET_MUSIC, "--rate", 44100, "--device", device, "--record", "live.wav", "--log", "a.log")
    assert Path("live.wav").read_bytes() == Path("render.wav").read_bytes()
    assert "WASAPI) with NativeStream" in Path("a.log").read_text(encoding="utf-8")
    return f"through WASAPI and the native ring, with {re.findall('[0-9]+ ms latency', printed)[0]}"


def listening(device: str) -> str:
    trips = []
    for host in HOSTS:
        listen = ("--follow", "--input", "--rate", 44100, "--log", f"{host}.log")
        run("play", *QUIET_MUSIC, "--device", f"{device}, {host}", *listen)
        frames = int(re.findall("round trip ([0-9]+)", Path(f"{host}.log").read_text(encoding="utf-8"))[0])
        assert 0 < frames < 44100
        trips.append(f"{host} {frames / 44.1:.0f} ms")
    return f"--follow and --input open on each host API, with round trips of {', '.join(trips)}"


def dropouts(device: str) -> str:
    import bbcut

    with bbcut.Player(device=device, settings={"volume": -50}, buffer_ms=100, on_message=lambda text: None) as player:
        connection = player._live_set.connection
        time.sleep(2)
        before = connection.status.dropouts
        # The whole process is held, with the device's thread, so that the driver is the first to go without.
        handle = ctypes.c_void_p(int(connection.child.process._handle))
        ctypes.windll.ntdll.NtSuspendProcess(handle)
        time.sleep(0.5)
        ctypes.windll.ntdll.NtResumeProcess(handle)
        time.sleep(2)
        assert player.is_playing and connection.status.dropouts > before
    return "a stall is counted, though WASAPI flags none, and the music goes on"


def no_orphans(device: str) -> str:
    import psutil

    with start("play", "--set", "volume=-50", "--device", device, "--record", "set.wav") as process:
        while not (line := process.stdout.readline()).startswith(b"Playing"):
            assert line, "it did not play"
        children = psutil.Process(process.pid).children(recursive=True)
        time.sleep(2)
        process.kill()
    assert children and not psutil.wait_procs(children, 20)[1]
    run("render", "--take", "set.take", "-o", "again.wav")
    return "killing bbcut ends its children, and leaves a take that renders"


def use_a_clone_without_links(folder: Path) -> None:
    """Git on Windows writes each symbolic link as a small text file."""
    for name in ("bbcut", *LINKED_FOLDERS):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", *LINKED_FOLDERS))
    for name in LINKED_FOLDERS:
        (folder / "bbcut" / name).write_text(f"../{name}")
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = str(folder)
    os.environ.pop("PYTHONIOENCODING", None)


def main() -> int:
    silent = [names_and_wildcards, effects_at_once, timers, scripts]
    sounding = [live_is_the_render, listening, dropouts, no_orphans]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--device", metavar="NAME", help="part of a sound card's name, such as Speakers")
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=" ".join(one.__name__ for one in silent + sounding))
    arguments = parser.parse_args()
    if sys.platform != "win32":
        parser.error("this needs a Windows Python; on Linux, run one under wine")
    checks = silent + (sounding if arguments.device else [])
    if unknown := set(arguments.checks) - {check.__name__ for check in checks}:
        parser.error(f"no such check, or it needs --device: {', '.join(unknown)}")
    sys.stdout.reconfigure(errors="backslashreplace")
    ctypes.windll.user32.GetDesktopWindow()  # wine starts its desktop now, or it would hold some child's pipe open
    failures = 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        use_a_clone_without_links(Path(scratch, "clone"))
        os.environ |= {"BBCUT_HOME": str(Path(scratch, "settings")), "BBCUT_CACHE": str(Path(scratch, "cache"))}
        for check in [one for one in checks if not arguments.checks or one.__name__ in arguments.checks]:
            with contextlib.chdir(tempfile.mkdtemp(dir=scratch)):
                try:
                    print(
                        f"ok   {check.__name__}:", check(arguments.device) if check in sounding else check(), flush=True
                    )
                except Exception as error:
                    failures += 1
                    print(f"FAIL {check.__name__}: {error!r}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
