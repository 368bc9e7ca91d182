"""Every parser, on files with a few bytes changed. BBCUT_FUZZ_ROUNDS sets a longer run."""

import io
import os
import struct
import time
import tracemalloc

import numpy as np
import pytest
import soundfile

from bbcut.core.errors import BBCutError
from bbcut.files.reading import read_audio
from bbcut.files.writing import cue_chunks, loop_chunks, wav_bytes

ROUNDS = int(os.environ.get("BBCUT_FUZZ_ROUNDS", 80))
MAX_SECONDS = 10  # of audio, so that the cap on memory can be low
MAX_BYTES = 200 << 20  # that much at the highest rate, twice over
MAX_CPU_SECONDS = 5
ODD_WORDS = [bytes(4), b"\xff" * 4, b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\1", b"\1\0\0\0", b"\x80\0\0\0"]


def saved(numbers, kind, subtype=None):
    soundfile.write(content := io.BytesIO(), numbers, 44100, subtype, format=kind)
    return content.getvalue()


SEEDS = {
    "wav": lambda make, n: wav_bytes(
        n / 32768, 44100, 24, cue_chunks([0, 7], "ab") + loop_chunks(99, 44100, 4, 4, 170)
    ),
    "tagged wav": lambda make, n: b"ID3\3\0\0\0\0\0\5hello" + saved(n, "WAVEX") + b"TAG".ljust(128),
    "adpcm": lambda make, n: saved(n, "WAV", "IMA_ADPCM"),
    "rf64": lambda make, n: saved(n, "RF64"),
    "w64": lambda make, n: make.w64(n / 32768),
    "aiff": lambda make, n: make.aiff(n, make.chunk(b"basc", struct.pack(">II4H", 1, 4, 48, 3, 4, 4))),
    "caf": lambda make, n: make.caf(n, {"beat count": "4", "time signature": "4/4"}),
    "alac": lambda make, n: saved(n, "CAF", "ALAC_16"),
    "rex2": lambda make, n: make.rex2(n[:30], [(0, 10, 32767, 0), (10, 20, 32767, 0)], bpm=170, loop=(0, 30)),
    "rex": lambda make, n: make.rex(n, [(0, 300, 0), (300, 300, 960)], 170),
    "rcy": lambda make, n: make.rcy(n, [(2, 0, 0), (0, 300, 32767)], 170, (0, 900)),
    "bare vorbis": lambda make, n: make.bare_vorbis(saved(n, "OGG")),
    **{kind: lambda make, n, kind=kind: saved(np.tile(n, (6, 1)), kind) for kind in ("FLAC", "OGG", "MP3")},
}


def damaged(whole, random):
    data = bytearray(whole)
    names = [at for name in (b"APPL", b"SINF", b"\5vorbis") if (at := whole.find(name)) > 0]
    for _ in range(random.integers(1, 4)):
        near = random.choice([0, 0, len(whole) - 200, *names, random.integers(len(whole))])
        at = max(near + random.integers(200 if random.integers(2) else 50), 0)
        new = ODD_WORDS[random.integers(len(ODD_WORDS))] if random.integers(2) else random.bytes(random.integers(1, 3))
        data[at : at + len(new) * bool(random.integers(10))] = new
    return data if random.integers(8) else data[: random.integers(1, len(data))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SEEDS)
def test_a_damaged_file_gives_sane_audio_or_a_message_within_bounds(kind, make, numbers, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")  # ffmpeg's parsers are not ours to test
    whole, path, random, refused = SEEDS[kind](make, numbers[:1000]), tmp_path / "damaged", np.random.default_rng(0), 0
    rounds = ROUNDS // 8 if kind == "bare vorbis" else ROUNDS
    tracemalloc.start()
    try:
        for _ in range(rounds):
            path.write_bytes(damaged(whole, random))
            started = time.process_time()
            try:
                audio = read_audio(path, min_seconds=0, max_seconds=MAX_SECONDS)
            except BBCutError:
                refused += 1
            else:
                assert np.isfinite(audio.samples).all() and audio.samples.dtype == np.float32
                assert list(audio.cue_seconds) == sorted({cue for cue in audio.cue_seconds if 0 <= cue < audio.seconds})
                assert audio.loop_seconds is None or 0 <= audio.loop_seconds[0] < audio.loop_seconds[1] <= audio.seconds
                assert audio.tagged_bpm is None or 20 <= audio.tagged_bpm <= 400
            assert time.process_time() - started < MAX_CPU_SECONDS
        assert tracemalloc.get_traced_memory()[1] < MAX_BYTES
    finally:
        tracemalloc.stop()
    assert refused
