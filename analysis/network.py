"""The two networks: stacks of dilated convolutions over (..., time, channels).

Each is written once, in terms of a `Layer`. Here a layer is numpy; training/learning.py supplies one in torch.
"""

from typing import Any, Protocol

import numpy as np

from bbcut.analysis.features import network_input
from bbcut.analysis.signal import Floats
from bbcut.analysis.weights import load_model

STROKES = ("onset", "kick", "snare", "hat", "cymbal")
OUTPUTS = (*STROKES, "beat", "downbeat")

_BLOCK_FRAMES, _MARGIN_FRAMES = 6000, 600  # long audio is heard a minute at a time


class Layer(Protocol):
    def __call__(self, name: str, x: Any, width: int, taps: int = 1, spacing: int = 1, *, relu: bool = False) -> Any:
        """A centred convolution to `width` channels, with `taps` taps that are `spacing` rows apart."""


def _residuals(layer: Layer, name: str, x: Any, taps: int, spacings: tuple[int, ...]) -> Any:
    width = x.shape[-1]
    for index, spacing in enumerate(spacings):
        x = x + layer(f"{name}{index}.mix", layer(f"{name}{index}", x, width, taps, spacing, relu=True), width)
    return x


def frame_network(layer: Layer, x: Any) -> Any:
    """Logits of OUTPUTS for an even number of frames. Metre is heard at half the frame rate, over about 8 s."""
    *batch, frames, _ = x.shape
    near = _residuals(layer, "near", layer("in", x, 96, 3, relu=True), 3, (1, 2, 4))
    far = layer("down", near.reshape(*batch, frames // 2, -1), 64)
    far = _residuals(layer, "far", far, 5, (1, 3, 9, 27, 2, 6, 18, 40))
    both = near + layer("up", far, 2 * 96).reshape(near.shape)
    return layer("out", layer("last", both, 64, 3, relu=True), len(OUTPUTS))


def bar_network(layer: Layer, x: Any) -> Any:
    """For each beat, a logit for each of the four places in the bar, then one that these are the true beats."""
    x = _residuals(layer, "bar", layer("in", x, 96, relu=True), 3, (1, 2, 4, 1, 2, 4, 8))
    return layer("out", layer("last", x, 96, relu=True), 5)


def stored_layers(model: str) -> Layer:
    """The layers of a shipped model, over (time, channels)."""
    weights = load_model(model)

    def layer(name: str, x: Floats, width: int, taps: int = 1, spacing: int = 1, *, relu: bool = False) -> Floats:
        kernel = weights[name]  # (taps, channels, width)
        y = x @ kernel[taps // 2]
        y += weights[f"{name}.bias"]
        for tap in range(1, taps // 2 + 1):
            if (shift := tap * spacing) < len(x):
                y[shift:] += x[:-shift] @ kernel[taps // 2 - tap]
                y[:-shift] += x[shift:] @ kernel[taps // 2 + tap]
        return np.maximum(y, 0, out=y) if relu else y

    return layer


def small_network(model: str, rows: Floats) -> Floats:
    """The log odds of each row of features, by a shipped model with one hidden layer and a path around it."""
    weights = load_model(model)
    hidden = np.tanh(rows @ weights["hidden"] + weights["hidden.bias"])
    return hidden @ weights["out"] + rows @ weights["direct"] + weights["out.bias"]


def activations(levels: Floats) -> Floats:
    """The chance of each of OUTPUTS in each frame of `features.band_levels`: (frames, outputs)."""
    layer, blocks = stored_layers("frames"), []
    for start in range(0, len(levels), _BLOCK_FRAMES):
        lead = min(start, _MARGIN_FRAMES)
        part = levels[start - lead : start + _BLOCK_FRAMES + _MARGIN_FRAMES]
        even = np.concatenate([part, part[-1:]]) if len(part) % 2 else part
        logits = frame_network(layer, network_input(even, part.mean(axis=0)))
        blocks.append(logits[lead : len(part)][:_BLOCK_FRAMES])
    return 0.5 + 0.5 * np.tanh(np.concatenate(blocks) / 2)
