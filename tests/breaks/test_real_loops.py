import numpy as np
import pytest

from bbcut.breaks.loading import break_from_samples, load_break
from bbcut.files.reading import read_audio

TEMPOS = {
    "funk/amen-brother.flac": 137.89,
    "funk/think.flac": 114.41,
    "funk/the-rill-thing.flac": 78.69,
    "jungle/cw-amen01-175.flac": 175,
    "jungle/grid-break-170.flac": 170,
    "machine/124bpm-tr9-drm-id-001-0160.mp3": 124,
}


def test_real_loops_whole_and_trimmed(corpus):
    for name, bpm in TEMPOS.items():
        audio = read_audio(corpus / "loops" / name)
        loop = break_from_samples(audio.samples, audio.rate)
        assert loop.bpm == pytest.approx(bpm, abs=0.1), name
        assert name.endswith(".mp3") or np.array_equal(loop.samples, audio.samples), name
        trimmed = audio.samples[: -round(audio.rate * 15 / bpm)]
        assert break_from_samples(trimmed, audio.rate).bpm == pytest.approx(bpm, abs=1), name
    for keywords in ({"bars": 2}, {"bpm": 78.69}):  # its hits and its ends point to different tempos
        assert load_break(corpus / "loops/funk/the-rill-thing.flac", **keywords).bpm == pytest.approx(78.69, abs=0.01)
