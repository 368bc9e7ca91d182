"""Render labelled clips. Each is decided by its seed alone, and only its features are stored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from bbcut.analysis import features
from bbcut.analysis.network import OUTPUTS
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import LEAD_SECONDS, RATE_HZ
from training import effects, kits
from training.backing import play_backing
from training.scores import Performance, Score, draw_score
from training.synthesis import drone

SECONDS = 12
FRAMES = SECONDS * features.FRAME_RATE
LEVEL_SCALE = 26  # levels are stored as bytes
SHARD_CLIPS = 250
MAX_BEATS = 48

Shard = dict[str, np.ndarray]  # a row a clip

HEARD_AS = {"kick": "kick", "ride": "cymbal", "crash": "cymbal"} | dict.fromkeys(kits.HATS, "hat")
HEARD_AS |= dict.fromkeys(("snare", "clap", "stick"), "snare")


@dataclass(frozen=True, kw_only=True)
class Clip:
    mono: Floats
    times: dict[str, Floats]  # of each target, in seconds
    score: Score
    has_backing: bool


def render(bank: kits.Bank, played: list[Performance], random: Generator, *, from_downbeat: bool | None = None) -> Clip:
    score = draw_score(random, played)
    if from_downbeat is None:
        from_downbeat = random.random() < 0.3
    start = -LEAD_SECONDS if from_downbeat else random.uniform(0, score.beat_seconds[-1] - SECONDS)
    strokes = [(score.seconds(beat) - start, role, level) for beat, role, level in score.notes]
    beats = score.beat_seconds - start
    has_backing, oddity = random.random() < score.backing, random.random()
    if oddity < 0.03:  # no pulse: the networks must not always hear one
        strokes = sorted(
            (random.uniform(0, SECONDS), role, level) for _, role, level in strokes[:: random.integers(2, 30)]
        )
        beats, has_backing = beats[:0], False
    elif oddity < 0.12 and has_backing:  # the drums sit out, for a while or throughout
        silent = random.uniform(-SECONDS, SECONDS)
        strokes = [stroke for stroke in strokes if not silent < stroke[0] < silent + 1.3 * SECONDS]
    strokes = [stroke for stroke in strokes if -2 < stroke[0] < SECONDS]
    mono = kits.play(bank, random, strokes, score.family, score.semitones, SECONDS * RATE_HZ)
    mono = effects.treat(random, mono, effects.DRUM_BUS)
    attacks: list[float] = []
    if oddity < 0.01:
        mono, strokes = drone(random, len(mono)), []
        attacks.append(LEAD_SECONDS)
    if has_backing:
        band, attacks = play_backing(bank, random, score, start, len(mono))
        gain = (mono.std() or 1) * 10 ** (random.uniform(-9, 8) / 20)
        band = effects.treat(random, band, effects.BAND_BUS)
        mono = mono + band * np.float32(gain / (band.std() + 1e-9))
    mono = effects.treat(random, mono, effects.MASTER)
    mono[: round((LEAD_SECONDS - 0.001) * RATE_HZ)] = 0

    times = {name: [time for time, role, _ in strokes if HEARD_AS.get(role) == name] for name in OUTPUTS}
    drums = np.array([-1.0] + [stroke[0] for stroke in strokes])
    onsets = [-1.0]
    for time in sorted([*drums, *(time for time in attacks if np.abs(drums - time).min() > 0.04)]):
        if time - onsets[-1] > 0.03:
            onsets.append(time)
    times |= {"onset": onsets, "beat": beats, "downbeat": beats[::4]}
    heard = {name: np.array([t for t in found if LEAD_SECONDS - 0.01 < t < SECONDS]) for name, found in times.items()}
    return Clip(mono=mono / (np.abs(mono).max() + 1e-9), times=heard, score=score, has_backing=has_backing)


def _stored(clip: Clip) -> dict[str, np.ndarray]:
    levels = features.band_levels(clip.mono)[:FRAMES]
    targets = np.zeros((FRAMES, len(OUTPUTS)))
    for column, name in enumerate(OUTPUTS):
        if len(clip.times[name]):
            distance = np.abs(np.arange(FRAMES)[:, None] - clip.times[name] * features.FRAME_RATE).min(axis=1)
            targets[:, column] = np.clip((4 - distance) / 2 if "beat" in name else 1.5 - distance, 0, 1)
    beats, downbeats = clip.times["beat"][:MAX_BEATS], clip.times["downbeat"]
    return {
        "levels": np.rint(levels * LEVEL_SCALE).clip(0, 255).astype(np.uint8),
        "chroma": features.chroma(clip.mono)[: SECONDS * features.CHROMA_RATE].astype(np.float16),
        "targets": np.rint(targets * 255).astype(np.uint8),
        "beats": np.pad(beats, (0, MAX_BEATS - len(beats)), constant_values=np.nan),
        "first_downbeat": np.searchsorted(beats, downbeats[0]) if len(downbeats) else np.int64(0),
        "has_backing": np.bool_(clip.has_backing),
    }


def write_shards(folder: Path, bank: kits.Bank, played: list[Performance], numbers: range) -> None:
    """Render those shards that are not there yet."""
    for number in numbers:
        path = folder / f"clips-{number}.npz"
        if not path.exists():
            rows = [_stored(render(bank, played, np.random.default_rng([number, n]))) for n in range(SHARD_CLIPS)]
            partial = path.with_stem(f"partial-{number}")
            np.savez(partial, **{key: np.stack([row[key] for row in rows]) for key in rows[0]})
            partial.rename(path)


def read_shards(folder: Path, numbers: range) -> Shard:
    """The shards as one."""
    shards = [dict(np.load(folder / f"clips-{number}.npz")) for number in numbers]
    return {key: np.concatenate([shard.pop(key) for shard in shards]) for key in list(shards[0])}
