"""Train the network that rates the tempo follower's guesses, and write analysis/models/follower.npz.

    python -m training.follower GROOVE_FOLDER BANK.npz

The bank of drum sounds is gathered first if it is not there. The rest takes about five minutes on one core.
Training sees nothing that benchmarks/following.py plays: not its drummers, not its kits, and no bar of its beats.
Nor does it see the dataset's validation split, which benchmarks/finding_the_one.py plays.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from numpy.random import Generator

from bbcut.analysis import weights
from bbcut.analysis.follow import guesses
from bbcut.analysis.follow.follower import Follower
from bbcut.analysis.follow.strokes import StrokeFinder, Strokes
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training import effects, kits, practice_beats, samples
from training.backing import play_backing
from training.drummers import HELD_OUT, draw_practice, read_drummers
from training.scores import Performance, Score, draw_score
from training.styles import Note

CLIPS = 2400
SECONDS = 14
MOMENTS = 16  # a clip
EPOCHS = 10
WIDTHS = (96, 48)
MAX_GUESSES = 2 * guesses.PERIODS * guesses.PHASES
ROOM = ((effects.reverberate, 0.5), (effects.compress, 0.2), (effects.hiss, 0.5), (effects.equalize, 0.5))
# These put the snare on the third beat. To a listener who was not told, that is a backbeat at half the tempo.
HALF_TIME_STYLES = ("trap", "onedrop")

HELD_OUT_KITS = ("GMRockKit", "Black Pearl", "Black_Pearl")
# For telling whether two bars are the same beat: drums that stand in for each other, and the places in a beat.
ALIKE = {"clap": "snare", "stick": "snare", "tom2": "tom", "open": "hat", "ride": "hat"}
PLACES = np.array([0, 1 / 4, 1 / 2, 2 / 3, 3 / 4, 1])

Clip = tuple[Strokes, Floats]  # and the times of the beats


def open_bank(path: Path) -> kits.Bank:
    if not path.exists():
        samples.gather(path)
    with np.load(path) as stored, tempfile.TemporaryDirectory() as folder:
        kept = {key: stored[key] for key in stored.files if not any(kit in key for kit in HELD_OUT_KITS)}
        np.savez(Path(folder, "bank.npz"), **kept)
        return kits.Bank(Path(folder, "bank.npz"))


def bars_of(notes: list[Note]) -> set[frozenset]:
    """Which drum plays where in each bar, with the timing tidied."""
    beats = np.array([note[0] for note in notes])
    tidy = beats // 1 + PLACES[np.abs(beats[:, None] % 1 - PLACES).argmin(axis=1)]
    bars: dict[float, set] = {}
    for beat, (_, role, _) in zip(tidy.tolist(), notes, strict=True):
        bars.setdefault(beat // 4, set()).add((round(beat % 4, 2), ALIKE.get(role, role)))
    return set(map(frozenset, bars.values()))


HELD_OUT_BARS = {
    bar
    for beats in practice_beats.STYLES.values()
    for beat in beats.values()
    for bar in bars_of(practice_beats.notes_of(beat, 1))
}


def draw_allowed_score(takes: list[Performance], random: Generator) -> Score:
    practice = random.random() < 0.36
    while True:
        score = draw_practice(random) if practice else draw_score(random, takes)
        wanted = score.style in ("practice", "drummer") or random.random() < 0.45
        if wanted and score.notes and score.style not in HALF_TIME_STYLES and not bars_of(score.notes) & HELD_OUT_BARS:
            return score


def draw_clip(bank: kits.Bank, takes: list[Performance], random: Generator) -> Clip:
    score = draw_allowed_score(takes, random)
    start = -0.1 if random.random() < 0.5 else random.uniform(0, score.beat_seconds[-1] - SECONDS)
    played = [(score.seconds(beat) - start, role, level) for beat, role, level in score.notes]
    beats = score.beat_seconds - start
    if random.random() < 0.04:  # tuning up: no guess is right
        played = sorted(
            (random.uniform(0, SECONDS), role, level) for _, role, level in played[:: random.integers(3, 20)]
        )
        beats = beats[:0]
    played = [stroke for stroke in played if -1 < stroke[0] < SECONDS]
    mono = kits.play(bank, random, played, score.family, score.semitones, SECONDS * RATE_HZ)
    if len(beats) and random.random() < score.backing / 3:
        mono += play_backing(bank, random, score, start, len(mono))[0] * mono.std() * random.uniform(0.2, 1.2)
    if not len(beats) and random.random() < 0.3:  # or only the room
        mono = random.standard_normal(len(mono), np.float32)
    mono = effects.treat(random, mono, ROOM)
    return find_strokes(mono / (np.abs(mono).max() + 1e-9), RATE_HZ), beats


def find_strokes(mono: Floats, rate: int) -> Strokes:
    finder, step = StrokeFinder(rate), round(rate * Follower.STEP_SECONDS)
    found = [finder(mono[start : start + step]) for start in range(0, len(mono) - step + 1, step)]
    return Strokes(*map(np.concatenate, zip(*found, strict=True)))


def draw_moment(clip: Clip, random: Generator) -> tuple[Floats, Floats] | None:
    """The patterns that the follower would rate after some stretch of a clip, and which of them are right."""
    (times, levels), beats = clip
    seconds = min(np.exp(random.uniform(np.log(1.2), np.log(16))), guesses.MEMORY_SECONDS)
    start = 0 if random.random() < 0.25 else random.uniform(0, SECONDS - seconds)
    heard = (times >= start) & (times < start + seconds)
    if heard.sum() < guesses.MIN_STROKES:
        return None
    strokes = Strokes(times[heard], levels[heard] * random.lognormal(0, 0.25, levels.shape[1]))
    slowest, fastest = Follower.BPM_RANGE
    if not (made := guesses.make_guesses(strokes, 60 / fastest, 60 / slowest)):
        return None
    periods, guessed, patterns = made
    if not len(beats):
        return patterns, np.zeros(len(periods), bool)
    index = min(np.searchsorted(beats, strokes.times[-1]), len(beats) - 1)
    period = np.diff(beats[max(0, index - 6) : index + 2]).mean()
    offsets = ((guessed - beats[index]) / period + 0.5) % 1 - 0.5
    return patterns, (np.abs(periods / period - 1) < 0.035) & (np.abs(offsets) < 0.12)


def fit(clips: list[Clip]) -> dict[str, np.ndarray]:
    """A network whose odds, summed over the right guesses, are as high as can be against all the odds."""
    import torch
    from torch import nn

    random = np.random.default_rng(0)
    moments = [moment for clip in clips for _ in range(MOMENTS) if (moment := draw_moment(clip, random))]
    patterns = torch.zeros(len(moments), MAX_GUESSES, moments[0][0].shape[1], dtype=torch.float16)
    present, right = torch.zeros(2, len(moments), MAX_GUESSES + 1, dtype=torch.bool)  # the last column is "none"
    for row, (pattern, truth) in enumerate(moments):
        patterns[row, : len(truth)] = torch.from_numpy(pattern)
        present[row, : len(truth)], right[row, : len(truth)] = True, torch.from_numpy(truth)
    present[:, -1], right[:, -1] = True, ~right.any(dim=1)
    print(f"{len(moments)} moments, {right[:, -1].float().mean():.1%} with no right guess")

    torch.manual_seed(0)
    torch.set_num_threads(1)  # sums come out the same only in the same order
    layers = [nn.Linear(*shape) for shape in zip((patterns.shape[2], *WIDTHS), (*WIDTHS, 1), strict=True)]
    network = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    batches = len(moments) // 64
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 5e-3, total_steps=EPOCHS * batches, pct_start=0.1)
    for epoch in range(EPOCHS):
        total = 0.0
        for rows in torch.randperm(len(moments))[: 64 * batches].view(batches, 64):
            logits = torch.full((64, MAX_GUESSES), -1e4)
            logits[present[rows, :-1]] = network(patterns[rows][present[rows, :-1]].float())[:, 0]
            logits = nn.functional.pad(logits, (0, 1))
            loss = (logits.logsumexp(1) - logits.masked_fill(~right[rows], -1e4).logsumexp(1)).mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: loss {total / batches:.3f}")
    arrays = {"version": np.array(weights.VERSION)}
    for name, layer in zip(("first", "second", "last"), layers, strict=True):
        arrays[f"{name}_weights"] = layer.weight.detach().numpy().T.astype(np.float16)
        arrays[f"{name}_bias"] = layer.bias.detach().numpy().astype(np.float16)
    return arrays


def training_takes(groove: Path) -> list[Performance]:
    drummers = read_drummers(groove, lambda name: name not in HELD_OUT, "train")
    return [take for takes in drummers.values() for take in takes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groove", type=Path)
    parser.add_argument("bank", type=Path)
    arguments = parser.parse_args()
    bank, takes = open_bank(arguments.bank), training_takes(arguments.groove)
    clips = [draw_clip(bank, takes, np.random.default_rng(number)) for number in range(CLIPS)]
    np.savez_compressed(Path(weights.FOLDER, "follower.npz"), **fit(clips))


if __name__ == "__main__":
    main()
