"""Fit the frame network: onsets, drums, beats and downbeats from band levels."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from bbcut.analysis import features
from bbcut.analysis.network import frame_network
from bbcut.analysis.signal import Floats
from training.clips import FRAMES, LEVEL_SCALE, Shard
from training.learning import Layers, fit
from training.synthesis import between

_BATCH_FRAMES = 9600
_LENGTHS = (240, 400, 600, 800, 1200, 1200, 1200)  # a loop may be one short bar
_WEIGHTS = torch.tensor([1.5, 1, 1, 1, 0.4, 1, 1])


def vary(random: Generator, levels: Floats) -> Floats:
    """The same clip tuned, equalised and levelled a little differently, which is far cheaper than rendering it."""
    bands = np.arange(features.BANDS)
    shifted = bands + np.interp(bands, [0, 12, 40, 79], random.normal(0, [0.3, 1, 1.5, 1.5]))
    mixing = np.maximum(1 - np.abs(bands[:, None] - shifted.clip(0, bands[-1])), 0)
    gains = np.exp(np.interp(bands, np.linspace(0, 79, 8), random.normal(0, 0.4, 8)) + random.normal(0, 0.3))
    magnitudes = np.expm1(levels) @ (mixing * gains).astype(np.float32)
    if random.random() < 0.5:
        _add_stray_noises(random, magnitudes)
    return np.log1p(magnitudes)


def _add_stray_noises(random: Generator, magnitudes: Floats) -> None:
    """Creaks of a pedal and knocks of a stick, 35 to 55 dB below the drums. They are no strokes, so get no label."""
    shape = np.exp(-(((np.arange(features.BANDS) - random.uniform(5, 60)) / random.uniform(6, 25)) ** 2))
    for start in random.integers(len(magnitudes) - 12, size=random.integers(1, len(magnitudes) // 50)):
        envelope = np.r_[0.2, 0.7, np.exp(-np.arange(10) / random.uniform(0.7, 4))] * between(random, 1, 10)
        noise = np.outer(envelope, shape * random.lognormal(0, 0.3, len(shape))) * random.rayleigh(
            0.8, (12, len(shape))
        )
        magnitudes[start : start + 12] = np.hypot(magnitudes[start : start + 12], noise)


def _losses(layers: Layers, levels: Floats, targets: np.ndarray) -> Tensor:
    heard = torch.from_numpy(features.network_input(levels, levels.mean(axis=1, keepdims=True)))
    logits, wanted = frame_network(layers, heard).float(), torch.from_numpy(targets) / 255
    return functional.binary_cross_entropy_with_logits(logits, wanted, reduction="none").mean(dim=(0, 1))


def train(clips: Shard, held_out: Shard, steps: int) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    random, layers = np.random.default_rng(0), Layers()

    def loss() -> Tensor:
        length = random.choice(_LENGTHS)
        levels, targets = [], []
        for clip in random.integers(len(clips["levels"]), size=_BATCH_FRAMES // length):
            start = random.integers(FRAMES - length + 1) * (random.random() < 0.5)
            levels.append(vary(random, clips["levels"][clip, start : start + length] / np.float32(LEVEL_SCALE)))
            targets.append(clips["targets"][clip, start : start + length])
        return (_losses(layers, np.stack(levels), np.stack(targets)) * _WEIGHTS).sum()

    def report() -> str:
        levels = held_out["levels"][:64] / np.float32(LEVEL_SCALE)
        return str(_losses(layers, levels, held_out["targets"][:64]).numpy().round(4))

    fit(layers, loss, steps, report, decay=0.05)
    return layers.arrays()
