"""The clock sources, each through the sync protocol."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bbcut import BBCutError
from bbcut.control.midi_messages import START, TICK
from bbcut.core.actions import Set
from bbcut.sync.link_clock import LinkClock
from bbcut.sync.messages import ClockMessage, Transport
from bbcut.sync.midi_clock import MidiClock
from bbcut.sync.source import ClockOptions, ClockSource, Playhead
from benchmarks.rig import ISOLATED


def standing(seconds):
    return Playhead(seconds, seconds, seconds, 0.005, beat=0, bpm=120, running=False)


@pytest.mark.parametrize("wait_for_start", [False, True])
def test_a_master_that_ticks_while_stopped_starts_us_unless_we_wait(wait_for_start):
    clock = MidiClock(ClockOptions("master", wait_for_start))
    assert clock.ask(Set(None, "bpm", 120), standing(0)) and not clock.ask(Transport(True, 0), standing(0))

    def starts_during(ticks):
        moves = []
        for tick in ticks:
            clock.hear(ClockMessage(tick / 48, bytes([TICK])))
            moves += clock.steer(standing(tick / 48))
        return Transport(True, 0) in moves

    assert starts_during(range(96)) != wait_for_start
    clock.hear(ClockMessage(1.99, bytes([START])))
    assert starts_during([96]) and clock.tempo_from == "MIDI clock"


def test_our_own_clock_holds_back_only_the_opening_start():
    clock, start = ClockSource(ClockOptions(wait_for_start=True)), Transport(True, 0)
    assert [clock.ask(start, standing(0)) for _ in range(2)] == [[], [start]]


def test_without_its_package_link_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "link", None)
    with pytest.raises(BBCutError, match="pip install LinkPython-extern"):
        LinkClock(ClockOptions())


def test_all_ten_items_of_links_test_plan_hold():
    if not (all(map(shutil.which, ("LinkHut", "sclang", "jackd"))) and importlib.util.find_spec("link")):
        pytest.skip("needs Link's peers: install ableton-link-utils, supercollider-language and jackd2")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("Link multicasts, and no network namespace can be made here to keep it in")
    command = [*ISOLATED, sys.executable, "-m", "benchmarks.link", "--seconds", "2.5"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    items = {line.partition(":")[0] for line in done.stdout.splitlines()}
    assert done.returncode == 0 and len(items) == 10, done.stdout + done.stderr
