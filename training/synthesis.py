"""Drum-machine sounds with random settings, so that no two kits are alike."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ


def between(random: Generator, low: float, high: float) -> float:
    """A value spread evenly on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def one_pole(sound: Floats, cutoff_hz: float) -> Floats:
    """A gentle low-pass."""
    pole = np.exp(-2 * np.pi * cutoff_hz / RATE_HZ)
    return signal.lfilter(np.float32([1 - pole]), np.float32([1, -pole]), sound)


def _clock(decay_seconds: float) -> Floats:
    return np.arange(int(min(1.5, 6 * decay_seconds + 0.02) * RATE_HZ), dtype=np.float32) / RATE_HZ


def _band(sound: Floats, low_hz: float, high_hz: float) -> Floats:
    sound = signal.lfilter(*signal.butter(2, [low_hz, min(high_hz, 15_500)], "band", fs=RATE_HZ), sound)
    return sound / sound.std()


def _drum(random: Generator, pitch_hz: float, decay_seconds: float, sweep: float) -> Floats:
    time = _clock(decay_seconds)
    frequency = pitch_hz * (1 + sweep * np.exp(-time / between(random, 0.004, 0.035)))
    body = np.sin(2 * np.pi * np.cumsum(frequency) / RATE_HZ) * np.exp(-time / decay_seconds)
    click = _band(random.standard_normal(len(time)), between(random, 100, 1500), between(random, 2000, 9000))
    return body + between(random, 0.005, 0.4) * click * np.exp(-time / between(random, 0.001, 0.012))


def _kick(random: Generator) -> Floats:
    body = _drum(random, between(random, 38, 80), between(random, 0.03, 0.4), between(random, 0.3, 5))
    return np.tanh(body * between(random, 0.5, 4))


def _snare(random: Generator) -> Floats:
    decay = between(random, 0.025, 0.13)
    time = _clock(decay)
    wires = _band(random.standard_normal(len(time)), between(random, 200, 2000), between(random, 3500, 15_000))
    modes = between(random, 150, 330) * np.array([1, *random.uniform(1.4, 3.5, 3)])
    shell = sum(
        level * np.sin(2 * np.pi * mode * time) * np.exp(-time / between(random, 0.015, 0.08))
        for mode, level in zip(modes, [1, *random.uniform(0, 0.5, 3)], strict=True)
    )
    return shell + between(random, 0.15, 1) * wires * np.exp(-time / decay)


def _clap(random: Generator) -> Floats:
    decay, gap = between(random, 0.02, 0.1), random.uniform(0.005, 0.011)
    time = _clock(decay)
    envelope = np.where(time < 2 * gap, np.exp(-(time % gap) / 0.004), np.exp((2 * gap - time) / decay))
    return envelope * _band(random.standard_normal(len(time)), between(random, 500, 1200), between(random, 1800, 7000))


def _metal(random: Generator, decay_seconds: float, low_hz: float) -> Floats:
    time = _clock(decay_seconds)
    squares = sum(np.sign(np.sin(2 * np.pi * pitch * time)) for pitch in random.uniform(200, 900, 6))
    source = squares + between(random, 0.1, 10) * random.standard_normal(len(time))
    return _band(source, low_hz, between(random, 10_000, 18_000)) * np.exp(-time / decay_seconds)


def drone(random: Generator, frames: int) -> Floats:
    """Noise or a held chord, perhaps swelling slowly."""
    time = np.arange(frames) / RATE_HZ
    if random.random() < 0.35:
        sound = one_pole(random.standard_normal(frames), between(random, 50, 20_000))
    else:
        pitches = between(random, 40, 900) * random.choice([1, 1.005, 1.26, 1.5, 2, 3], random.integers(1, 5))
        wave = np.sin if random.random() < 0.5 else signal.sawtooth
        sound = np.sum([wave(2 * np.pi * pitch * time) for pitch in pitches], axis=0)
    return (sound * (1 + random.choice([0, 0.5]) * np.sin(time * between(random, 0.3, 4)))).astype(np.float32)


RECIPES = {
    "kick": _kick,
    "snare": _snare,
    "clap": _clap,
    "tom": lambda random: _drum(random, between(random, 90, 240), between(random, 0.07, 0.25), random.uniform(0, 0.8)),
    "hat": lambda random: _metal(random, between(random, 0.008, 0.05), between(random, 3000, 9000)),
    "open": lambda random: _metal(random, between(random, 0.06, 0.25), between(random, 3500, 8000)),
}
