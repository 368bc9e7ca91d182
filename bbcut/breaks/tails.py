"""Gives a hit back the decay that the next hit covered, grown from the sound that it ended on."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbcut.breaks.demo_drums import uniform

Samples = NDArray[np.float32]

_WINDOW_SECONDS = 0.04  # two cycles of a kick's lowest note
_LEAST_WINDOW_FRAMES = 16
_JOIN_SECONDS = 0.012
_STEP_SECONDS = 0.024  # the level is set this often
_NOISE_SECONDS = 0.16  # at least; it goes round, but has fallen too far for that to be heard
_FALLS = 5  # of 1/e, after which a tail is faded out
_BAND_EDGES_HZ = (250, 3000)
_SLOWEST_SHARES = (0.85, 1.0, 0.75)  # for each band: rooms and skins lose their lows and highs first
_FASTEST_SECONDS = 0.03
_WAVER = 0.2  # in natural logarithms: a rise that a ringing drum has of its own accord
_SILENCE = 1e-12


def with_tail(sound: Samples, rate: int, slowest_seconds: float) -> Samples:
    """A hit that ends too soon, carried on until it is silent. Only its last 12 ms are changed.

    The tail is noise with the spectrum and the stereo image of the hit's end. Each band goes on falling as it was,
    but by at least 1/e in `slowest_seconds`, and never rises.
    """
    kept, total = tail_span(len(sound), rate, slowest_seconds)
    whole = np.zeros((total, 2), np.float32)
    whole[:kept] = sound[:kept]
    for _ in grow_tail(sound, rate, slowest_seconds, whole[kept:]):
        pass
    return whole


def tail_span(frames: int, rate: int, slowest_seconds: float) -> tuple[int, int]:
    """Where the tail of a hit this long starts, and where it ends. One that is too short has none."""
    window = _window_frames(frames, rate)
    if window < _LEAST_WINDOW_FRAMES:
        return frames, frames
    start = frames - min(round(_JOIN_SECONDS * rate), window)
    return start, start + round(_FALLS * slowest_seconds * rate)


def _window_frames(frames: int, rate: int) -> int:
    return min(round(_WINDOW_SECONDS * rate), frames // 3)


def grow_tail(sound: Samples, rate: int, slowest_seconds: float, out: Samples) -> Iterator[None]:
    """Write the frames of `tail_span` to `out`, yielding between steps that are each short enough for a live block."""
    if not len(out):
        return
    window = _window_frames(len(sound), rate)
    join = len(sound) - tail_span(len(sound), rate, slowest_seconds)[0]
    size = 1 << math.ceil(math.log2(_NOISE_SECONDS * rate))
    taper = np.hanning(window).astype(np.float32)
    earlier = np.fft.rfft(sound[-2 * window : -window].T * taper, size)
    yield
    later = np.fft.rfft(sound[-window:].T * taper, size)
    edges = [0, *(min(hertz * size // rate, size // 2) for hertz in _BAND_EDGES_HZ), size // 2 + 1]
    scatter = _random_phases(size) * np.float32(math.sqrt(size) / np.linalg.norm(taper))
    noises, decays = [], []
    for low, high, share in zip(edges, edges[1:], _SLOWEST_SHARES, strict=False):
        yield
        before, after = (np.vdot(part, part).real + _SILENCE for part in (earlier[:, low:high], later[:, low:high]))
        spectrum = np.zeros_like(later)
        # If the end is the louder, a ghost note is starting there, and it must not be carried on.
        spectrum[:, low:high] = (later if after < before else earlier)[:, low:high] * scatter[low:high]
        if low == 0:
            _sharpen(spectrum[:, :high], 2 * size // window)
        noises.append(np.fft.irfft(spectrum))
        measured = math.log(before / after) / (2 * window)
        decays.append(min(max(measured, 1 / (share * slowest_seconds * rate)), 1 / (_FASTEST_SECONDS * rate)))
    shift = _best_shift(sound[-join:], np.sum([noise[:, : 2 * join + window] for noise in noises], axis=0).T)
    laps = math.ceil(_FALLS * slowest_seconds * rate / size)
    tail = np.zeros((2, laps, size), np.float32)
    ages = np.arange(laps * size, dtype=np.float32).reshape(laps, size) + (window // 2 - join)
    for noise, decay in zip(noises, decays, strict=True):
        yield
        steady = _evened(np.roll(noise, -shift, axis=1), round(_STEP_SECONDS * rate))
        tail += steady[:, None] * np.exp(np.maximum(ages * -decay, -30))  # the floor avoids slow denormal numbers
    yield
    grown = tail.reshape(2, -1)[:, : len(out)]
    grown[:, -len(out) // 4 :] *= np.linspace(1, 0, -(-len(out) // 4), dtype=np.float32)
    out[:, 0], out[:, 1] = grown
    out[:join] = _crossfaded(sound[-join:], out[:join])


def dying_away(sound: Samples, rate: int, slowest_seconds: float) -> Samples:
    """A hit turned down wherever, past its loudest moment, it swells again or hangs on as a compressed one does."""
    step = round(_STEP_SECONDS * rate)
    centres, levels = _levels(sound.T, step)
    if len(levels) < 3:
        return sound
    first = int(levels[:3].argmax()) + 1
    line = levels[first - 1] - np.arange(len(levels) - first) * _STEP_SECONDS / slowest_seconds
    allowed = np.minimum(np.minimum.accumulate(levels[first:]) + _WAVER, line)
    gains = np.concatenate((np.zeros(first), np.minimum(allowed - levels[first:], 0)))
    return sound * np.exp(np.interp(np.arange(len(sound)), centres, gains).astype(np.float32))[:, None]


def _levels(sides: Samples, step: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The middle frame of each whole step, and the natural logarithm of its root mean square."""
    count = sides.shape[1] // step
    powers = np.square(sides[:, : count * step]).reshape(2, count, step).mean(axis=(0, 2), dtype=np.float64)
    return (np.arange(count) + 0.5) * step, np.log(powers + _SILENCE) / 2


