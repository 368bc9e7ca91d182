import numpy as np
import pytest

from bbcut.analysis.rhythm.activations import fit_drums
from bbcut.analysis.signal import resample, to_mono
from bbcut.files.reading import read_audio


@pytest.mark.parametrize("rate", [11_025, 22_050])
def test_a_break_without_its_top_keeps_its_kick_and_snare(save, rate):
    audio = read_audio(save())
    mono = to_mono(audio.samples)
    whole, dull = fit_drums(mono, audio.rate), fit_drums(resample(mono, audio.rate, rate), rate)
    assert min(np.corrcoef(whole[drum, :350], dull[drum, :350])[0, 1] for drum in (0, 1)) > 0.75
