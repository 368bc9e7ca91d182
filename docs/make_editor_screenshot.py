"""Saves the slice editor, open on the demo break, as images/editor.png. It needs what make_screenshot.py needs."""

import asyncio
import tempfile
from pathlib import Path

from make_screenshot import save_png

import bbcut
from bbcut.screen.editor.app import Editor
from bbcut.tools.slice_editing import SliceEditing


async def main(folder: Path) -> None:
    bbcut.render(None, folder / "demo.wav", preset="loop", bars=2, seed=0)
    editor = Editor(SliceEditing(folder / "demo.wav"))
    async with editor.run_test(size=(80, 24)) as pilot:
        await pilot.press("right", "right", "right", "up")
        save_png(editor.export_screenshot(title="bbcut edit demo.wav"), Path(__file__).parent / "images/editor.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name)))
