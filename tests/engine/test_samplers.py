"""The two samplers, measured on tones."""

import numpy as np
import pytest

import bbcut
from bbcut.engine.samplers import to_twelve_bits

RATE = 44100


@pytest.fixture(scope="module")
def spectrum(made_break):
    """Decibels at each hertz, against the level that the tone went in at."""

    def measure(hertz, settings):
        source = made_break(0.5 * np.sin(2 * np.pi * hertz * np.arange(4 * RATE) / RATE))
        out = bbcut.render(source, preset="loop", bars=1, seed=0, settings=settings | {"step": 16})[1000:][:RATE, 0]
        window = np.blackman(RATE)
        return 20 * np.log10(np.abs(np.fft.rfft(out * window)) / (0.25 * window.sum()) + 1e-9)

    return measure


def near(levels, hertz):
    return levels[round(hertz) - 3 : round(hertz) + 4].max()


def held(hertz, clock):
    """What holding each sample does to a frequency."""
    return 20 * np.log10(abs(np.sinc(hertz / clock)))


def test_twelve_bits_are_twelve_bits_at_any_level():
    assert len(np.unique(to_twelve_bits(np.linspace(-0.01, 0.01, 50_000, dtype=np.float32)))) == 4095


def test_the_sp1200_holds_each_sample_at_26_04_khz(spectrum):
    levels = spectrum(9000, {"sampler": "sp1200"})
    assert near(levels, 9000) == pytest.approx(held(9000, 26040), abs=0.3)
    assert near(levels, 26040 - 9000) == pytest.approx(held(26040 - 9000, 26040), abs=1)
    assert near(levels, 44100 - 26040 - 9000) < -55  # the next image is past our own rate, and must not fold back


@pytest.mark.parametrize("shift", [-5, lambda: -5, 4], ids=["down", "down at each cut", "up"])
def test_the_sp1200_aliases_as_dropping_samples_does_and_the_s950_does_not(spectrum, shift):
    speed = 2 ** ((shift() if callable(shift) else shift) / 12)
    alias = abs(26040 * (1 - speed)) + 1000 * speed  # an image of the stored tone, folded at the fixed clock
    sp1200, s950, clean = (
        spectrum(1000, {"sampler": name, "pitch.shift": shift}) for name in ("sp1200", "s950", "none")
    )
    assert [levels.argmax() for levels in (sp1200, s950, clean)] == pytest.approx([1000 * speed] * 3, abs=1)
    assert near(sp1200, alias) > -35 and near(s950, alias) < -70 and near(clean, alias) < -70


@pytest.mark.parametrize("shift", [0, -12, 5])
def test_the_s950s_filter_and_images_move_with_its_clock(spectrum, shift):
    speed = 2 ** (shift / 12)
    levels = spectrum(4400, {"sampler": "s950", "sampler_rate": 10000, "pitch.shift": shift})
    for hertz in (4400, 5600):
        butterworth = -10 * np.log10(1 + (hertz / 4000) ** 12)
        assert near(levels, hertz * speed) == pytest.approx(held(hertz, 10000) + butterworth, abs=1.2)


@pytest.mark.parametrize("sampler", ["sp1200", "s950"])
@pytest.mark.parametrize("more", [{}, {"mode": "respace"}, {"procedure": "garage-genera"}, {"tape_stop.chance": 0.5}])
def test_a_sampler_colours_the_sound_and_keeps_its_timing(demo, sampler, more):
    clean, coloured = (
        bbcut.render(demo, bars=2, bpm=110, seed=1, settings=more | {"sampler": name, "reverse.chance": 0.3})
        for name in ("none", sampler)
    )
    assert 0.97 < np.corrcoef(clean[:, 0], coloured[:, 0])[0, 1] < 0.9999
