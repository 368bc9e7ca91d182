"""The editor, driven by keys and the mouse."""

import asyncio
import contextlib
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import bbcut
from bbcut.screen.editor.app import Editor
from bbcut.tools.slice_editing import SliceEditing

RULER, WAVEFORM = 2, 8


def drive(path, scenario):
    async def run():
        app = Editor(editing, "nonesuch")
        async with app.run_test(size=(80, 24)) as pilot:
            await pilot.pause()
            await scenario(pilot, editing, lambda: [strip.text for strip in app.screen._compositor.render_strips()])

    editing = SliceEditing(path)
    asyncio.run(run())


def test_slices_are_edited_and_saved_by_keys_with_no_sound_card(save):
    async def scenario(pilot, editing, lines):
        assert "[b]x.wav" in lines()[0] and "135.00 bpm" in lines()[0] and "┃2" in lines()[RULER]
        assert "leave" in lines()[-1]
        await pilot.press("right", "right", *["up"] * 5, "shift+right", "k", "right", "x", "space")
        assert "unsaved" in lines()[0] and any("There is no" in line for line in lines())
        await pilot.press("*")
        assert "270.00 bpm" in lines()[0]
        await pilot.press("u", "enter", *"metre=2/4", "enter", "q")
        assert "2/4" in lines()[0] and any("not saved" in line for line in lines())
        await pilot.press("ctrl+s", "q")
        assert pilot.app.return_code == 0

    before = bbcut.load_break(path := save("[b]x.wav")).slices
    drive(path, scenario)
    after = bbcut.load_break(path).slices
    moved = next(place for place, piece in enumerate(after) if piece.start_seconds != before[place].start_seconds)
    assert len(after) == len(before) - 1
    assert after[moved].start_seconds - before[moved].start_seconds == pytest.approx(0.0014, abs=1e-4)
    assert set(after[moved].drums) == set(before[moved].drums) ^ {"kick"}


def test_slices_are_edited_by_the_mouse(save):
    async def scenario(pilot, editing, lines):
        count, column_seconds = len(editing.marks), editing.audio.seconds / 80
        columns = [int(mark.start / column_seconds) for mark in editing.marks]
        await pilot.mouse_down(offset=(columns[1], WAVEFORM))
        await pilot.mouse_up(offset=(columns[1] - 2, WAVEFORM))
        assert editing.marks[1].start == pytest.approx((columns[1] - 1.5) * column_seconds, abs=1e-5)
        await pilot.click(offset=(columns[3], WAVEFORM), button=3)
        assert len(editing.marks) == count - 1
        await pilot.double_click(offset=(columns[3] + 1, WAVEFORM))
        assert len(editing.marks) == count
        snare_row = next(row for row, line in enumerate(lines()) if line.startswith("K")) + 1
        await pilot.click(offset=(0, snare_row))
        assert "snare" in editing.marks[0].drums and lines()[snare_row].startswith("S")
        await pilot.mouse_down(offset=(79, RULER))
        await pilot.mouse_up(offset=(40, RULER))
        assert editing.loop().beats == 4
        row = next(row for row, line in enumerate(lines()) if "undo" in line)
        await pilot.click(offset=(lines()[row].index("undo"), row))
        assert editing.loop().beats == 8

    drive(save(), scenario)


def test_the_real_command_plays_the_loop_on_a_real_server(save, jack, until):
    import jack as jack_client

    def watch():
        with contextlib.suppress(OSError):
            while data := os.read(terminal, 1 << 16):
                shown.extend(data)

    (terminal, its_end), shown, heard = os.openpty(), bytearray(), threading.Event()
    command = [sys.executable, "-m", "bbcut", "edit", save(), "--device", "system"]
    process = subprocess.Popen(command, stdin=its_end, stdout=its_end, stderr=its_end)
    threading.Thread(target=watch, daemon=True).start()
    client = jack_client.Client("listener", no_start_server=True)
    port = client.inports.register("in")
    client.set_process_callback(lambda frames: heard.set() if np.abs(port.get_array()).max() > 0.1 else None)
    try:
        with client:
            until(lambda: b"leave" in shown)
            os.write(terminal, b"l")
            client.connect(until(lambda: client.get_all_connections("system:playback_1"))[0], port)
            until(heard.is_set)
        os.write(terminal, b"q")
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(its_end)
