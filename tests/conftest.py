import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings, strategies

# Last, so that `benchmarks` and `training` are found but the installed bbcut is still the one under test.
sys.path.append(str(Path(__file__).parents[1]))

if sys.platform == "win32":  # wine starts its desktop now, or it would hold some command's output open for ever
    ctypes.windll.user32.GetDesktopWindow()

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """JACK clients of one name collide if they open at the same moment, even on different servers."""
    for item in items:
        if "jack" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("jack"))


@pytest.fixture(scope="session", autouse=True)
def private_machine(tmp_path_factory):
    """No test, and no fixture, meets the sound devices, settings or cache of whoever runs it."""
    home = tmp_path_factory.mktemp("machine")
    # With this, ALSA offers no card, bridge or sequencer. PortAudio would abort if there were no default at all.
    (home / "alsa.conf").write_text("pcm.default { type empty slave.pcm none }\n")
    variables = {
        "ALSA_CONFIG_PATH": home / "alsa.conf",
        "PULSE_SERVER": f"unix:{home / 'no-server'}",
        "PIPEWIRE_REMOTE": home / "no-server",
        "JACK_DEFAULT_SERVER": f"bbcut-none-{os.getpid()}",
        "JACK_NO_START_SERVER": "1",
        "JACK_NO_AUDIO_RESERVATION": "1",
        "BBCUT_HOME": home / "config",
        "BBCUT_CACHE": home / "cache",
        "MPLCONFIGDIR": home / "matplotlib",
    }
    # A shell's background jobs ignore Ctrl-C, and would hand that on to the commands that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, str(value))
        yield


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Each test has settings and a cache of its own."""
    home = tmp_path_factory.mktemp("user")
    monkeypatch.setenv("BBCUT_HOME", str(home / "config"))
    monkeypatch.setenv("BBCUT_CACHE", str(home / "cache"))


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("BBCUT_CORPUS")
    if not folder or not Path(folder, "loops.csv").exists():
        pytest.skip("needs real recordings: set BBCUT_CORPUS to the corpus folder")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in a scratch folder and returns the finished process."""

    def run(*arguments, timeout=120, **options):
        command = [sys.executable, "-m", "bbcut", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=timeout, **options)

    return run


@pytest.fixture(scope="session")
def jack(until, private_machine):
    """A private JACK server with no hardware. This process and its children find it through the environment."""
    if not shutil.which("jackd"):
        pytest.skip("needs a JACK server: install jackd2, jack-midi-clock and libportaudio2")
    name = f"bbcut-test-{os.getpid()}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_DEFAULT_SERVER", name)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        server = subprocess.Popen(["jackd", "-n", name, "-r", "-S", "-d", "dummy", "-r", "44100", "-p", "512"], **quiet)
        try:
            until(lambda: subprocess.run(["jack_lsp"], **quiet).returncode == 0)
            yield name
        finally:
            server.terminate()
            server.wait(20)


@pytest.fixture(scope="session")
def made_break():
    """Makes a break of two bars from mono samples, with slices where it is told and no analysis."""
    import numpy as np

    from bbcut import Break, Slice

    def make(mono, starts_seconds=(), rate=44100):
        ends = [*starts_seconds[1:], len(mono) / rate]
        beats = [start * rate / len(mono) * 8 for start in starts_seconds]
        grid = [Fraction(round(beat * 4), 4) for beat in beats]
        slices = tuple(
            Slice(start_seconds=start, end_seconds=end, beat=place, deviation_beats=beat - place, strength=1)
            for start, end, beat, place in zip(starts_seconds, ends, beats, grid, strict=False)
        )
        samples = np.repeat(np.asarray(mono, np.float32)[:, None], 2, axis=1)
        return Break(name="made", samples=samples, rate=rate, beats=Fraction(8), slices=slices)

    return make


@pytest.fixture(scope="session")
def damaged():
    """Replaces or removes one value somewhere in nested lists and tables, as Hypothesis's `data` chooses."""
    odd = [
        None,
        True,
        -1,
        0,
        1e-300,
        1e300,
        10**30,
        float("nan"),
        "",
        "1/0",
        "1/99999999999",
        "\0",
        [],
        [[]],
        {},
        3,
        0.5,
    ]

    def damage(tree, data):
        holder = tree
        while True:
            key = data.draw(strategies.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
            if not (holder[key] and isinstance(holder[key], dict | list) and data.draw(strategies.integers(0, 4))):
                break
            holder = holder[key]
        if data.draw(strategies.integers(0, 5)):
            holder[key] = data.draw(strategies.sampled_from(odd))
        else:
            del holder[key]
        return tree

    return damage


@pytest.fixture(scope="session")
def until():
    """Waits for a condition and returns it. The limit is only there so that a failure ends."""

    def wait(condition, limit_seconds=30):
        deadline = time.monotonic() + limit_seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)
        return result

    return wait


@pytest.fixture(scope="session")
def demo():
    from bbcut.breaks.demo import demo_break

    return demo_break()


@pytest.fixture
def save(tmp_path, demo):
    """Writes a float WAV, of the demo break unless given other samples, and returns its path."""

    import numpy as np

    from bbcut.files.writing import wav_bytes

    def write(name="break.wav", samples=None, chunks=b"", corrections=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        samples = demo.samples if samples is None else np.asarray(samples, np.float32)
        path.write_bytes(wav_bytes(samples, demo.rate, 32, chunks))
        if corrections is not None:
            (tmp_path / f"{name}.bbcut.toml").write_text(corrections)
        return path

    return write


@pytest.fixture
def tool():
    """Runs a program that we did not write and returns its output, or skips the test if it is not installed."""

    def run(name, *arguments, **options):
        if not shutil.which(name):
            pytest.skip(f"needs {name}")
        return subprocess.run([name, *map(str, arguments)], capture_output=True, check=True, **options).stdout

    return run


@pytest.fixture(scope="session")
def odd_wavs(tmp_path_factory):
    """A folder of WAVs in many layouts, from empty to a second long, of noise and of silence."""
    import numpy as np
    import soundfile

    folder, random = tmp_path_factory.mktemp("odd"), np.random.default_rng(0)
    for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"):
        for number, seconds in enumerate((0, 0.01, 0.3, 1.1)):
            rate, channels = int(random.choice([4000, 8000, 22050, 96000])), int(random.choice([1, 2, 3, 6]))
            samples = random.uniform(-1, 1, (round(seconds * rate), channels)) * random.choice([0, 0.5, 1])
            soundfile.write(folder / f"{subtype}-{number}.wav", samples, rate, subtype)
    return folder
