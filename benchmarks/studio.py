"""Plays notes on two sampled kits, as a microphone in a small room would hear them.

The kits come with Hydrogen (Debian: hydrogen-data and hydrogen-drumkits). The follower is not trained on them.
"""

from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from bbcut.analysis.signal import resample

RATE_HZ = 44_100
KITS = ("GMRockKit", "The Black Pearl 1.0")

_FOLDER = Path("/usr/share/hydrogen/data/drumkits")
_LAYERS = ("Softest", "Soft", "Med", "Hard", "Hardest")
_FILES = {"kick": "Kick", "snare": "Snare", "stick": "SideStick", "tom": "Tom1", "tom2": "TomFloor", "ride": "Ride"}
_FILES |= {"hat": "HatClosed", "pedal": "HatPedal", "open": "HatSemiOpen", "crash": "Crash"}
_HATS = ("hat", "pedal", "open")
_NOISE = 0.001  # -60 dBFS


def play(strokes: list[tuple[float, str, float]], seconds: float, kit: str) -> np.ndarray:
    """Mono sound for (seconds, drum, velocity) strokes, in order of time."""
    mix = np.zeros(round(seconds * RATE_HZ), np.float32)
    next_hat = len(mix)
    for time, drum, velocity in reversed(strokes):
        start = round(time * RATE_HZ)
        if 0 <= start < len(mix):
            sound = _sound(kit, drum, _LAYERS[min(int(velocity * 5), 4)])[: len(mix) - start] * np.float32(velocity)
            if drum in _HATS:  # a stroke on the hat chokes the one before, within 50 ms
                left = next_hat + RATE_HZ // 20 - start
                sound = sound[:left] * np.minimum(1, (left - np.arange(min(left, len(sound)))) * 20 / RATE_HZ)
                next_hat = start
            mix[start : start + len(sound)] += sound
    return mix * (0.7 / np.abs(mix).max()) + _NOISE * np.random.default_rng(0).standard_normal(len(mix), np.float32)


@cache
def _sound(kit: str, drum: str, layer: str) -> np.ndarray:
    files = sorted((_FOLDER / kit).glob(f"*{_FILES[drum]}-{layer}.wav"))
    if not files:  # not SystemExit, which would leave a pool of workers waiting
        raise FileNotFoundError(f"{kit} is not in {_FOLDER}. Install Debian's hydrogen-data and hydrogen-drumkits.")
    samples, rate = soundfile.read(files[0], always_2d=True)
    dry = resample(samples.mean(axis=1), rate, RATE_HZ)
    dry = dry[np.argmax(np.abs(dry) > 0.05 * np.abs(dry).max()) :]  # so that a stroke sounds when it is written
    times = np.arange(RATE_HZ // 2) / RATE_HZ
    room = np.random.default_rng(0).standard_normal(len(times)) * 10 ** (-3 * times / 0.4) * (times > 0.005)
    room *= 0.3 / np.linalg.norm(room)  # 0.4 s of reverberation, 10 dB under the direct sound
    room[0] = 1
    return fftconvolve(dry, room).astype(np.float32)
