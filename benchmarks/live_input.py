"""Cutting live input: how well attacks are found, and real drummers played into a JACK server with no hardware.

python -m benchmarks.live_input [attacks] [drummers]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

import bbcut
from bbcut.live.input.attacks import AttackFinder
from benchmarks.live import RATE, player
from benchmarks.probe import probing
from benchmarks.rig import amen, jack_server, status_of, wait_for

GRAB_AFTER_SECONDS = 11  # the shortest recording lasts 13


def attacks() -> None:
    """The live input's attack finder beside the full analysis, on hits of at least a quarter of the strongest."""
    errors_ms = []
    for path in sorted(amen().parent.glob("*.flac"))[14:]:  # its constants were chosen on the first 14
        source = bbcut.load_break(path)
        finder = AttackFinder(source.rate)
        after = finder.after_frames + -len(source.samples) % finder.hop_frames
        sound = np.pad(source.samples, ((finder.before_frames, after), (0, 0)), mode="wrap")
        found = np.array([attack.frame for attack in finder.find(sound, 0)]) / source.rate
        errors_ms += [np.abs(found - hit.start_seconds).min() * 1000 for hit in source.slices if hit.strength > 0.25]
    shares = ", ".join(f"{np.mean(np.array(errors_ms) < limit):.0%} within {limit} ms" for limit in (3, 10))
    print(f"attacks of {len(errors_ms)} hits in funk breaks: {shares}")


def drummers() -> None:
    """With --input --follow, from 100 bpm. A grab is timed from its bar line to the first bar on the new kit."""
    print("drummer   bpm  ours  ms to analyse  bars to the kit  slices  kit")
    with jack_server(256, realtime=True), probing() as probe:
        for path in sorted(Path(os.environ["BBCUT_CORPUS"], "drummers").glob("*.flac")):
            beats = np.loadtxt(path.with_suffix(".beats"), usecols=0)
            sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
            assert rate == RATE
            with player(input=True, follow=True, preset="garage-genera", bpm=100, input_latency_ms=0) as playing:
                for port in probe.client.get_ports("bbcut:in_"):
                    probe.client.connect("probe:out", port)
                probe.play(sound.mean(axis=1))
                time.sleep(GRAB_AFTER_SECONDS)
                print(
                    f"{path.stem:9}{60 / np.median(np.diff(beats)):4.0f}{playing.bpm:6.0f}", grab(playing), flush=True
                )


def grab(playing: bbcut.Player) -> str:
    """Presses the pad half a beat before a bar line, as a performer would."""
    launcher, epoch = playing._live_set.launcher, status_of(playing).epoch
    origin = float(launcher.feeds[0].entry.origin)
    wait_for(lambda: 3.2 < (playing.beat - origin) % 4 < 3.7)
    line = origin + round(playing.beat - origin + 0.3)
    playing.press("grab")
    wait_for(lambda: launcher.feeds[-1].sources[0].name.startswith("grab"))
    ready_ms, (grabbed,) = (playing.beat - line) * 60_000 / playing.bpm, launcher.feeds[-1].sources
    wait_for(lambda: status_of(playing).epoch > epoch)
    drums = {drum for piece in grabbed.slices for drum in piece.drums}
    return f"{ready_ms:14.0f}{(playing.beat - line) / 4:17.1f}{len(grabbed.slices):8}  {' '.join(sorted(drums))}"


if __name__ == "__main__":
    for job in (attacks, drummers):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
