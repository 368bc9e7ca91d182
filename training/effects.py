"""What happens to drums between the stick and the sampler: rooms, desks, tape, vinyl and cheap converters."""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training.synthesis import between, one_pole


def reverberate(random: Generator, sound: Floats) -> Floats:
    decay = between(random, 0.015, 0.3)
    time = np.arange(int(5 * decay * RATE_HZ), dtype=np.float32) / RATE_HZ
    noise = random.standard_normal(len(time), np.float32)
    dull = one_pole(noise, between(random, 800, 6000))
    tail = (
        (dull + (noise - dull) * np.exp(-time / decay)) * np.exp(-time / decay) * (time > between(random, 0.002, 0.025))
    )
    tail *= between(random, 0.1, 1.1) / np.sqrt((tail**2).sum())
    tail[0] = 1
    return signal.oaconvolve(sound, tail)[: len(sound)]


def equalize(random: Generator, sound: Floats) -> Floats:
    """A random smooth curve, often with the bottom or the top cut off; of minimum phase, so nothing rings early."""
    size = 2048
    hz = np.maximum(np.fft.rfftfreq(size, 1 / RATE_HZ), 5)
    knots_db = random.normal(0, random.uniform(1, 5.5), 10) + np.linspace(-1, 1, 10) * random.normal(0, 5)
    gain = 10 ** (np.interp(np.log(hz), np.linspace(np.log(40), np.log(16_000), 10), knots_db) / 20)
    if random.random() < 0.35:
        gain /= np.sqrt(1 + (between(random, 35, 140 if random.random() < 0.85 else 500) / hz) ** 4)
    if random.random() < 0.3:
        gain /= np.sqrt(1 + (hz / between(random, 3000, 14_000)) ** random.choice([4, 8, 60]))
    if random.random() < 0.15:  # a file at 22.05 kHz
        gain /= np.sqrt(1 + (hz / 10_300) ** 100)
    cepstrum = np.fft.irfft(np.log(gain + 1e-4))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum))).astype(np.float32)
    return signal.oaconvolve(sound, response)[: len(sound)]


def compress(random: Generator, sound: Floats) -> Floats:
    block = 32  # a millisecond
    peaks = np.log(np.abs(sound).reshape(-1, block).max(axis=1) + 1e-6)
    release = np.arange(len(peaks)) / between(random, 20, 200)
    envelope = np.maximum.accumulate(peaks + release) - release
    over = np.maximum(envelope - peaks.max() + random.uniform(1, 3.5), 0) * random.uniform(0.4, 0.95)
    pole = np.exp(-1 / between(random, 0.3, 15))
    gain = np.exp(-signal.lfilter([1 - pole], [1, -pole], over))
    return sound * np.interp(np.arange(len(sound)) / block, np.arange(len(gain)), gain).astype(np.float32)


def saturate(random: Generator, sound: Floats) -> Floats:
    driven = sound * np.float32(between(random, 1, 9) / (np.abs(sound).max() + 1e-9))
    return np.tanh(driven) if random.random() < 0.6 else driven.clip(-1, 1)


def crush(random: Generator, sound: Floats) -> Floats:
    step = np.float32((np.abs(sound).max() + 1e-9) / between(random, 32, 1024))
    hold = random.choice([1, 1, 2, 4])
    return np.repeat(np.round(sound[::hold] / step) * step, hold)


def sweep(random: Generator, sound: Floats) -> Floats:
    """A filter that opens and closes over a few seconds."""
    low = one_pole(one_pole(sound, cutoff := between(random, 300, 3000)), cutoff)
    phase = np.linspace(0, between(random, 2, 20), len(sound), dtype=np.float32) + np.float32(random.uniform(0, 7))
    return low + (sound - low) * (0.5 + 0.5 * np.sin(phase)) ** 2


def hiss(random: Generator, sound: Floats) -> Floats:
    """Noise of some colour, sometimes with a record's crackle."""
    level = sound.std() * between(random, 0.002, 0.12)
    spectrum = fft.rfft(random.standard_normal(len(sound) // 4, np.float32))
    spectrum *= (np.arange(len(spectrum), dtype=np.float32) + 100) ** np.float32(random.uniform(-0.8, 0))
    noise = np.tile(fft.irfft(spectrum), 4)
    noise *= level / noise.std()
    if random.random() < 0.3:
        places = random.integers(len(sound), size=random.integers(10, 300))
        noise[places] += random.laplace(0, sound.std() * between(random, 0.02, 0.25), len(places))
    return sound + noise


def treat(random: Generator, sound: Floats, chain: tuple) -> Floats:
    """`sound` through each (effect, chance) of a chain."""
    for effect, chance in chain:
        if random.random() < chance:
            sound = effect(random, sound).astype(np.float32, copy=False)
    return sound


DRUM_BUS = ((reverberate, 0.75), (compress, 0.5), (saturate, 0.35), (sweep, 0.04))
BAND_BUS = ((reverberate, 0.7), (saturate, 0.15))
MASTER = ((compress, 0.25), (crush, 0.1), (hiss, 0.6), (equalize, 0.95), (saturate, 0.15))
