import io
import struct

import numpy as np
import pytest
import soundfile

from bbcut.core.errors import BBCutError
from bbcut.files.writing import cue_chunks, loop_chunks, wav_bytes

SILENCE = np.zeros((10, 2), np.float32)
ID3 = b"ID3\3\0\0\0\0\1\0" + b"TIT2\0\0\0\5\0\0\0data".ljust(128, b"\0")
ID3_V1 = b"TAGAmen, brother".ljust(128, b"\0")
APE = b"".join(
    b"APETAGEX" + struct.pack("<4I8x", 2000, 52, 1, flags) + items
    for flags, items in ((0xA0000000, b"\6\0\0\0\0\0\0\0Title\0Broken"), (0x80000000, b""))
)
LYRICS = b"LYRICSBEGININD0000200" + b"000021LYRICS200" + ID3_V1


@pytest.fixture(scope="module")
def floats(numbers):
    return numbers / np.float32(32768)


def saved(floats, kind, subtype="PCM_16"):
    soundfile.write(content := io.BytesIO(), floats, 44100, subtype, format=kind)
    return content.getvalue()


def with_size(data, name, change, order="<"):
    at = data.index(name) + 4
    size = change(struct.unpack_from(order + "I", data, at)[0])
    return data[:at] + struct.pack(order + "I", size) + data[at + 4 :]


def test_markers_loop_tempo_and_metre_are_read_as_written(read):
    audio = read(wav_bytes(SILENCE, 1000, 16, cue_chunks([7, 0, 3], "abc") + loop_chunks(10, 1000, 7, (7, 8), 171.5)))
    assert (audio.cue_seconds, audio.loop_seconds) == ((0, 0.003, 0.007), (0, 0.01))
    assert (audio.tagged_bpm, audio.tagged_metre, audio.tagged_beats) == (171.5, (7, 8), None)


def test_a_one_shot_has_no_tempo(read):
    assert read(wav_bytes(SILENCE, 1000, 16, b"acid" + struct.pack("<II16xf", 24, 1, 120))).tagged_bpm is None


def test_an_odd_chunk_is_passed_with_or_without_its_pad_byte(read):
    for pad in (b"", b"\0", b" "):
        assert read(wav_bytes(SILENCE, 1000, 16, b"junk\3\0\0\0abc" + pad + cue_chunks([4]))).cue_seconds == (0.004,)


def test_a_count_is_not_believed_past_its_chunk_nor_a_marker_past_the_end(read):
    cues = cue_chunks([4, 10**8])
    audio = read(wav_bytes(SILENCE, 1000, 16, cues[:8] + b"\xff" * 4 + cues[12:] + loop_chunks(99, 1000, 8, 4, 135)))
    assert (audio.cue_seconds, audio.loop_seconds) == ((0.004,), None)


def test_float_w64_is_not_read_as_integers(read, make, floats):
    assert np.array_equal(read(make.w64(floats)).samples, floats)


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF"])
def test_plain_samples_are_what_libsndfile_reads(kind, read, floats):
    for subtype in ("PCM_U8", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"):
        if soundfile.check_format(kind, subtype):
            data = saved(floats[:999, :1] * 0.777, kind, subtype)
            expected = soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)[0]
            assert np.array_equal(read(data).samples[:999], expected[:999]), subtype


@pytest.mark.parametrize("kind", ["WAV", "W64", "AIFF", "CAF", "FLAC"])
def test_stray_tags_at_either_end_lose_and_add_nothing(kind, read, floats):
    data = saved(floats, kind)
    befores = [ID3, 2 * ID3, APE, ID3[:5] + b"\x10" + ID3[6:] + b"3DI" + ID3[3:10]]
    if kind not in ("W64", "CAF"):
        befores += [ID3 + bytes(300), ID3[:-3], b"\xef\xbb\xbf\r\n"]
    afters = [ID3_V1, ID3, APE, APE + ID3_V1, LYRICS, bytes(501), b"downloaded from somewhere\r\n" * 9]
    for before, after in [*((before, b"") for before in befores), *((b"", after) for after in afters), (ID3, ID3_V1)]:
        assert np.array_equal(read(before + data + after).samples, floats), (before[:12], after[:12])


@pytest.mark.parametrize("after", ["nothing", "markers", "a tag"])
def test_a_wrong_size_loses_and_adds_nothing(after, read, floats):
    clean = wav_bytes(floats, 44100, 24, cue_chunks([441]) * (after == "markers")) + ID3_V1 * (after == "a tag")
    outer = [lambda size, by=by: size + by for by in (-36, -8, 8, 4000)] + [lambda _: 0, lambda _: 0xFFFFFFFF]
    inner = [lambda size, by=by: size + by for by in (-6000, -44, -8, -1, 1, 2, 8, 36, 44, 200)] + outer[-2:]
    faults = [with_size(clean, b"RIFF", change) for change in outer]
    faults += [with_size(clean, b"data", change) for change in inner]
    faults += [with_size(with_size(clean, b"data", change), b"RIFF", change) for change in inner]
    faults += [with_size(clean, b"fmt ", lambda size: size + 2), clean[:28] + bytes(6) + clean[34:]]
    faults += [clean[:36] + struct.pack("<4sI", b"LIST", size) + b"INFOtext" + clean[36:] for size in (4, 7, 10, 16)]
    for number, data in enumerate(faults):
        audio = read(data)
        assert np.array_equal(audio.samples, floats), number
        assert audio.cue_seconds == (0.01,) * (after == "markers"), number


def test_the_format_may_come_after_the_audio(read, floats):
    clean = wav_bytes(floats, 44100, 16)
    assert np.array_equal(read(clean[:12] + clean[36:] + clean[12:36]).samples, floats)


def test_a_trifle_missing_is_read_and_more_is_refused(read, floats):
    clean = wav_bytes(floats, 44100, 16)
    assert np.array_equal(read(clean[:-41]).samples, floats[:-11])
    with pytest.raises(BBCutError, match="cut off: 2% of it"):
        read(clean[:-7000])


@pytest.mark.parametrize("kind", ["OGG", "MP3"])
def test_an_ogg_or_an_mp3_inside_a_wav_is_the_same_as_outside(kind, read, make, floats):
    inner = saved(floats, kind, None)
    form = struct.pack("<HHIIHH", {"OGG": 0x674F, "MP3": 0x55}[kind], 2, 44100, 16000, 1, 0)
    wav = make.chunk(b"RIFF", b"WAVE" + make.chunk(b"fmt ", form, "<") + make.chunk(b"data", inner, "<"), "<")
    assert np.array_equal(read(wav).samples, read(inner).samples)


def test_vorbis_packets_with_nothing_between_them_are_found(read, make, floats):
    for sound in (floats, floats[:, :1]):
        ogg = saved(sound, "OGG", None)
        assert np.array_equal(read(make.bare_vorbis(ogg)).samples[: len(sound)], read(ogg).samples)
