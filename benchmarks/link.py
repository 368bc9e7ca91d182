"""Ableton Link's own test plan, against LinkHut and sclang's LinkClock, in a network with only loopback.

Each item is printed once it has held. Onsets are compared with LinkHut's click, in JACK's frames.

python -m benchmarks.link [--seconds 60]
"""

import argparse
import contextlib
import json
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bbcut
from benchmarks.probe import Probe, onsets, probing
from benchmarks.rig import clicks, isolate, jack_server, running, status_of, wait_for

RATE = 44100


class LinkHut:
    """Ableton's example program, worked by its keys and read from its status line."""

    def __init__(self, process: subprocess.Popen) -> None:
        self._process = process
        self.is_enabled = self.is_playing = False
        self.peers, self.bpm = 0, 0.0
        threading.Thread(target=self._read, daemon=True).start()
        wait_for(lambda: self.bpm)

    def press(self, keys: str) -> None:
        print(keys, end="", file=self._process.stdin, flush=True)

    def _read(self) -> None:
        with contextlib.suppress(ValueError):  # the pipe is closed at the end
            for line in self._process.stdout:
                if line.startswith(("yes", "no")) and len(cells := line.split("|")) == 7:
                    self.is_enabled, self.is_playing = "yes" in cells[0], "playing" in cells[3]
                    self.peers, self.bpm = int(cells[1]), float(cells[4])


