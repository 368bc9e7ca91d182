import os
import shutil
import struct

import numpy as np
import pytest
import soundfile
import soxr

from bbcut.core.errors import BBCutError
from bbcut.files.channels import peak, to_stereo
from bbcut.files.reading import read_audio
from bbcut.files.writing import open_writer


def likeness(audio, demo):
    """The correlation with the demo's first second, at a rate that every format keeps."""
    first, second = (soxr.resample(a.samples[: a.rate].mean(axis=1), a.rate, 6000)[:5900] for a in (audio, demo))
    return np.corrcoef(first, second)[0, 1]


@pytest.fixture
def second(save, demo):
    return save("second.wav", demo.samples[: demo.rate] * 0.7)


SOX_FORMS = [
    *(f"-t wav -b {bits}" for bits in (8, 16, 24, 32)),
    *(f"-t wav -e {encoding}" for encoding in ("u-law", "a-law", "ima-adpcm", "ms-adpcm", "float -b 64")),
    *(f"-t {kind} -b {bits}" for kind in ("aiff", "flac") for bits in (8, 16, 24)),
    *(f"-t wav -r {rate}" for rate in (8000, 22050, 48000, 192000)),
    *(f"-t wav -b 24 -c {channels}" for channels in (1, 3, 6, 8)),
    *("-t wav -B -b 16", "-t aifc", "-t ogg", "-t caf", "-t w64"),
]


def test_sox_and_bbcut_read_each_others_files(second, tool, demo):
    path = second.with_name("bréak 'one'.raw")
    for how in SOX_FORMS:
        tool("sox", second, *how.split(), path)
        audio = read_audio(path)
        assert audio.seconds == pytest.approx(1, abs=1e-3) and likeness(audio, demo) > 0.98, how
    raw = tool("sox", second, "-t", "s16", "-")
    for kind in ("wav", "aiff", "flac"):
        path.write_bytes(tool("sox", "-t", "s16", "-r", 44100, "-c", 2, "-", "-t", kind, "-", input=raw))  # by pipe
        samples = read_audio(path).samples
        assert np.array_equal(samples.ravel() * 32768, np.frombuffer(raw, np.int16)), kind
        for depth in (16, 24) if kind == "flac" else (16, 24, 32):
            with open_writer(ours := path.with_name(f"ours.{kind}"), 44100, depth) as writer:
                writer.write(samples)
            assert tool("sox", "-D", ours, "-t", "s16", "-r", 44100, "-") == raw, (kind, depth)


def test_a_recording_whose_size_was_never_filled_in_is_read_whole(second):
    whole, data = read_audio(second).samples, second.read_bytes()
    at = data.index(b"data") + 4
    second.write_bytes(data[:at] + bytes(4) + data[at + 4 :])
    assert np.array_equal(read_audio(second).samples, whole)


def test_an_mp3_by_lame_loses_its_padding_with_or_without_a_length_tag(second, save, tool, demo, capfd):
    for how in ("-b 128", "-V 2", "-m m", "--resample 22.05", "--tt x --pad-id3v2-size 200000"):
        tool("lame", *how.split(), second, second.with_suffix(".bin"))
        audio = read_audio(second.with_suffix(".bin"))
        assert audio.seconds == pytest.approx(1, abs=1e-3) and likeness(audio, demo) > 0.98, how
    assert capfd.readouterr().err == ""
    path = save()
    path.write_bytes(b"junk" * 50 + tool("lame", "-t", "-V", 4, path, "-"))
    audio = read_audio(path)
    assert audio.seconds == pytest.approx(demo.seconds, abs=0.003)
    assert likeness(audio, demo) > 0.98


def test_files_that_other_programs_wrote_are_read(corpus):
    paths = [path for path in (corpus / "formats").glob("*.wav") if path.stem != "no_samples"]
    assert len(paths) > 70
    for path in paths:
        expected = soundfile.read(path, dtype="float32", always_2d=True)[0]
        assert np.array_equal(read_audio(path, min_seconds=0).samples, expected), path.name
    assert read_audio(corpus / "formats/16bit-16kHz-2markers-mono.wav").cue_seconds == (1.5, 4.5)
    assert read_audio(corpus / "formats/16bit-8kHz-1c-reaper-utf8cue.wav").cue_seconds == (0.5,)
    for path in (corpus / "rex").glob("*.r??"):
        audio, played = read_audio(path), soundfile.read(path.with_suffix(".wav"), always_2d=True)[0]
        assert audio.tagged_bpm == pytest.approx(120) and len(audio.cue_seconds) >= 9
        assert np.corrcoef(audio.samples[1002:4002, 0], played[1000:4000, 0])[0, 1] > 0.999, path.name
    for path in (corpus / "apple").glob("*.caf") if shutil.which("ffmpeg") else ():
        audio = read_audio(path)
        assert audio.tagged_beats in (4, 8, 16) and audio.tagged_bpm == pytest.approx(round(audio.tagged_bpm), abs=0.1)
        assert peak(audio.samples[:1000]) > 0.01, path.name  # no priming


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "FLAC", "OGG", "MP3"])
def test_a_cut_off_file_is_refused(kind, tmp_path, demo):
    path = tmp_path / "cut"
    soundfile.write(path, demo.samples[: demo.rate], demo.rate, format=kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(BBCutError, match="cut off"):
        read_audio(path)


@pytest.mark.parametrize(("content", "words"), [(b"", "is empty"), (b"hello\n" * 500, "not audio")])
def test_what_is_not_audio_is_refused(content, words, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(BBCutError, match=words):
        read_audio(tmp_path / "a.wav")


def test_what_is_not_a_file_is_refused(tmp_path):
    for path, words in ((tmp_path, "is a folder"), (tmp_path / "none.wav", "Cannot read"), (os.devnull, "device")):
        with pytest.raises(BBCutError, match=words):
            read_audio(path)


def test_too_little_audio_and_nan_are_refused(save, demo):
    spoilt = demo.samples.copy()
    spoilt[demo.rate, 1] = np.nan
    for samples, words in ((spoilt[:0], "no audio"), (spoilt[:4000], "too short"), (spoilt, "NaN.* at 1.000 s")):
        with pytest.raises(BBCutError, match=words):
            read_audio(save(samples=samples))


def test_too_much_audio_is_refused_from_its_header(tmp_path, demo):
    path = tmp_path / "long.flac"
    soundfile.write(path, demo.samples[:20000], demo.rate)
    data = path.read_bytes()
    path.write_bytes(data[:22] + struct.pack(">I", 21 * 60 * demo.rate) + data[26:])  # decoding would say "cut off"
    with pytest.raises(BBCutError, match=r"too long \(21.0 minutes; the limit is 20\)"):
        read_audio(path)


@pytest.mark.parametrize("channels", [1, 3, 4, 6, 8, 11])
def test_every_channel_reaches_the_stereo_mix_and_none_clips(channels):
    assert (to_stereo(np.eye(channels, dtype=np.float32)).sum(axis=1) > 0.5).all()
    assert peak(to_stereo(np.ones((4, channels), np.float32))) == pytest.approx(1)
