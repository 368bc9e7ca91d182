import json
import struct

import numpy as np
import pytest

from bbcut.core.errors import BBCutError
from bbcut.files.decoders.padding import without_padding
from bbcut.files.reading import read_audio
from bbcut.files.writing import open_writer

FORMS = {
    "float.w64": "pcm_f32le",
    "-aac: it's.m4a": "aac",
    "alac.m4a": "alac",
    "bare.aac": "aac",
    "aac.wav": "aac",
    "vorbis.wav": "libvorbis",
    "adpcm.wav": "adpcm_ms",
    "flac.oga": "flac",
    "video.avi": "mp2",
}


def test_what_ffmpeg_saves_is_the_same_loop_and_what_points_elsewhere_is_refused(tool, save, demo, tmp_path):
    loop = demo.samples[: demo.rate] * 0.7
    source, outputs = save(samples=loop), []
    for name, codec in FORMS.items():
        outputs += [
            "-map",
            "0:a",
            *["-map", "1:v"] * name.startswith("video"),
            "-c:a",
            codec,
            f"file:{tmp_path / name}",
        ]
    picture = ("-f", "lavfi", "-i", "color=s=32x32:d=1")
    tool("ffmpeg", "-i", source, *picture, *outputs, "-map", "1:v", "-c:v", "mpeg4", tmp_path / "silent.mp4")
    for name in FORMS:
        samples = read_audio(tmp_path / name).samples
        assert abs(len(samples) - len(loop)) < 0.003 * demo.rate, name
        assert np.corrcoef(samples[:40000, 0], loop[:40000, 0])[0, 1] > 0.97, name

    # An Apple Loop: the same AAC packets in a CAF, whose table says how much of them is padding.
    stream, packets = (tmp_path / "bare.aac").read_bytes(), []
    while stream:
        size = int.from_bytes(stream[3:6]) >> 5 & 0x1FFF
        packets, stream = [*packets, stream[7:size]], stream[size:]
    sizes = b"".join(bytes([0x80 | len(packet) >> 7, len(packet) & 0x7F]) for packet in packets)
    chunks = {
        b"desc": struct.pack(">d4s5I", 44100, b"aac ", 0, 0, 1024, 2, 0),
        b"kuki": bytes.fromhex("0380808022000000048080801440150018000003e8000003e80005808080021210068080800102"),
        b"pakt": struct.pack(">qqii", len(packets), 44100, 1024, 1024 * len(packets) - 45124) + sizes,
        b"data": bytes(4) + b"".join(packets),
    }
    caf = b"caff\0\1\0\0" + b"".join(struct.pack(">4sq", name, len(body)) + body for name, body in chunks.items())
    (tmp_path / "apple.caf").write_bytes(caf)
    samples = read_audio(tmp_path / "apple.caf").samples
    assert len(samples) == 44100 and np.corrcoef(samples[:, 0], loop[:, 0])[0, 1] > 0.97

    with open_writer(tmp_path / "marked.flac", 44100, markers=[(0, "intro"), (22050, "drop ü")]) as writer:
        writer.write(loop)
    chapters = json.loads(tool("ffprobe", "-show_chapters", "-of", "json", tmp_path / "marked.flac"))["chapters"]
    assert [(float(one["start_time"]), one["tags"]["title"]) for one in chapters] == [(0, "intro"), (0.5, "drop ü")]

    (tmp_path / "list.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nbare.aac\n#EXT-X-ENDLIST\n")
    (tmp_path / "script.wav").write_text("ffconcat version 1.0\nfile break.wav\n")
    (tmp_path / "half.m4a").write_bytes((tmp_path / "alac.m4a").read_bytes()[:20000])
    refused = {"list.m3u8": "not audio", "script.wav": "not audio", "silent.mp4": "no sound", "half.m4a": "cut off"}
    for name, words in refused.items():
        with pytest.raises(BBCutError, match=words):
            read_audio(tmp_path / name)
    with pytest.raises(BBCutError, match="too long"):
        read_audio(tmp_path / "alac.m4a", max_seconds=0.5)


def test_without_ffmpeg_one_sentence_says_how_to_get_it(read, make, numbers, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for data in (b"\0\0\0\x1cftypM4A " + bytes(99), make.caf(numbers).replace(b"lpcm", b"aac ", 1)):
        with pytest.raises(BBCutError, match=r"needs ffmpeg to be read; install ffmpeg \(\w+ install ffmpeg\)"):
            read(data)


def test_padding_is_found_under_a_codecs_noise_and_sound_is_not_taken_for_it(demo):
    loop = demo.samples[:44100]
    padded = np.pad(loop, ((2112, 700), (0, 0)))
    padded += np.random.default_rng(0).normal(0, 1e-4, padded.shape).astype(np.float32)
    assert len(without_padding(padded, (1024, 2112), 1100)) == pytest.approx(44100, abs=20)
    assert len(without_padding(loop, (0, 1024, 2112), 1100)) == pytest.approx(44100, abs=20)