@contextlib.contextmanager
def link_hut() -> Iterator[LinkHut]:
    with running("LinkHut", stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield LinkHut(process)


def supercollider(home: str) -> contextlib.AbstractContextManager[subprocess.Popen]:
    """sclang, reading code from its standard input, and with none of the user's files."""
    private = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    private |= {"HOME": home, "QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1"}
    return running("sclang", stdin=subprocess.PIPE, text=True, env=private)


def linked(**options) -> bbcut.Player:
    music = {"preset": "loop", "settings": {"mode": "respace"}, "seed": 1}
    return bbcut.Player(clicks(), link=True, device="system", on_message=lambda message: None, **music, **options)


def passed(item: str, words: str) -> None:
    print(f"{item}: {words}", flush=True)


def jumps(take: Path) -> list[float]:
    """How far the beat was moved, in ms, each time that it was, while the tempo stayed the same."""
    records = [json.loads(line) for line in take.read_text().splitlines(keepends=True) if line.endswith("\n")]
    moves, frame, beat = [], 0, 0.0
    for record in records:
        if steer := record.get("steer"):
            moves.append(((steer["beat"] - beat) * 60 / steer["bpm"] - (record["frame"] - frame) / RATE) * 1000)
            frame, beat = record["frame"], steer["beat"]
    return moves


def alone_then_joined(hut: LinkHut, folder: Path) -> None:
    with linked(bpm=200, record=folder / "alone.wav") as player:
        wait_for(lambda: player.beat > 0.5)
        for state in ("Link: off", "Link: 0 peers"):
            player.press("link")
            wait_for(lambda state=state: status_of(player).sync == state)
        wait_for(lambda: player.beat > 3.5)
        assert player.bpm == 200
        passed("TEMPO-5", "with no peers, Link off and on keeps the tempo")
        assert not jumps(folder / "alone.take")
        passed("BEATTIME-1", "and moves no beat")
        hut.press("sa")
        wait_for(lambda: status_of(player).peers == 1 and hut.bpm == 200)
        beat = player.beat
        wait_for(lambda: player.beat > beat + 1.5)
        assert player.bpm == 200 and not status_of(player).locates
    worst = max(map(abs, jumps(folder / "alone.take")), default=0)
    passed("BEATTIME-2", f"a peer's arrival keeps our tempo and bar; the largest correction was {worst:.2f} ms")


def lags_ms(probe: Probe, seconds: float) -> np.ndarray:
    """From each of LinkHut's clicks to our nearest. Our loud click must fall on its high one, which is the bar's."""
    sound = probe.record(seconds)
    theirs, ours = onsets(sound[:-2000, 0], 0.01), onsets(sound[:, 1], 0.15)
    nearest = ours[np.abs(ours - theirs[:, None]).argmin(axis=1)]
    agree = []
    for their, our in zip(theirs[1:], nearest[1:], strict=True):
        hertz = np.abs(np.fft.rfft(sound[their : their + 2000, 0])).argmax() * RATE / 2000
        agree.append(abs(our - their) < 2000 and (hertz > 1300) == (sound[our : our + 50, 1].max() > 0.55))
    assert np.mean(agree) > 0.6, "not on the bar"  # half would agree on another beat; a dropout may spoil a few
    return (nearest - theirs)[1:] * 1000 / RATE


def joining(hut: LinkHut, probe: Probe, player: bbcut.Player, seconds: float) -> None:
    wait_for(lambda: status_of(player).peers == 1 and status_of(player).bpm == 200)
    assert hut.bpm == 200
    passed("TEMPO-2", "on joining at 90 bpm, the peer's 200 is taken")
    probe.listen("LinkHut:out_1", "bbcut:out_0")
    assert not probe.record(1.3)[:, 1].any() and hut.is_playing
    hut.press(" ")
    wait_for(lambda: not hut.is_playing)
    player.press("play")
    wait_for(lambda: hut.is_playing and status_of(player).running)
    player.press("play")
    wait_for(lambda: not hut.is_playing and not status_of(player).running)
    passed("STARTSTOPSTATE-2", "joining a playing peer starts nothing; our start and stop reach it")
    hut.press(" ")
    wait_for(lambda: player.beat > 0.5)
    ticks = len(probe.midi)
    lags = lags_ms(probe, seconds)
    spread = f"{len(lags)} onsets lie {np.median(lags):+.2f} ms from LinkHut's at the median"
    passed("AUDIOENGINE-1", f"{spread}, and {np.mean(np.abs(lags) < 1):.0%} of them within 1 ms")
    frames = [frame for frame, message in probe.midi[ticks:] if message == b"\xf8"]
    assert abs(2.5 * RATE / np.polyfit(range(len(frames)), frames, 1)[0] - 200) < 4
    hut.press(" ")
    wait_for(lambda: not status_of(player).running and probe.midi[-1][1] == b"\xfc")
    passed("STARTSTOPSTATE-1", "the peer's start, on its bar, and its stop are obeyed, and sent on as MIDI clock")


def tempos(hut: LinkHut, sclang: subprocess.Popen, player: bbcut.Player) -> None:
    player.press("play")
    hut.press("e")
    wait_for(lambda: abs(player.bpm - 201) < 0.01)
    # For a second after a change of its own, LinkHut's audio thread hears no others, and would put its tempo back.
    time.sleep(1.2)
    player.set("bpm", 240)
    wait_for(lambda: hut.bpm == 240 and status_of(player).running)
    passed("TEMPO-1", "tempo changes go both ways")
    epoch = status_of(player).epoch
    player.change(preset="dub", quantise="beat")
    wait_for(lambda: status_of(player).epoch > epoch)
    assert abs(player.bpm - 240) < 0.01 and hut.bpm == 240, (player.bpm, hut.bpm)
    passed("TEMPO-3", "a preset with a tempo of its own leaves the shared one alone")
    print("l = LinkClock();", file=sclang.stdin, flush=True)
    wait_for(lambda: status_of(player).peers == 2, 90)
    for theirs, ours in ((999, 999 / 4), (20, 20), (500, 250)):

        def is_followed(theirs=theirs, ours=ours) -> bool:
            print(f"l.tempo = {theirs / 60};", file=sclang.stdin, flush=True)
            return abs(player.bpm - ours) < 0.01 and abs(hut.bpm - theirs) < 0.1

        wait_for(is_followed)
    passed("TEMPO-4", "LinkClock's 20, 500 and 999 bpm are followed at 20, 250 and 249.75")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seconds", type=float, default=60, help="of clicks to compare")
    seconds = parser.parse_args().seconds
    isolate("benchmarks.link")
    with (
        jack_server(256, realtime=True),
        tempfile.TemporaryDirectory() as folder,
        link_hut() as hut,
        supercollider(folder) as sclang,
    ):
        alone_then_joined(hut, Path(folder))
        hut.press(" ")
        wait_for(lambda: hut.is_playing)
        with probing(2) as probe, linked(bpm=90, wait_for_start=True, clock_out="probe", buffer_ms=30) as player:
            joining(hut, probe, player, seconds)
            tempos(hut, sclang, player)


if __name__ == "__main__":
    main()
