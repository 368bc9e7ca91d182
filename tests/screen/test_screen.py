"""The screen, driven by keys, over a real sound process."""

import asyncio
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import bbcut
from bbcut.control.maps import read_map
from bbcut.control.ports import _client
from bbcut.core.actions import ACTIONS, Pad
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.client.starting import start_set
from bbcut.live.rig import Rig
from bbcut.live.status import Status
from bbcut.rendering.request import Request
from bbcut.screen.app import Screen
from bbcut.screen.keys import HeldKeys
from bbcut.screen.messages import Messages
from bbcut.screen.view import View
from bbcut.settings.preset_file import PRESETS, read_preset


def drive(scenario, sources=(), size=(80, 24), request=None, keep_in="kept", **rig):
    async def run():
        screen = Screen(live_set, requests, [])
        async with screen.run_test(size=size) as pilot:

            def text():
                return "\n".join(strip.text for strip in screen.screen._compositor.render_strips())

            async def shown(words):
                for _ in range(400):
                    if words in text():
                        return
                    await pilot.pause(0.05)
                raise AssertionError(f"{words!r} never appeared in\n{text()}")

            await scenario(pilot, shown, live_set)

    connection = SoundConnection(Rig(device="system", midi_api="jack", **rig))
    live_set = LiveSet(
        connection, list(sources), request or Request(), say=print, seed=1, quantise="beat", keep_in=keep_in
    )
    try:
        requests = start_set(live_set, None, None, 16, None)
        asyncio.run(asyncio.wait_for(run(), 180))
    finally:
        live_set.close()


def test_everything_is_played_from_the_keyboard_in_80_by_24(jack):
    async def scenario(pilot, shown, live_set):
        for words in ("[bold]x[/] (135.0)", "135.0 bpm", "own clock", "dropouts", "1 break", "volume", "? keys"):
            await shown(words)
        await pilot.press("right_square_bracket")
        await shown("270.0 bpm  own clock")
        await pilot.press("minus", "down", "right")
        await shown("269.0 bpm")
        await pilot.press("J")
        await shown("roll 1/4")
        await pilot.press("j", "z", "comma", "a", "1", "enter", *"filter.cutof=1", "enter")
        await shown("did you mean 'filter.cutoff'")
        await pilot.press("ctrl+s", *"mine", "enter")
        await shown("Saved")
        assert read_preset("mine").layers[0].settings == {"max_repeats": 3, "mute": True}
        assert not live_set.connection.status.held
        await pilot.press("p", "g")
        await shown("boom-bap  demo (135.0)")
        await pilot.press("space")
        await shown("■   1.1")
        await pilot.press("question_mark")
        await shown("MIDI learn")

    demo = bbcut.load_break(None)
    drive(scenario, [replace(demo, name="[bold]x[/]"), demo])


