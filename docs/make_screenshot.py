"""Plays the demo break for a few seconds and saves the screen as images/screen.png.

It needs an audio device, and `rsvg-convert` with the DejaVu fonts.
"""

import asyncio
import subprocess
import sys
from pathlib import Path

from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.starting import start_set
from bbcut.live.rig import Rig
from bbcut.rendering.request import Request
from bbcut.screen.app import Screen


async def main(path: Path) -> None:
    live_set = LiveSet(SoundConnection(Rig()), [], Request(preset="roller"), say=lambda message: None, seed=11)
    try:
        requests = start_set(live_set, None, None, 16, "default")
        screen = Screen(live_set, requests, [live_set.launcher.feeds[0].sources[0].summary])
        async with screen.run_test(size=(80, 24)) as pilot:
            while live_set.connection.beat_in(0) < 12.5:
                await pilot.pause(0.05)
            svg = screen.export_screenshot(title="bbcut play --preset roller", simplify=True)
    finally:
        live_set.close()
    save_png(svg, path)


def save_png(svg: str, path: Path) -> None:
    svg = svg.replace("Fira Code", "DejaVu Sans Mono").replace("<svg ", '<svg xml:space="preserve" ')
    subprocess.run(["rsvg-convert", "-w", "1000", "-o", path], input=svg.encode(), check=True)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "images" / "screen.png"))
