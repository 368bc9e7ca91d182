import subprocess
import sys

import numpy as np
import pytest
import soundfile

from bbcut.core.errors import BBCutError
from bbcut.files.reading import read_audio
from bbcut.files.writing import open_writer

FORMATS = [(kind, depth) for kind in ("wav", "aiff", "flac") for depth in (16, 24, 32) if (kind, depth) != ("flac", 32)]


def write(path, samples, depth=16, block=10_000, rate=48_000, **keywords):
    with open_writer(path, rate, depth, **keywords) as writer:
        for start in range(0, len(samples), block):
            writer.write(samples[start : start + block])
    return path


def noise(depth):
    full_scale = 1 << min(depth, 24) - 1
    return (np.random.default_rng(0).integers(-full_scale, full_scale, (40_001, 2)) / full_scale).astype(np.float32)


@pytest.mark.parametrize(("kind", "depth"), FORMATS)
def test_samples_pass_unchanged_in_the_same_bytes_whatever_the_block_size(kind, depth, tmp_path):
    path = write(tmp_path / f"a.{kind}", noise(depth), depth)
    audio = read_audio(path)
    assert (audio.rate, audio.depth) == (48_000, depth)
    assert np.array_equal(audio.samples, noise(depth))
    assert write(tmp_path / f"b.{kind.upper()}", noise(depth), depth, 40_001).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("depth", [16, 24])
def test_samples_past_full_scale_clip_and_do_not_wrap(depth, tmp_path):
    path = write(tmp_path / "a.wav", np.array([[1, -1], [7, -7]], np.float32), depth)
    assert np.allclose(soundfile.read(path)[0], [[1, -1], [1, -1]], atol=1e-4)


def test_a_wav_past_4_gb_is_rf64(tmp_path):
    path = write(tmp_path / "a.wav", noise(16), frames=1 << 31)
    assert soundfile.info(path).format == "RF64"
    assert np.array_equal(read_audio(path).samples, noise(16))


@pytest.mark.parametrize(
    ("name", "depth", "words"),
    [("a.mp3", 16, "which format"), ("a.wav", 12, "depth"), ("a.flac", 32, "FLAC cannot"), ("a.aiff", 16, "2 GB")],
)
def test_what_a_format_cannot_hold_is_refused(name, depth, words, tmp_path):
    with pytest.raises(BBCutError, match=words):
        write(tmp_path / name, noise(16), depth, frames=1 << 30)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_an_interruption_leaves_the_earlier_file(kind, tmp_path):
    path = tmp_path / f"a.{kind}"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), open_writer(path, 44_100) as writer:
        writer.write(noise(16))
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_of_two_writers_at_once_the_last_to_finish_wins_whole(tmp_path):
    with open_writer(tmp_path / "a.wav", 48_000) as slow:
        slow.write(noise(16)[:100])
        write(tmp_path / "a.wav", -noise(16))
        slow.write(noise(16)[100:])
    assert np.array_equal(read_audio(tmp_path / "a.wav").samples, noise(16))


FILLING_DISK = """
import os, resource, sys, soundfile
from bbcut.files.writing import open_writer
from bbcut.core.errors import BBCutError
for whole in sys.argv[1:]:
    samples, size = soundfile.read(whole, dtype="float32")[0], os.path.getsize(whole)
    for room in (10, size // 2, size - 10):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            with open_writer(whole, 48000) as writer:
                writer.write(samples)
        except BBCutError as error:
            print(error)
"""


def test_a_disk_that_fills_at_any_point_is_reported_and_the_earlier_file_kept(tmp_path):
    pytest.importorskip("resource")
    paths = [write(tmp_path / f"a.{kind}", noise(16)) for kind in ("aiff", "flac", "wav")]
    done = subprocess.run([sys.executable, "-Bc", FILLING_DISK, *paths], capture_output=True, text=True)
    assert (done.stdout.count("Cannot write"), done.stderr) == (9, "")
    assert sorted(tmp_path.iterdir()) == paths
    assert all(np.array_equal(read_audio(path).samples, noise(16)) for path in paths)
