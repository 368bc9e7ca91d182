"""What a release offered, every later one offers. Never edit a release's list; add a folder."""

import json
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_all_that_was_released_is_still_there():
    done = subprocess.run([sys.executable, HERE / "surface.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    today = json.loads(done.stdout)
    releases = [json.loads(path.read_text(encoding="utf-8")) for path in HERE.glob("*/surface.json")]
    lost = [
        line for release in releases for part, lines in release.items() for line in lines if line not in today[part]
    ]
    assert releases and lost == []
