"""When a pad sent by OSC is heard, on a JACK server with no hardware, and what a flood costs.

python -m benchmarks.osc
"""

import socket
import sys
import time

import numpy as np
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

import bbcut
from benchmarks.probe import Probe, onsets, probing
from benchmarks.rig import clicks, isolate, jack_server, running, status_of

RATE, PERIOD_FRAMES, HITS = 44100, 256, 100
ADDRESS = ("127.0.0.1", 9000)
FLOOD = f"""
import socket
flood = socket.socket(type=socket.SOCK_DGRAM)
while True:
    for packet in (b"rubbish", {build_msg("/bbcut/set/reverb.size", 0.5).dgram!r}):
        flood.sendto(packet, {ADDRESS})
"""


def frame_heard_at(probe: Probe, seconds: float) -> float:
    """By `time.time`. The count of frames is watched for a while, to see it just after a period has begun."""
    leads = []
    for _ in range(100):
        frames = probe.frames
        leads.append(time.time() - (frames - PERIOD_FRAMES) / RATE)
        time.sleep(0.0003)
    return (seconds - min(leads)) * RATE - PERIOD_FRAMES  # the server's playback latency is a period


def delays_ms(probe: Probe, *, is_tagged: bool) -> np.ndarray:
    """From the time tag, or else from the sending, to the hit's attack."""
    random, wanted = np.random.default_rng(0), []
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for _ in range(HITS):
            packet, seconds = build_msg("/bbcut/slice", 1), time.time() + 0.1 * is_tagged
            if is_tagged:
                builder = OscBundleBuilder(seconds)
                builder.add_content(packet)
                packet = builder.build()
            sender.sendto(packet.dgram, ADDRESS)
            wanted.append(frame_heard_at(probe, seconds))
            time.sleep(random.uniform(0.1, 0.15))
    time.sleep(0.3)
    heard = onsets(probe.since(0)[:, 0], 0.4)
    return np.array([heard[np.abs(heard - frame).argmin()] - frame for frame in wanted]) * 1000 / RATE


def main() -> None:
    isolate("benchmarks.osc")
    music = {"procedure": "straight", "settings": {"duty.cuts": 0.05}, "bpm": 20}
    with (
        jack_server(PERIOD_FRAMES, realtime=True),
        probing(1) as probe,
        bbcut.Player(clicks(), device="system", osc=ADDRESS[1], on_message=lambda message: None, **music) as player,
    ):
        probe.listen("bbcut:out_0")
        for name, is_tagged in (("plain message", False), ("time tag", True)):
            low, median, high = np.percentile(delays_ms(probe, is_tagged=is_tagged), [5, 50, 95])
            print(f"{name}: heard {median:+.1f} ms after; 5th to 95th percentile {low:+.1f} to {high:+.1f} ms")
    with (
        jack_server(PERIOD_FRAMES, realtime=True),
        bbcut.Player(preset="versus", device="system", osc=ADDRESS[1], on_message=lambda message: None) as player,
        running(sys.executable, "-c", FLOOD),
    ):
        time.sleep(30)
        status, dropped = status_of(player), player._live_set.osc.dropped
    print(f"30 s of flood: {dropped} packets dropped, {status.dropouts} dropouts, {status.late_events} late events")


if __name__ == "__main__":
    main()