def test_bars_are_kept_played_varied_and_left_from_the_keyboard(jack, tmp_path):
    async def scenario(pilot, shown, live_set):
        await pilot.press("0")
        await shown("Nothing is kept")
        await pilot.press("Y", "Y")
        await shown("keep 1 ········")
        while live_set.connection.beat_in(0) < 4:
            await pilot.pause(0.05)
        await pilot.press("y", "f1")
        await shown("kept-001  demo")
        await shown("keep 1 1·······")
        await pilot.press("full_stop")
        await shown("kept-001 var 1  demo")
        await pilot.press("slash", "slash")
        await shown("jungle  demo")
        await pilot.press("enter", *"0.25", "enter", "enter", *"seed=5", "enter")
        await shown("seed 5")
        await pilot.press("less_than_sign")
        await shown("seed 1")
        assert live_set.launcher.preset.layers[0].settings == {"repeat_chance": 0.25}

    drive(scenario, request=Request(settings={"bpm": 300}), keep_in=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept-001.json", "kept-001.wav"]


def test_what_cannot_be_played_is_skipped_and_a_folder_is_its_breaks(jack, save, tmp_path):
    PRESETS.user_folder.mkdir(parents=True)
    (PRESETS.user_folder / "zz-broken.toml").write_text("[layers")
    (PRESETS.user_folder / "zz-scripted.toml").write_text('[layers.a]\nprocedure = "script"')
    save("crate/a.wav"), save("crate/c.wav")
    (tmp_path / "crate" / "b.wav").write_text("not audio")

    async def scenario(pilot, shown, live_set):
        await pilot.press("P")
        await shown("Skipped zz-scripted, zz-broken")
        await shown(f"{live_set.preset_names()[-3]}  a (")
        await pilot.press("p", "g")
        await shown("jungle  c (")
        await shown("Skipped b")

    drive(scenario, [str(tmp_path / "crate")])


def test_the_screen_shows_where_a_song_is(jack, tmp_path):
    sections = "".join(f'[[sections]]\nname = "{name}"\nbars = 999\n' for name in ("intro", "[b]drop", "outro"))
    (tmp_path / "song.toml").write_text(f"bpm = 300\n{sections}")

    async def scenario(pilot, shown, live_set):
        await shown("/999  intro  [b]drop  outro")
        await pilot.press("semicolon", "apostrophe")
        await shown("/999 held")
        while (live_set.song.current, live_set.song.next) != (1, 1):
            await pilot.pause(0.05)
        line = View(live_set).loops(80)
        assert [line.plain[span.start : span.end] for span in line.spans if " on " in span.style] == [" [b]drop "]

    drive(scenario, request=Request(song=tmp_path / "song.toml"))


def test_the_editor_is_one_key_away_and_what_it_saves_is_heard(jack, save):
    async def scenario(pilot, shown, live_set):
        slices = len(live_set.launcher.feeds[0].sources[0].slices)
        await pilot.press("e")
        await shown(" edit  break.wav")
        await pilot.press("right", "x", "ctrl+s", "q")
        await shown("Corrected")
        assert len(live_set.launcher.feeds[-1].sources[0].slices) == slices - 1
        assert live_set.connection.status.running and not live_set.connection.status.held

    drive(scenario, [str(save())])


def test_a_script_with_several_procedures_lets_you_choose(jack, tmp_path):
    procedures = "".join(f"@procedure\ndef {name}(ctx):\n    yield Cut(1)\n" for name in ("one", "two", "three"))
    (tmp_path / "mine.py").write_text(f"from bbcut.generators import Cut, procedure\n{procedures}")

    async def scenario(pilot, shown, live_set):
        await shown("three, ")
        await pilot.press("backslash")
        await shown("one, ")
        await pilot.press("enter", *"procedure=two", "enter")
        await shown("two, ")
        await pilot.press("ctrl+s", *"scripted", "enter")
        await shown("Saved")
        await pilot.press("P")
        await shown("Skipped scripted")

    drive(scenario, request=Request(script=tmp_path / "mine.py"))


def test_tap_tempo_in_a_tiny_window_one_of_whose_panels_cannot_be_drawn(jack, monkeypatch):
    monkeypatch.setattr(View, "meters", lambda view, width: 1 / 0)

    async def scenario(pilot, shown, live_set):
        requests = next(one for one in live_set.listeners if isinstance(one, PadRequests))
        requests.hear(Status(journal=[(beat * 30000, Pad("tap")) for beat in range(4)]))
        await shown("88.2 bpm")

    drive(scenario, size=(60, 8))


def test_midi_learn_is_shown_and_saved(jack):
    async def scenario(pilot, shown, live_set):
        await shown("cc70")
        await pilot.press("ctrl+l")
        while not live_set.connection.status.is_learning:
            await pilot.pause(0.02)
        knobs.send_message([0xB2, 21, 0])
        await shown("cc21")
        await shown("saved in")
        await pilot.press("ctrl+l")
        while not live_set.connection.status.is_learning:
            await pilot.pause(0.02)
        await pilot.press("enter", *"section=2", "enter")
        await shown("hit the pad for section 2")
        while read_map().pads[0].action != "section":
            knobs.send_message([0x99, 20, 100])
            await pilot.pause(0.1)

    knobs = _client("jack", "output")
    try:
        knobs.open_virtual_port("my-knobs")
        drive(scenario, midi_in=("my-knobs",))
    finally:
        knobs.delete()
    assert (21, 3, "repeat_chance") in [(knob.cc, knob.channel, knob.target) for knob in read_map().knobs]


def test_a_key_is_held_while_it_repeats():
    sent, roll = [], Pad("roll", Fraction(1, 4))
    keys = HeldKeys(sent.append)
    for now in (0, 0.5, 0.53, 0.56):
        keys.strike(roll, now, latch=False)
        keys.expire(now + 0.02)
    assert sent == [roll]
    keys.expire(0.7)
    assert sent == [roll, roll._replace(velocity=0)]


def test_a_latched_key_presses_again_after_a_panic_from_elsewhere():
    sent, roll = [], Pad("roll", Fraction(1, 4))
    keys = HeldKeys(sent.append)
    keys.strike(roll, 0, latch=True)
    for held in ((), (roll,), ()):  # on its way, heard, and let go
        keys.forget_released(held)
    keys.strike(roll, 1, latch=True)
    assert sent == [roll, roll]


def test_messages_that_come_together_are_shown_together_and_a_problem_comes_back():
    messages = Messages(["Preset dub.", "Preset drill.", "Skipped mine."])
    assert messages.text(0, 80, "It broke.").plain == "Preset drill. Skipped mine."
    assert messages.text(7, 80, "It broke.").plain == "It broke."


def test_a_long_message_is_not_pushed_off_before_it_is_read():
    first, second = "Skipped " + "a" * 100, "b.wav " + "b" * 100
    messages = Messages([first, second])
    assert [messages.text(now, 80, "").plain for now in (0, 1.9, 2.1)] == [first, first, second]


def test_the_manual_has_every_action_and_key():
    manual = (Path(__file__).parents[2] / "docs/live.md").read_text(encoding="utf-8")
    rows = {row.split("|")[1].strip(" `†"): row for row in manual.splitlines() if row.startswith("| `")}
    for action in ACTIONS.values():
        keys = list(action.keys)
        assert all(key in rows[action.name].split("|")[2] for key in keys[:1] + keys[-1:]), action.name


KILLED_WHILE_DRAWING = """
import signal, sys
from bbcut.commands.main import main
from bbcut.screen.view import View
draw, draws = View.meters, iter(range(1000))
View.meters = lambda *given: (next(draws) == 5 and signal.raise_signal(signal.SIGTERM)) or draw(*given)
sys.exit(main())
"""


@pytest.mark.parametrize("ending", ["qq", "\x03", "terminate", "killed while drawing"])
def test_in_a_real_terminal_it_ends_cleanly_and_gives_the_terminal_back(jack, ending):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    program = ["-c", KILLED_WHILE_DRAWING] if ending == "killed while drawing" else ["-m", "bbcut"]
    command = [sys.executable, *program, "play", "--device", "system"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        output = b""
        while b"own clock" not in output:
            output += os.read(ours, 65536)
        if ending == "terminate":
            process.terminate()
        elif ending != "killed while drawing":
            os.write(ours, ending.encode())
        while b"percentile" not in output:
            output += os.read(ours, 65536)
    os.close(ours)
    assert process.returncode == 0 and b"Traceback" not in output and b"\x1b[?1049l" in output
