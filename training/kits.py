"""Random drum kits, drawn from the bank and from synthesis, and playing strokes on them."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import RATE_HZ
from training.synthesis import RECIPES, between, one_pole

# Each role's typical level in dB, over its first 50 ms.
LEVELS_DB = {"kick": 0, "snare": -2, "clap": -5, "stick": -10, "hat": -16, "pedal": -20, "open": -14, "ride": -17}
LEVELS_DB |= {"crash": -11, "tom": -3, "tom2": -3, "percussion": -12, "percussion2": -12, "shaker": -20}
HATS = ("hat", "pedal", "open")


class Bank:
    """The sounds that samples.py gathered: `bank.groups[family, role]` lists instruments, each a list of layers."""

    def __init__(self, path: Path) -> None:
        with np.load(path) as stored:
            self.sounds = {key: stored[key].astype(np.float32) for key in stored.files}
        instruments = defaultdict(list)
        for key, sound in self.sounds.items():
            instruments[key.rpartition("/")[0]].append(sound)
        self.groups: dict[tuple[str, ...], list[list[Floats]]] = defaultdict(list)
        for name, layers in instruments.items():
            self.groups[tuple(name.split("/")[:2])].append(layers)

    def draw(self, random: Generator, family: str, role: str) -> list[Floats]:
        """The layers of one instrument, usually of the family asked for."""
        if random.random() < 0.12 or not self.groups[family, role]:
            family = "machine" if family == "acoustic" and self.groups["machine", role] else "acoustic"
        if family == "machine" and role in RECIPES and random.random() < 0.5:
            return [RECIPES[role](random).astype(np.float32)]
        choices = self.groups[family, role]
        # An instrument with several layers sounds more like a drummer's, so it is drawn more often.
        weights = np.array([min(len(layers), 3) for layers in choices], float)
        return choices[random.choice(len(choices), p=weights / weights.sum())]


def draw_instrument(bank: Bank, random: Generator, family: str, role: str, semitones: float) -> list[Floats]:
    """An instrument retuned, damped, coloured and set to its level."""
    layers = bank.draw(random, family, role.rstrip("2"))
    speed = 2 ** ((semitones + random.normal(0, 1.8)) / 12)
    damping = between(random, 0.04, 0.5) * (3 if role in ("open", "ride", "crash") else 1)
    damped = random.random() < 0.4
    corner, shelf = between(random, 120, 6000), between(random, 0.35, 2.8)
    doubled = bank.draw(random, family, role)[-1] if role in ("kick", "snare") and random.random() < 0.3 else None
    level = 10 ** ((LEVELS_DB[role] + random.normal(0, 3 if role in ("kick", "snare") else 4.5)) / 20)
    shaped = []
    for layer in layers[::-1][:: 1 + len(layers) // 6][::-1]:
        sound = layer[: int(5 * damping * RATE_HZ)].copy() if damped else layer.copy()
        if doubled is not None:
            sound[: len(doubled)] += 0.6 * doubled[: len(sound)]
        sound = soxr.resample(sound, speed * RATE_HZ, RATE_HZ, "QQ")
        if damped:
            sound *= np.exp(np.arange(len(sound), dtype=np.float32) / np.float32(-damping * RATE_HZ))
        sound[-len(sound) // 8 :] *= np.linspace(1, 0, -(-len(sound) // 8), dtype=np.float32)
        low = one_pole(sound, corner)
        sound = low + shelf * (sound - low)
        shaped.append(sound * np.float32(level / np.sqrt((sound[:1600] ** 2).sum() / 1600 + 1e-12)))
    return shaped


def add(mix: Floats, sound: Floats, seconds: float, gain: float, length_seconds: float = 9.0) -> None:
    """Mix `sound` in at a time that may lie outside `mix`, and release it after `length_seconds`."""
    start, held = round(seconds * RATE_HZ), int(length_seconds * RATE_HZ)
    if start >= len(mix) or start + len(sound) <= 0:
        return
    sound = sound[: held + 640] * np.float32(gain)
    if len(sound) > held:
        sound[held:] *= np.linspace(1, 0, len(sound) - held, dtype=np.float32)
    sound = sound[max(0, -start) : len(mix) - start]
    mix[max(0, start) : max(0, start) + len(sound)] += sound


def play(
    bank: Bank, random: Generator, strokes: list[tuple[float, str, float]], family: str, semitones: float, frames: int
) -> Floats:
    """The sound of (seconds, role, velocity) strokes, in order of time, on a fresh kit."""
    kit = {role: draw_instrument(bank, random, family, role, semitones) for role in sorted({s[1] for s in strokes})}
    mix = np.zeros(frames, np.float32)
    curve = random.uniform(1.1, 1.9)
    spread = 0.12 if family == "acoustic" else 0.0
    following: dict[str, float] = {}
    for seconds, role, velocity in reversed(strokes):
        group = "hat" if role in HATS else role
        chokes = group == "hat" or (group in ("kick", "snare") and family == "machine")
        length = following.get(group, np.inf) - seconds if chokes else np.inf
        following[group] = seconds
        layers = kit[role]
        layer = layers[int(np.clip((velocity + random.normal(0, spread)) * len(layers), 0, len(layers) - 1))]
        if spread and len(layers) == 1 and velocity < 0.6:  # a soft stroke is also a dull one
            layer = one_pole(layer, 1500 + 15_000 * velocity) if group != "hat" else layer
        add(mix, layer, seconds, velocity**curve * np.exp(random.normal(0, spread)), min(length, 9.0))
    return mix
