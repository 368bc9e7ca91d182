"""How the corpus's funk and jungle breaks come out as kits, and how closely `roller` keeps its two layers together.

python -m benchmarks.drums
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import bbcut
from bbcut.breaks.kits import kit_from_break

FLAM_MS = 10
ROLLER_BPM = 172


def click_over_boom_db(sound: np.ndarray, rate: int) -> float:
    """The power of a kick's first 15 ms at 1 to 5 kHz, over that of its first 60 ms at 30 to 200 Hz."""

    def power(seconds: float, low_hz: float, high_hz: float) -> float:
        part = sound[: round(seconds * rate)].mean(axis=1)
        spectrum = np.abs(np.fft.rfft(part * np.hanning(2 * len(part))[len(part) :] ** 0.25, 8192)) ** 2
        hertz = np.fft.rfftfreq(8192, 1 / rate)
        return spectrum[(hertz > low_hz) & (hertz < high_hz)].sum()

    return 10 * np.log10(power(0.015, 1000, 5000) / power(0.06, 30, 200))


def ring_ms(sound: np.ndarray, rate: int) -> float:
    """Until it is 45 dB under its peak for good."""
    level = np.abs(sound).max(axis=1)
    return np.flatnonzero(level > level.max() * 10 ** (-45 / 20))[-1] / rate * 1000


def attack_ms(sound: np.ndarray, rate: int, near_seconds: float) -> float | None:
    """Where, within 35 ms of a moment, the power of the sound's slope steps up most. None if not by 9 dB."""
    reach, window, middle = round(0.035 * rate), round(0.004 * rate), round(near_seconds * rate)
    part = sound[middle - reach - 2 * window : middle + reach + window].mean(axis=1)
    totals = np.cumsum(np.diff(part) ** 2)
    after = (totals[3 * window :] - totals[2 * window : -window]) / window
    before = (totals[2 * window : -window] - totals[: -3 * window]) / (2 * window)
    steps = after / (before + 0.01 * after.max() + 1e-15)
    return (steps.argmax() - reach) / rate * 1000 if steps.max() > 8 else None


def gaps_ms(source: bbcut.Break, tighten: float, folder: Path) -> list[float]:
    """Between the two layers' attacks, on each sixteenth where both have one."""
    settings = {"break.tighten": tighten}
    bbcut.render(source, folder / "mix.wav", preset="roller", bars=8, seed=1, settings=settings, stems=folder, depth=32)
    (cut, rate), (step, _) = (soundfile.read(folder / f"mix-{layer}.wav") for layer in ("break", "step"))
    found = []
    for sixteenth in range(1, 8 * 16):
        if sixteenth % 16 in (0, 4, 10, 12):
            one, other = (attack_ms(sound, rate, sixteenth * 15 / ROLLER_BPM) for sound in (cut, step))
            if one is not None and other is not None:
                found.append(abs(one - other))
    return found


def main(folder: Path) -> None:
    loops = Path(os.environ["BBCUT_CORPUS"], "loops")
    losses, rings, recorded_rings = [], [], []
    gaps: dict[float, list[list[float]]] = {0: [], 1: []}
    for file in sorted([*loops.glob("funk/*"), *loops.glob("jungle/*")]):
        source = bbcut.load_break(file)
        kit, rate = kit_from_break(source), source.rate
        kick, snare = kit.shots["kick"][0], kit.shots["snare"][0]
        recorded = source.samples[round((kick.source_seconds - source.offset_seconds) * rate) :]
        losses.append(click_over_boom_db(recorded, rate) - click_over_boom_db(kick.samples, rate))
        rings.append(ring_ms(snare.samples, rate))
        start = snare.source_seconds - source.offset_seconds
        recorded_rings.append(1000 * next(one.end_seconds - start for one in source.slices if one.end_seconds > start))
        for tighten, found in gaps.items():
            found.append(gaps_ms(source, tighten, folder))
    print(f"{len(losses)} breaks")
    print(f"Click lost from the kick: median {np.median(losses):.1f} dB, most {max(losses):.1f} dB")
    print(f"The snare rings for {np.median(rings):.0f} ms; the next hit came after {np.median(recorded_rings):.0f} ms")
    for tighten, found in gaps.items():
        every = np.concatenate(found)
        worst = max(np.mean(np.array(one) > FLAM_MS) for one in found if len(one) >= 8)
        print(
            f"roller with tighten={tighten}: {len(every)} shared hits, median {np.median(every):.1f} ms apart; "
            f"{np.mean(every > FLAM_MS):.1%} over {FLAM_MS} ms, and {worst:.0%} on the worst break"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"BBCUT_HOME": scratch, "BBCUT_CACHE": scratch}
        main(Path(scratch))
