import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """No test sees or touches the presets and cache of whoever runs it."""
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
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=timeout, **options)

    return run


@pytest.fixture(scope="session")
def jack():
    """A private JACK server with no hardware. This process and its children find it through the environment."""
    if not shutil.which("jackd"):
        pytest.skip("needs a JACK server: install jackd2, jack-midi-clock and libportaudio2")
    name = f"bbcut-test-{os.getpid()}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_DEFAULT_SERVER", name)
        patch.setenv("JACK_NO_START_SERVER", "1")
        patch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        server = subprocess.Popen(["jackd", "-n", name, "-r", "-S", "-d", "dummy", "-r", "44100", "-p", "512"], **quiet)
        try:
            subprocess.run(["jack_wait", "--wait", "--timeout", "20"], check=True, **quiet)
            yield name
        finally:
            server.terminate()
            server.wait(20)


@pytest.fixture(scope="session")
def amen(corpus):
    """The file's own samples, as four bars."""
    import bbcut

    return bbcut.load_break(corpus / "loops/funk/amen-brother.flac", bars=4)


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
