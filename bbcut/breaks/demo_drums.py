"""The demo's drums and their room, synthesised: ringing modes for the skins, shaped noise for wires and cymbals.

`force` runs from 0 to 1. A harder stroke is brighter and bends further in pitch, and no two takes are the same.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbcut.files.reading import Samples

RATE = 44_100
_NOISE_FRAMES = 1 << 15

# A colour is a spectrum, as (hertz, decibels) corners.
Colour = tuple[tuple[float, float], ...]
_BEATER: Colour = ((60, -10), (300, 0), (900, -8), (2800, -7), (6000, -22), (16000, -48))
_SHELL: Colour = ((30, -12), (70, 0), (160, -3), (400, -16), (1200, -34), (5000, -70))
_STICK: Colour = ((100, -20), (450, 0), (2200, 0), (5000, -6), (16000, -24))
_SKIN: Colour = ((100, -30), (200, 0), (450, -2), (1000, -7), (2500, -20), (9000, -50))
_WIRES: Colour = ((150, -30), (600, -5), (1800, 0), (4500, -1), (8000, -7), (13000, -16), (20000, -36))
_SIZZLE: Colour = ((300, -50), (2000, -22), (4500, -5), (7500, 0), (11000, -3), (15000, -11), (21000, -32))
_CLANK: Colour = ((120, -35), (350, -3), (800, -5), (3200, 0), (6000, -8), (14000, -35))
_ROOM_LOW: Colour = ((40, -18), (130, 0), (500, 0), (1500, -3), (3000, -20), (9000, -50))
_ROOM_HIGH: Colour = ((500, -40), (2500, 0), (6000, -3), (16000, -22))

# (hertz, level, seconds to fall by 1/e). The ratios are near a circular membrane's, bent by the air in the shell.
_KICK_MODES = ((64, 1.0, 0.046), (104, 0.6, 0.040), (143, 0.34, 0.032), (201, 0.2, 0.022))
_SNARE_MODES = (
    *((196, 1.0, 0.034), (287, 0.42, 0.060), (338, 0.36, 0.028), (421, 0.22, 0.075)),
    *((517, 0.16, 0.055), (636, 0.10, 0.065), (779, 0.07, 0.050)),
)


def uniform(seed: int, count: int) -> Samples:
    """Random numbers from -1 to 1 by SplitMix64, which unlike numpy's generators can never change."""
    state = (np.arange(1, count + 1, dtype=np.uint64) + np.uint64(seed << 32)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ state >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> 27) * np.uint64(0x94D049BB133111EB)
    return (state >> 40).astype(np.float32) / (1 << 23) - 1


def kick(force: float, take: int) -> Samples:
    time = _time(0.36)
    body = _modes(_KICK_MODES, time, take, bend=0.5 + 0.6 * force, bend_seconds=0.014)
    shell = _noise(_SHELL, time, take) * _fall(time, 0.05) * 0.22
    beater = _noise(_BEATER, time, take) * (_fall(time, 0.005) + 0.1 * _fall(time, 0.03)) * 0.3 * force
    buzz = _noise(_WIRES, time, take + 50) * (_fall(time, 0.06) - _fall(time, 0.012)) * 0.012  # the snare, in sympathy
    return _finish(body + shell + beater + buzz, 0.6 * force)


def snare(force: float, take: int) -> Samples:
    time = _time(0.40)
    body = _modes(_SNARE_MODES, time, take, bend=0.16 * force, bend_seconds=0.018) * (0.3 + 0.25 * force)
    skin = _noise(_SKIN, time, take) * _fall(time, 0.036) * 0.2
    stick = _noise(_STICK, time, take) * _fall(time, 0.005) * (0.12 + 0.38 * force)
    # The wires leave the skin with the stroke and slap back a moment later.
    rattle = _fall(time, 0.038 + 0.022 * force) - 0.7 * _fall(time, 0.002)
    return _finish(body + skin + stick + _noise(_WIRES, time, take) * rattle * 0.27, 0.8 * force)


