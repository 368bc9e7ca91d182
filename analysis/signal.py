"""Mono signals, spectrograms, filterbanks and peaks, in numpy alone."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Indices = NDArray[np.integer]

_BLOCK_FRAMES = 256  # spectra are made a block at a time, which bounds memory and stays in cache


def to_mono(samples: NDArray) -> Floats:
    """The float32 mean of the channels without DC, after flipping any that opposes the loudest."""
    samples = np.asarray(samples)
    if len(samples) == 0:
        return np.zeros(0, np.float32)
    channels = [_centred(channel) for channel in samples.reshape(len(samples), -1).T]
    mono = channels.pop(int(np.argmax([np.dot(channel, channel) for channel in channels])))
    opposed = [np.dot(channel, mono) < 0 for channel in channels]
    for channel, flip in zip(channels, opposed, strict=True):
        (np.subtract if flip else np.add)(mono, channel, out=mono)
    mono /= len(channels) + 1
    return mono


def _centred(channel: NDArray) -> Floats:
    copy = channel.astype(np.float32)
    copy -= np.float32(copy.mean(dtype=np.float64))
    return copy


def resample(mono: Floats, rate: float, new_rate: float) -> Floats:
    """`mono` at another sample rate, with no delay."""
    import soxr

    return mono if rate == new_rate else soxr.resample(mono, rate, new_rate)


def hann(size: int) -> Floats:
    """The periodic Hann window."""
    return np.hanning(size + 1)[:-1].astype(np.float32)


def stft_blocks(mono: Floats, size: int, hop: int) -> Iterator[NDArray[np.complexfloating]]:
    """The rows of `stft`, a few hundred at a time."""
    padded = np.pad(mono.astype(np.float32, copy=False), (size // 2, size - size // 2))
    frames = sliding_window_view(padded, size)[::hop]
    window = hann(size)
    for start in range(0, len(frames), _BLOCK_FRAMES):
        yield np.fft.rfft(frames[start : start + _BLOCK_FRAMES] * window)


def stft(mono: Floats, size: int, hop: int) -> NDArray[np.complexfloating]:
    """Hann-windowed spectra, (frames, size // 2 + 1). Frame n is centred on sample n * hop."""
    return np.concatenate(list(stft_blocks(mono, size, hop)))


def istft(spectra: NDArray[np.complexfloating], hop: int, length: int) -> Floats:
    """The signal of `length` samples whose `stft` is nearest to `spectra`."""
    size = 2 * (spectra.shape[1] - 1)
    window = hann(size)
    total = np.zeros(max(len(spectra) * hop, length) + size, np.float32)
    weight = np.zeros_like(total)
    for index, spectrum in enumerate(spectra):
        total[index * hop : index * hop + size] += np.fft.irfft(spectrum) * window
        weight[index * hop : index * hop + size] += window**2
    return (total / np.maximum(weight, 1e-6))[size // 2 : size // 2 + length]


def spectrogram(mono: Floats, size: int, hop: int, bank: Floats | None = None) -> Floats:
    """Magnitudes, (frames, bins), or (frames, bands) through a filterbank."""
    blocks = (np.abs(block) for block in stft_blocks(mono, size, hop))
    return np.concatenate([block if bank is None else block @ bank for block in blocks])


def triangular_bank(edges_hz: Floats, size: int, rate: float) -> Floats:
    """(bins, len(edges_hz) - 2) overlapping triangles that each sum to 1, none narrower than a bin."""
    bins_hz = np.fft.rfftfreq(size, 1 / rate)[:, None]
    centres = edges_hz[1:-1]
    below, above = np.maximum(centres - edges_hz[:-2], rate / size), np.maximum(edges_hz[2:] - centres, rate / size)
    bank = np.maximum(0, 1 - np.maximum((centres - bins_hz) / below, (bins_hz - centres) / above))
    return (bank / np.maximum(bank.sum(axis=0), 1e-9)).astype(np.float32)


def warped_edges(bands: int, low_hz: float, high_hz: float, corner_hz: float) -> Floats:
    """Band edges, even below `corner_hz` and logarithmic above: 700 gives the mel scale and 229 the ERB scale."""
    return np.geomspace(low_hz + corner_hz, high_hz + corner_hz, bands + 2) - corner_hz


def mel_bank(bands: int, size: int, rate: float, low_hz: float = 0.0, high_hz: float | None = None) -> Floats:
    """A (bins, bands) mel filterbank."""
    return triangular_bank(warped_edges(bands, low_hz, high_hz or rate / 2, 700), size, rate)


def moving_mean(values: Floats, radius: int) -> Floats:
    """The mean of each row and up to `radius` rows on either side."""
    sums = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0, dtype=np.float64)])
    index = np.arange(len(values))
    low, high = np.maximum(index - radius, 0), np.minimum(index + radius + 1, len(values))
    return ((sums[high] - sums[low]).T / (high - low)).T.astype(np.float32)


def moving_max(values: Floats, radius: int) -> Floats:
    """The largest of each row and up to `radius` rows on either side."""
    largest = values.copy()
    for shift in range(1, radius + 1):
        np.maximum(largest[shift:], values[:-shift], out=largest[shift:])
        np.maximum(largest[:-shift], values[shift:], out=largest[:-shift])
    return largest


def pick_peaks(curve: Floats, threshold: float | Floats, radius: int) -> Indices:
    """Where `curve` passes `threshold` and is highest within `radius`. A plateau counts once."""
    rising = np.diff(curve, prepend=-np.inf) > 0
    return np.flatnonzero((curve > threshold) & (curve >= moving_max(curve, radius)) & rising)


def peak_positions(curve: Floats, peaks: Indices) -> Floats:
    """Peaks placed between frames, by a parabola through each and its neighbours."""
    before, at, after = (curve[np.clip(peaks + shift, 0, len(curve) - 1)] for shift in (-1, 0, 1))
    return np.clip(0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9), -0.5, 0.5) + peaks.astype(float)
