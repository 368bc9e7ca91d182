"""Fit the model that tells drums alone from drums under anything else, on records in which a band comes and goes."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from bbcut.analysis import drums_alone
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training import effects, kits
from training.backing import play_backing
from training.scores import Performance, draw_score
from training.small_networks import fit_small_network
from training.synthesis import between

_SECONDS = 8
_WINDOWS = 16  # from each record
_HEARD_DB, _UNHEARD_DB = -15, -28  # the band against the drums; between the two a window is not used


def _record(bank: kits.Bank, performances: list[Performance], random: Generator) -> tuple[Floats, Floats, Floats]:
    """The mix, and the drums and the band that are in it."""
    score, frames = draw_score(random, performances), _SECONDS * RATE_HZ
    start = random.uniform(0, score.beat_seconds[-1] - _SECONDS)
    strokes = [(score.seconds(beat) - start, role, level) for beat, role, level in score.notes]
    strokes = [stroke for stroke in strokes if -2 < stroke[0] < _SECONDS]
    drums = kits.play(bank, random, strokes, score.family, score.semitones, frames)
    drums = effects.treat(random, drums, effects.DRUM_BUS)
    band = np.zeros_like(drums)
    if random.random() < 0.7:
        band = play_backing(bank, random, score, start, frames, fullness=random.choice([0.25, 0.4, 1]))[0]
        if random.random() < 0.25:  # a wall of guitars
            band = np.tanh(band * np.float32(between(random, 2, 30)))
        if random.random() < 0.4:
            band[:: random.choice([-1, 1])][: random.integers(frames)] = 0
        band = effects.treat(random, band, effects.BAND_BUS)
        playing = band[np.abs(band) > 1e-4]
        band *= drums.std() * 10 ** (random.uniform(-10, 12) / 20) / (playing.std() if len(playing) else 1)
        drums *= random.random() > 0.1
    return effects.treat(random, drums + band, effects.MASTER), drums, band


def examples(bank: kits.Bank, performances: list[Performance], seeds: range) -> Iterator[tuple[Floats, bool]]:
    """Summaries of stretches, and whether the drums are alone in them."""
    for seed in seeds:
        random = np.random.default_rng([2**29, seed])
        mix, drums, band = _record(bank, performances, random)
        frames = drums_alone.frame_features(mix, RATE_HZ)
        for _ in range(_WINDOWS):
            seconds = random.uniform(0.6, 2)
            edges = random.uniform(0.1, _SECONDS - seconds) + np.array([0, seconds])
            samples, rows = (slice(*np.rint(edges * rate).astype(int)) for rate in (RATE_HZ, drums_alone.FRAME_RATE))
            band_db = 20 * np.log10((band[samples].std() + 1e-9) / (drums[samples].std() + 1e-9))
            if not _UNHEARD_DB < band_db < _HEARD_DB:
                yield drums_alone.summary(frames[rows]), band_db < _UNHEARD_DB


def train(labelled: list[tuple[Floats, bool]], width: int = 12, decay: float = 8.0) -> dict[str, np.ndarray]:
    """The arrays of drums_alone.npz."""
    rows, is_alone = (np.array(part) for part in zip(*labelled, strict=True))

    def loss(log_odds: Floats) -> tuple[float, Floats]:
        return float((np.logaddexp(0, log_odds) - is_alone * log_odds).sum()), expit(log_odds) - is_alone

    return fit_small_network(rows, loss, width, decay, members=3)