@cache
def _random_phases(size: int) -> NDArray[np.complex64]:
    phases = np.exp(1j * np.pi * uniform(size, size // 2 + 1)).astype(np.complex64)
    phases[0] = 0
    return phases


def _sharpen(lows: NDArray[np.complexfloating], width: int) -> None:
    """Gather the strongest peak, which the short window has smeared over `width` bins each way, into a steady note."""
    powers = np.square(np.abs(lows)).sum(axis=0)
    peak = int(powers.argmax())
    if peak > width // 2:  # any lower is rumble
        around = slice(max(peak - width, 0), peak + width)
        note = lows[:, peak] * np.sqrt(powers[around].sum() / powers[peak])
        lows[:, around] = 0
        lows[:, peak] = note


def _best_shift(end: Samples, noise: Samples) -> int:
    """Where in the noise to start, so that a ringing drum goes on in phase."""
    return int(np.correlate(noise[::4].sum(axis=1), end[::4].sum(axis=1)).argmax()) * 4


def _evened(noise: Samples, step: int) -> Samples:
    """A loop of noise at a steady level. Narrow bands wander, and a tail must not swell."""
    centres, levels = _levels(noise, step)
    gains = np.sqrt(np.exp(2 * levels).mean()) / np.exp(levels)
    size = noise.shape[1]
    # Padded with a point from each neighbouring lap, so that the loop has no seam.
    curve = np.interp(np.arange(size), [centres[-1] - size, *centres, centres[0] + size], [gains[-1], *gains, gains[0]])
    return noise * curve.astype(np.float32)


def _crossfaded(old: Samples, new: Samples) -> Samples:
    """From one to the other at a steady level, however alike they are."""
    likeness = float(np.vdot(old, new) / (np.linalg.norm(old) * np.linalg.norm(new) + _SILENCE))
    rise = np.sin(np.linspace(0, np.pi / 2, len(old), dtype=np.float32))[:, None] ** 2
    power = 1 - 2 * (1 - max(likeness, 0)) * rise * (1 - rise)
    return (old + (new - old) * rise) / np.sqrt(power)