def hat(force: float, take: int, open_seconds: float = 0.0) -> Samples:
    """Closed, or left open until the foot comes down after `open_seconds`."""
    time = _time(max(0.3, open_seconds + 0.1))
    if open_seconds:
        ring = (_fall(time, 0.3) - 0.3 * _fall(time, 0.01)) * _fall(np.maximum(time - open_seconds, 0), 0.012) * 0.7
    else:
        ring = _fall(time, 0.014 + 0.016 * force) + 0.2 * _fall(time, 0.11)
    sizzle = _noise(_SIZZLE, time, take, metal=True) * ring
    clank = _noise(_CLANK, time, take, metal=True) * (0.55 * _fall(time, 0.007) + 0.25 * force * ring)
    return _finish(sizzle + clank, 0.135 * force)


def in_room(dry: Samples) -> Samples:
    """Stereo drums as heard in a small live room and put to tape. The room's tail wraps round to the start."""
    frames = len(dry)
    heard = np.fft.rfft(dry.mean(axis=1)) * np.fft.rfft(_room(), frames)
    wet = np.fft.irfft(heard, frames).T
    return np.ascontiguousarray(np.tanh(1.25 * (dry + wet)) * 0.9, np.float32)


@cache
def _room() -> Samples:
    """The room's answer to a click, at the left and the right microphone."""
    time = _time(0.5)
    sides = []
    for side in (0, 1):
        late = _noise(_ROOM_LOW, time, side) * _fall(time, 0.105) + _noise(_ROOM_HIGH, time, side) * _fall(time, 0.08)
        answer = late * np.clip((time - 0.006) / 0.02, 0, 1) * 0.0052
        for wall, (when, level) in enumerate(uniform(side + 1, 12).reshape(6, 2)):
            start = round((0.007 + 0.0035 * (wall + 0.4 * when)) * RATE)
            answer[start : start + 5] += np.array([1, 3, 4, 3, 1]) / 12 * np.copysign(0.13 - 0.014 * wall, level)
        sides.append(answer)
    # The microphones are close enough to hear much the same, so the break holds up in mono as a record does.
    return (np.array([[0.88, 0.4], [0.4, 0.88]]) @ sides).astype(np.float32)


def _time(seconds: float) -> Samples:
    return (np.arange(round(seconds * RATE)) / RATE).astype(np.float32)


def _fall(time: Samples, seconds: float) -> Samples:
    # The floor keeps clear of denormal numbers, which are slow.
    return np.exp(np.maximum(time * (-1 / seconds), -30))


def _modes(
    modes: Sequence[tuple[float, float, float]], time: Samples, take: int, *, bend: float, bend_seconds: float
) -> Samples:
    """A skin that the stroke stretches sharp by the share `bend`. Where the stick lands sets each mode's level."""
    phase = (time + bend * bend_seconds * (1 - _fall(time, bend_seconds))) * (2 * np.pi)
    sound = np.zeros_like(time)
    for index, ((hertz, level, seconds), luck) in enumerate(zip(modes, uniform(take, len(modes)), strict=True)):
        sound += np.sin(phase * hertz) * _fall(time, seconds) * (level * (1 + 0.3 * luck * (index > 0)))
    return sound


def _noise(colour: Colour, time: Samples, take: int, metal: bool = False) -> Samples:
    start = take * 5_987 % (_NOISE_FRAMES - len(time))
    return _noise_bank(colour, metal)[start : start + len(time)]


@cache
def _noise_bank(colour: Colour, metal: bool) -> Samples:
    """Noise of one colour and unit power. Metal gathers its power in a few hundred unrelated partials."""
    bins = _NOISE_FRAMES // 2 + 1
    corners_hz, decibels = zip(*colour, strict=True)
    hertz = np.maximum(np.arange(bins, dtype=np.float32) * (RATE / _NOISE_FRAMES), 1)
    level = np.exp(np.interp(np.log(hertz), np.log(corners_hz), decibels, left=-90).astype(np.float32) / 8.686)
    seed = round(sum(corners_hz))
    if metal:
        level *= 1 + 26 * (uniform(seed + 1, bins) > 0.975) * uniform(seed + 2, bins) ** 2
    noise = np.fft.irfft(level * uniform(seed, 2 * bins).view(np.complex64))
    return (noise / noise.std()).astype(np.float32)


def _finish(sound: NDArray, level: float) -> Samples:
    sound[:8] *= np.linspace(0, 1, 8)
    sound[-2000:] *= np.linspace(1, 0, 2000)
    return sound * level
