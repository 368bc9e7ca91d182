import io
import struct

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.files.decoders.iff import read_chunks
from bbcut.files.reading import read_audio
from bbcut.files.writing import cue_chunks, loop_chunks, wav_bytes

SILENCE = np.zeros((10, 2), np.float32)
MARKED = wav_bytes(SILENCE, 44100, 16, cue_chunks([7, 0, 3], ["a", "bc", ""]) + loop_chunks(10, 44100, 8, 4, 171.5))


def chunks_of(extra):
    return read_chunks(io.BytesIO(wav_bytes(SILENCE, 44100, 16, extra)))


def test_markers_loop_and_tempo_are_read_as_written():
    found = read_chunks(io.BytesIO(MARKED))
    assert (found.cue_frames, found.loop_frames, found.bpm) == ((0, 3, 7), (0, 10), 171.5)


def test_a_one_shot_has_no_tempo():
    assert chunks_of(b"acid" + struct.pack("<II16xf", 24, 1, 120)).bpm is None


def test_an_odd_chunk_is_passed_with_or_without_its_pad_byte():
    for pad in (b"", b"\0"):
        assert chunks_of(b"junk\3\0\0\0abc" + pad + cue_chunks([4], ["a"])).cue_frames == (4,)


def test_a_count_is_not_believed_past_its_chunk():
    cues = cue_chunks([4], ["a"])
    assert chunks_of(cues[:8] + b"\xff" * 4 + cues[12:]).cue_frames == (4,)


def test_markers_past_the_end_are_dropped(save, demo):
    audio = read_audio(save(chunks=cue_chunks([441, 10**8], "ab") + loop_chunks(10**8, demo.rate, 8, 4, 135)))
    assert (audio.cue_seconds, audio.loop_seconds) == ((0.01,), None)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, len(MARKED)), st.just(b"\xff" * 4) | st.binary(max_size=4)), max_size=4),
    st.integers(0, len(MARKED)),
)
def test_damaged_chunks_give_only_sane_values(edits, lost_bytes):
    data = bytearray(MARKED)
    for at, new in edits:
        data[at : at + len(new)] = new
    found = read_chunks(io.BytesIO(data[: len(data) - lost_bytes]))
    assert list(found.cue_frames) == sorted(set(found.cue_frames))
    assert found.loop_frames is None or found.loop_frames[0] < found.loop_frames[1]
    assert found.bpm is None or 20 <= found.bpm <= 400
    assert 0 <= found.missing_share <= 1
