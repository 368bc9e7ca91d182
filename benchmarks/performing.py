"""How soon a procedure answers a knob, and how near the event file of kept bars comes to what was heard.

    python -m benchmarks.performing [knob] [busy] [keep]

Each plays the Amen break through a JACK server with no hardware.
"""

import contextlib
import random
import sys
import tempfile
import time

import numpy as np
import soundfile

import bbcut
from bbcut.generators import Cut, Parameter, procedure
from benchmarks.rig import amen, busy_cores, jack_server, status_of, wait_for

PADS = {"none": None, "roll": 1 / 4, "fill": None, "slice": "snare", "reverse": None, "tape_stop": None}


@procedure(Parameter("loud", 0.5, 0, 1))
def sixteenths(ctx):
    yield Cut(0.25, gain=ctx["loud"])


def knob(bpm: float, turns: int = 100) -> None:
    """From the turn to the first cut that shows it."""
    waits, chance = [], random.Random(0)
    with bbcut.Player(amen(), procedure=sixteenths, bpm=bpm, on_message=len) as player:
        feed = player._live_set.launcher.feeds[0]
        wait_for(lambda: player.beat > 4)
        for turn in range(1, turns + 1):
            time.sleep(chance.uniform(0.1, 0.3))
            beat, loud = player.beat, turn / 1000
            player.set("loud", loud)
            wait_for(lambda loud=loud: feed.recent(0)[-1].gain == loud)
            waits.append(float(next(event.beat for event in feed.recent(0) if event.gain == loud)) - beat)
        late = status_of(player).late_events
    print(f"{bpm} bpm: median {np.median(waits):.2f} beats, most {max(waits):.2f}; {late} late events")


def keep(preset: str) -> None:
    """One bar, with a pad held for a beat and a half in it. Spectrograms are compared, since cuts may move a frame."""
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        with bbcut.Player(amen(), preset=preset, seed=1, bpm=170, keep_in=folder, on_message=len) as player:
            paths = []
            for action, value in PADS.items():
                bar_line = (player.beat // 4 + 1) * 4
                for beat, velocity in ((1.1, 1), (2.6, 0), (4.1, None)):
                    wait_for(lambda at=bar_line + beat: player.beat > at)
                    if velocity is not None and action != "none":
                        player.press(action, value, velocity=velocity)
                paths.append(player.keep(1))
        for action, path in zip(PADS, paths, strict=True):
            heard, replayed = soundfile.read(path.with_suffix(".wav"))[0], bbcut.render(replay=path, seed=0, rate=44100)
            frames = min(len(heard), len(replayed))
            spectra = [_spectrogram(sound[:frames]).ravel() for sound in (heard, replayed)]
            figures.append(f"{action} {np.corrcoef(*spectra)[0, 1]:.3f}")
    print(f"{preset}: {', '.join(figures)}")


def _spectrogram(sound: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(sound.mean(axis=1), 1024)[::256]
    return np.abs(np.fft.rfft(windows * np.hanning(1024)))


if __name__ == "__main__":
    asked = sys.argv[1:] or ["knob", "busy", "keep"]
    with jack_server():
        for part in (part for part in ("knob", "busy") if part in asked):
            print("With every core busy:" if part == "busy" else "A procedure's knob:")
            with busy_cores() if part == "busy" else contextlib.nullcontext():
                for bpm in (120, 170):
                    knob(bpm)
        for name in ("jungle", "tearout", "liquid", "dub", "two-step", "roller") if "keep" in asked else ():
            keep(name)
