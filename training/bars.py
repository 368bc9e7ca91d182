"""Fit the bar network on each clip's true beats, and on the wrong ones that a tracker is tempted by."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from bbcut.analysis import bars
from bbcut.analysis.beats import FASTEST_BPM, SLOWEST_BPM, times_at, typical_period
from bbcut.analysis.network import activations, bar_network
from bbcut.analysis.signal import Floats
from training.clips import LEVEL_SCALE, SECONDS, Shard
from training.learning import Layers, fit

_BATCH, _MAX_BEATS = 64, 28
_WRONG_STRIDES = (2, 2, 2, 2, 0.5, 0.5, 0.5, 0.5, 1, 1, 1.5, 0.75, 2 / 3, 4 / 3, 1.25)  # in true beats
_UNLABELLED = -100

Example = tuple[Floats, np.ndarray, bool]  # the network's input, each beat's place in the bar, whether they are true


def tabulate(clips: Shard) -> Shard:
    """The clips as the frame network hears them."""
    heard = (stored / np.float32(LEVEL_SCALE) for stored in clips["levels"])
    tables = np.stack([bars.frame_table(levels, activations(levels)).astype(np.float16) for levels in heard])
    return {"table": tables} | {key: clips[key] for key in ("chroma", "beats", "first_downbeat")}


def _wrong_beats(random: Generator, beats: Floats) -> Floats:
    while len(beats) > 3 and random.random() < 0.97:
        stride = random.choice(_WRONG_STRIDES)
        if 0.95 * SLOWEST_BPM < 60 / (stride * typical_period(beats)) < 1.05 * FASTEST_BPM:
            first = random.choice([0.5, 0.5, 0.5, 0.25, 0.75]) if stride == 1 else random.integers(2)
            return times_at(beats, np.arange(first, len(beats), stride))
    period = 60 / random.uniform(SLOWEST_BPM, FASTEST_BPM)
    return np.arange(random.uniform(0, period), SECONDS, period)


def _example(random: Generator, clips: Shard) -> Example:
    clip = random.integers(len(clips["beats"]))
    beats = clips["beats"][clip][np.isfinite(clips["beats"][clip])]
    places = (np.arange(len(beats)) - clips["first_downbeat"][clip]) % 4
    is_true = len(beats) > 3 and random.random() < 0.62
    if not is_true:
        beats = _wrong_beats(random, beats)
        places = np.full(len(beats), _UNLABELLED)
    table = clips["table"][clip].astype(np.float32)
    table *= random.lognormal(0, 0.2, table.shape[1]).astype(np.float32) * (random.random(table.shape[1]) > 0.08)
    count = min(len(beats), random.choice([4, 8, 8, 12, 16, 20, *[_MAX_BEATS] * 6]))
    first, repeats = random.integers(len(beats) - count + 1), 1
    if count in (4, 8) and random.random() < 0.8:  # cut on a bar line and looped, then entered anywhere
        cuts = np.flatnonzero(places[: len(beats) - count + 1] == 0)
        first, repeats = random.choice(cuts) if len(cuts) else first, 32 // count
    jittered = beats[first : first + count] + random.normal(0, 0.004, count) + random.normal(0, 0.004)
    rows = bars.beat_rows(table, clips["chroma"][clip].astype(np.float32), jittered, repeats)
    entry = slice(skip := random.integers(8) * (repeats > 1), skip + _MAX_BEATS)
    return rows[entry], np.tile(places[first : first + count], repeats)[entry], is_true


def _losses(layers: Layers, examples: list[Example]) -> Tensor:
    """The losses on places and on truth, then the share of beats that are right in each."""
    rows = torch.zeros(len(examples), _MAX_BEATS, examples[0][0].shape[1])
    places = torch.full(rows.shape[:2], _UNLABELLED)
    present = torch.zeros(rows.shape[:2], dtype=torch.bool)
    for index, (features, counted, _) in enumerate(examples):
        rows[index, : len(counted)], places[index, : len(counted)] = torch.tensor(features), torch.tensor(counted)
        present[index, : len(counted)] = True
    logits = bar_network(lambda *shape, **options: layers(*shape, **options) * present[..., None], rows).float()
    truth = torch.tensor([float(example[2]) for example in examples])[:, None].expand_as(places)[present]
    return torch.stack(
        [
            functional.cross_entropy(logits[..., :4].transpose(1, 2), places, label_smoothing=0.02),
            functional.binary_cross_entropy_with_logits(logits[..., 4][present], truth),
            (logits[..., :4].argmax(dim=2) == places)[places >= 0].float().mean(),
            ((logits[..., 4][present] > 0) == (truth > 0)).float().mean(),
        ]
    )


def train(clips: Shard, held_out: Shard, steps: int) -> dict[str, np.ndarray]:
    """Both sets of clips come from `tabulate`."""
    torch.manual_seed(0)
    random, layers = np.random.default_rng(0), Layers(dropout=0.1)
    checks = [_example(random, held_out) for _ in range(1000)]

    def loss() -> Tensor:
        return _losses(layers, [_example(random, clips) for _ in range(_BATCH)])[:2].sum()

    fit(layers, loss, steps, lambda: str(_losses(layers, checks).numpy().round(3)), decay=0.2)
    return layers.arrays()
