import struct

import numpy as np
import pytest

from bbcut.core.errors import BBCutError


def test_markers_are_cues_unless_they_are_a_loops_ends(read, make, numbers):
    marks = [(1, 441, b"odd"), (2, 882, b"even"), (7, 4410, b""), (9, 44100, b"end")]
    body = b"".join(struct.pack(">HIB", n, at, len(name)) + name + bytes(1 - len(name) % 2) for n, at, name in marks)
    markers = make.chunk(b"MARK", struct.pack(">H", 4) + body)
    assert read(make.aiff(numbers, markers)).cue_seconds == (0.01, 0.02, 0.1, 1)
    audio = read(make.aiff(numbers, markers, make.chunk(b"INST", struct.pack(">8x3H6x", 1, 7, 9))))
    assert (audio.cue_seconds, audio.loop_seconds) == ((0.01, 0.02), (0.1, 1))


def test_a_wrong_size_or_count_loses_nothing(read, make, numbers):
    clean = make.aiff(numbers, make.chunk(b"ANNO", b"a note"))
    for at in (4, 22, 42):  # the file's size, the count of frames and the audio's size
        for change in (-8, -1, 1, 8):
            data = clean[:at] + (int.from_bytes(clean[at : at + 4]) + change).to_bytes(4) + clean[at + 4 :]
            assert np.array_equal(read(data).samples * 32768, numbers), (at, change)


@pytest.mark.parametrize(("beats", "metre", "bpm"), [(4, (4, 4), 120), (6, (6, 8), 90), (0, (4, 4), None)])
def test_an_apple_loop_gives_its_tempo_and_metre_as_caf_or_aiff(beats, metre, bpm, read, make, numbers):
    tags = {"category": "Drums", "beat count": str(beats), "time signature": "{}/{}".format(*metre)}
    basc = make.chunk(b"basc", struct.pack(">II4H68x", 1, beats, 48, 3, *metre))
    for audio in (read(make.caf(numbers, tags)), read(make.aiff(numbers, basc))):
        assert (audio.tagged_bpm, audio.tagged_beats, audio.tagged_metre) == (bpm, bpm and bpm / 30, bpm and metre)
        assert np.array_equal(audio.samples * 32768, numbers)


def test_a_sample_locked_to_ableton_is_not_called_damaged(read, make):
    common = make.chunk(b"COMM", struct.pack(">hIhHQ4s", 2, 9, 16, 16398, 44100 << 48, b"able"))
    with pytest.raises(BBCutError, match="locked to Ableton Live"):
        read(make.chunk(b"FORM", b"AIFC" + common + make.chunk(b"SSND", bytes(44))))
