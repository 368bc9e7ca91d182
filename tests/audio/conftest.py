import shutil
import subprocess

import numpy as np
import pytest

from bbcut.audio.demo import demo_break
from bbcut.audio.writing import wav_bytes


@pytest.fixture(scope="session")
def demo():
    return demo_break()


@pytest.fixture
def save(tmp_path, demo):
    """Writes a float WAV, of the demo break unless given other samples, and returns its path."""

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
