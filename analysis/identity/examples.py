"""Training examples made from a break alone: cut up, repitched, processed and laid over synthetic backing."""

import numpy as np

from bbcut.analysis.identity.recording import RATE_HZ, Recording, windows
from bbcut.analysis.signal import Floats

_FRAMES = 1 << 17  # six seconds
_MOST_SEMITONES = 5.5
_MOST_SOURCE_SECONDS = 20


def make_example(source: Recording, random: np.random.Generator) -> Recording:
    """A few bars of a track that uses `source`, which must have onsets."""
    drums = _processed(_cut(_excerpt(source, random).pitched(random.uniform(-1, 1) * _MOST_SEMITONES), random), random)
    backing = _backing(random) * 10 ** (random.uniform(-18, 0) / 20)
    return Recording((drums + backing).astype(np.float32), np.zeros(0))


def _excerpt(source: Recording, random: np.random.Generator) -> Recording:
    if source.seconds <= _MOST_SOURCE_SECONDS:
        return source
    start = random.choice(source.onsets)
    mono = source.mono[int(start * RATE_HZ) :][: _MOST_SOURCE_SECONDS * RATE_HZ]
    return Recording(
        mono, source.onsets[(source.onsets >= start) & (source.onsets < start + _MOST_SOURCE_SECONDS)] - start
    )


def _cut(source: Recording, random: np.random.Generator) -> Floats:
    """Runs of one to four eighths, each from some hit."""
    eighth = round(30 / random.uniform(110, 180) * RATE_HZ)
    lengths = random.integers(1, 5, _FRAMES // eighth + 1) * eighth
    cuts = [windows(source.mono, random.choice(source.onsets, 1), length)[0] for length in lengths]
    return np.concatenate(cuts)[:_FRAMES]


def _processed(mono: Floats, random: np.random.Generator) -> Floats:
    """Through an equaliser and, now and then, a filter, an overdrive and a sampler's few bits. The level ends at 1."""
    hertz = np.fft.rfftfreq(_FRAMES, 1 / RATE_HZ) + 1
    curve = 10 ** (np.interp(np.log(hertz), np.log(np.geomspace(40, 10_000, 6)), random.normal(0, 3, 6)) / 20)
    if random.random() < 0.25:
        curve /= np.sqrt(1 + (hertz / random.uniform(2000, 9000)) ** 4)
    if random.random() < 0.25:
        curve /= np.sqrt(1 + (random.uniform(60, 350) / hertz) ** 4)
    mono = _unit(np.fft.irfft(np.fft.rfft(mono) * curve))
    if random.random() < 0.4:
        mono = _unit(np.tanh(mono * random.uniform(0.2, 1)))
    if random.random() < 0.25:
        mono = np.round(mono * 16) / 16
    return mono


def _backing(random: np.random.Generator) -> Floats:
    """A bass line, chords and hiss."""
    total = np.zeros(_FRAMES, np.float32)
    for lowest_hz, voices, notes in ((35, 1, 2 ** random.integers(2, 5)), (160, 3, 2 ** random.integers(1, 5))):
        times = np.arange(_FRAMES // notes, dtype=np.float32) / RATE_HZ
        hertz = (lowest_hz * 2 ** (random.integers(0, 20, (voices, notes, 1)) / 12)).astype(np.float32)
        waves = np.tanh(random.uniform(0.5, 6) * np.sin(2 * np.pi * hertz * times)).sum(axis=0)
        envelope = np.minimum(200 * np.minimum(times, times[::-1]), 1) * np.exp(-random.uniform(0, 5) * times)
        total += random.uniform(0.2, 1) * _unit((waves * envelope).ravel())
    return _unit(total + random.uniform(0, 0.15) * random.standard_normal(_FRAMES, np.float32))


def _unit(mono: Floats) -> Floats:
    return mono / (mono.std() + 1e-20)
