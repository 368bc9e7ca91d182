import subprocess
import sys

import numpy as np
import pytest
import soundfile
import wavinfo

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


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac"])
def test_dither_keeps_a_tone_under_the_last_bit_and_repeats_whatever_the_block_size(kind, tmp_path):
    tone = np.sin(np.arange(40_001) * 0.1)
    faint = np.float32(0.3 / 32768 * np.stack([tone, tone], axis=1))
    assert not read_audio(write(tmp_path / f"plain.{kind}", faint)).samples.any()
    path = write(tmp_path / f"a.{kind}", faint, dither_seed=1)
    steps = read_audio(path).samples * 32768
    assert 2 * tone @ steps / len(tone) == pytest.approx([0.3, 0.3], abs=0.02)
    noise = steps - faint * 32768
    assert noise.var() == pytest.approx(0.25, abs=0.01) and abs(np.corrcoef(noise.T)[0, 1]) < 0.02  # triangular
    assert write(tmp_path / f"b.{kind}", faint, block=777, dither_seed=1).read_bytes() == path.read_bytes()
    assert write(tmp_path / f"c.{kind}", faint, dither_seed=2).read_bytes() != path.read_bytes()


def test_dither_leaves_deeper_files_alone(tmp_path):
    assert np.array_equal(read_audio(write(tmp_path / "a.wav", noise(24), 24, dither_seed=1)).samples, noise(24))


def test_markers_are_written_with_their_names_and_change_no_sample(tmp_path):
    markers = [(0, "intro"), (24_000, "drop ü")]
    for name, frames in (("a.wav", None), ("long.wav", 1 << 31), ("a.aiff", None), ("a.flac", None)):
        audio = read_audio(write(tmp_path / name, noise(16), markers=markers, frames=frames))
        assert np.array_equal(audio.samples, noise(16))
        assert audio.cue_seconds == (() if name == "a.flac" else (0, 0.5))
    cues = wavinfo.WavInfoReader(tmp_path / "a.wav", info_encoding="utf-8").cues
    assert [(frame, cues.label_and_note(number)[0]) for number, frame in cues.each_cue()] == markers
    assert "Name     : intro" in soundfile.info(tmp_path / "a.aiff").extra_info
    assert b"CHAPTER002=00:00:00.500" in (tmp_path / "a.flac").read_bytes()
